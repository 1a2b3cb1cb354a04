"""Which tracks of one dish to keep, with a count of the others."""

import dataclasses
import math
import numbers

import numpy as np

from jaxprot._wording import option
from jaxprot.tracks._data.convert import length_factor, time_factor
from jaxprot.tracks._data.ragged import at_start, owners
from jaxprot.tracks._data.subsets import added_up, with_points
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import FRAME, PIXEL, UNKNOWN, shown
from jaxprot.tracks._quality.flagged import flagged_tracks

# Of a frame, or of the distance: a limit that is met exactly survives rounding.
_CLOSE = 1e-6


@dataclasses.dataclass(frozen=True)
class Filters:
    """The arguments of `choose_cells` that judge tracks, checked."""

    start: float | None = None
    end: float | None = None
    min_duration: float | None = None
    min_distance: float | None = None
    drop_flagged: bool = False

    def __post_init__(self) -> None:
        for name in ("start", "end", "min_duration", "min_distance"):
            if (value := getattr(self, name)) is None:
                continue
            is_number = isinstance(value, numbers.Real) or getattr(value, "shape", None) == ()
            if not is_number or isinstance(value, bool) or not math.isfinite(value):
                raise ValueError(
                    f"{option(name)} must be a number in the tracks' units, not {value!r}."
                )
            if name.startswith("min") and value < 0:
                raise ValueError(f"{option(name)} must be 0 or more, not {value:g}.")
            object.__setattr__(self, name, float(value))
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(
                f"{option('start')} is {self.start:g}, so {option('end')} must be later than that, "
                f"not {self.end:g}."
            )
        if not isinstance(self.drop_flagged, bool | np.bool_):
            raise ValueError(f"drop_flagged must be True or False, not {self.drop_flagged!r}.")

    def applied(self, tracks: Tracks, first: Tracks) -> tuple[Tracks, dict[str, int], str]:
        """The tracks that stay, the count of the others, and the option that left none, if one did.

        The limits are in the units of `first`.
        """
        counts, emptied_by = dict[str, int](), ""

        def keep(chosen: Tracks, names: str, reason: str) -> Tracks:
            nonlocal emptied_by
            counts[reason] = len(tracks) - len(chosen)
            emptied_by = emptied_by or ("" if len(chosen) else names)
            return chosen

        time, length = _plural(first.time_unit, "time"), _plural(first.space_unit, "length")
        if ends := [name for name in ("start", "end") if getattr(self, name) is not None]:
            window = self._in_window(tracks, time_factor(tracks.time_unit, first.time_unit))
            tracks = keep(window, " and ".join(map(option, ends)), f"{self._outside()} {time}")
        if self.min_duration is not None:
            least = self.min_duration / time_factor(tracks.time_unit, first.time_unit)
            spans = tracks.times[tracks.offsets[1:] - 1] - tracks.times[tracks.offsets[:-1]]
            lasting = tracks.select(spans >= least - _CLOSE * tracks.frame_interval)
            reason = f"shorter than {self.min_duration:.12g} {time}"
            tracks = keep(lasting, option("min_duration"), reason)
        if self.min_distance is not None:
            least = self.min_distance / length_factor(tracks.space_unit, first.space_unit)
            roaming = tracks.select(_furthest(tracks) >= least * (1 - _CLOSE))
            reason = f"within {self.min_distance:.12g} {length} of their start"
            tracks = keep(roaming, option("min_distance"), reason)
        if self.drop_flagged:
            judged, sound = tracks, np.ones(len(tracks), bool)
            for reason, indices in flagged_tracks(judged).items():
                sound[indices] = False
                tracks = keep(judged.select(sound), option("drop_flagged"), reason)
        left_out = added_up([*tracks._left_out, *counts.items()])
        return dataclasses.replace(tracks, _left_out=left_out), counts, emptied_by

    def _in_window(self, tracks: Tracks, scale: float) -> Tracks:
        close = _CLOSE * tracks.frame_interval
        start = -np.inf if self.start is None else self.start / scale - close
        end = np.inf if self.end is None else self.end / scale + close
        return with_points(tracks, (tracks.times >= start) & (tracks.times <= end))

    def _outside(self) -> str:
        if self.start is None:
            return f"after {self.end:.12g}"
        if self.end is None:
            return f"before {self.start:.12g}"
        return f"outside {self.start:.12g} to {self.end:.12g}"


def _plural(unit: str, quantity: str) -> str:
    return shown(unit, quantity) + "s" * (unit in (FRAME, PIXEL, UNKNOWN))


def _furthest(tracks: Tracks) -> np.ndarray:
    """From each track's first point. A point without z counts by its x and y."""
    owner = owners(tracks.offsets)
    squares = ((tracks.positions - at_start(tracks.positions, tracks.offsets)) ** 2).sum(axis=1)
    if tracks.z is not None:
        known = np.flatnonzero(~np.isnan(tracks.z))
        firsts = known[np.searchsorted(owner[known], owner[known])]
        squares[known] += (tracks.z[known] - tracks.z[firsts]) ** 2
    return np.sqrt(np.maximum.reduceat(squares, tracks.offsets[:-1]))
