"""Whether cells head one way: the usual measures of chemotaxis and galvanotaxis."""

import contextlib
import dataclasses
import math
import numbers

import numpy as np

from jaxprot.tracks._data.lags import as_complex
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown
from jaxprot.tracks.statistics._estimates import Estimate, Sample, sample_of
from jaxprot.tracks.statistics._measures import journeys


@dataclasses.dataclass(frozen=True, eq=False)
class Taxis:
    """Measures of each track's net displacement. Degrees run from +x towards +y.

    Attributes:
        cue_degrees: the direction that the indices refer to.
        forward_index: the forward migration index: displacement along the cue, over path length.
        sideways_index: the like at 90° to the cue.
        directness: the length of the displacement, over path length.
        directions: the angle of the displacement, in degrees from -180 to 180.
        centre_of_mass: the mean displacement in x and in y.
        rayleigh_p_value: the chance of directions so alike, if each cell's were random. It takes
            cells as independent, which a drifting stage makes untrue.
        towards: the point that is the cue, if one is. Each cell's way to it is then 0°, for the
            indices, the directions and the test.
    """

    cue_degrees: float
    forward_index: Sample
    sideways_index: Sample
    directness: Sample
    directions: Sample
    centre_of_mass: tuple[Estimate, Estimate]
    rayleigh_p_value: float
    towards: tuple[float, float] | None = None


def taxis(
    tracks: Tracks,
    cue_degrees: float | None = None,
    duration: float | None = None,
    *,
    towards: tuple[float, float] | None = None,
) -> Taxis:
    """The measures of every track that has three points or more, and moves.

    Without `cue_degrees`, the direction with the greatest forward index is taken; that index is
    then above 0 even by chance. `duration` is as in `straightness`.

    With `towards`, the x and y of a point such as a pipette's tip, each cell's cue is the way to it
    from the cell's first position. Without taxis that index has mean 0, whereas the distance to the
    point tends to grow. A cell that starts on the point is skipped.
    """
    is_angle = isinstance(cue_degrees, numbers.Real) and math.isfinite(cue_degrees)
    if cue_degrees is not None and not is_angle:
        raise ValueError(f"The cue's direction must be a number of degrees, not {cue_degrees!r}.")
    if towards is not None and cue_degrees is not None:
        raise ValueError(
            "The cue is a direction or a point: give cue_degrees or towards, not both."
        )
    kept, net, path = journeys(tracks, duration)
    relative = net
    if towards is not None:
        towards, cue_degrees = _point(towards), 0.0
        way = complex(*towards) - as_complex(tracks.positions)[tracks.offsets[kept]]
        kept, net, path, way = (each[way != 0] for each in (kept, net, path, way))
        relative = net * (way / abs(way)).conj()
    shares, away = relative / path, net != 0
    degrees = np.angle(shares.sum(), deg=True) if cue_degrees is None else cue_degrees
    turned = shares * np.exp(-1j * np.radians(float(degrees)))
    length = shown(tracks.space_unit, "length")
    x, y = (sample_of(tracks, part, kept, length).mean for part in (net.real, net.imag))
    return Taxis(
        cue_degrees=float(degrees),
        forward_index=sample_of(tracks, turned.real, kept, ""),
        sideways_index=sample_of(tracks, turned.imag, kept, ""),
        directness=sample_of(tracks, np.minimum(abs(shares), 1), kept, ""),
        directions=sample_of(tracks, np.angle(relative[away], deg=True), kept[away], "°"),
        centre_of_mass=(x, y),
        rayleigh_p_value=_rayleigh(relative[away]),
        towards=towards,
    )


def _point(given: tuple[float, float]) -> tuple[float, float]:
    with contextlib.suppress(TypeError, ValueError):
        point = np.asarray(given, float)
        if point.shape == (2,) and np.isfinite(point).all():
            return float(point[0]), float(point[1])
    raise ValueError(f"towards must be a point's x and y, such as (250, 40), not {given!r}.")


def _rayleigh(moves: np.ndarray) -> float:
    """By the approximation in Zar's Biostatistical Analysis."""
    n, resultant = len(moves), abs(np.sum(moves / abs(moves)))
    return min(1.0, math.exp(math.sqrt(max((1 + 2 * n) ** 2 - 4 * resultant**2, 0)) - 1 - 2 * n))
