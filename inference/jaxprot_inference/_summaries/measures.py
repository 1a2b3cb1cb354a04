"""What is measured on each cell's track with no model: the dots of a SuperPlot."""

from typing import NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot.tracks import statistics
from jaxprot_inference._models.parameter import by_name, quantity

MEASURES = by_name(
    quantity(
        "track_speed",
        "v",
        "mean speed along a track, noise included",
        time_power=-1,
        length_power=1,
    ),
    quantity("track_directness", "d/L", "a track's net displacement over its path length"),
    quantity("turn_cosine", "cos", "mean cosine of a track's turns", compared_by_ratio=False),
    quantity(
        "forward_index",
        "FMI∥",
        "displacement along the cue over path length",
        compared_by_ratio=False,
    ),
    quantity(
        "sideways_index",
        "FMI⊥",
        "displacement across the cue over path length",
        compared_by_ratio=False,
    ),
)


class Cells(NamedTuple):
    """One dish's tracks, each with its values in the user's units; NaN where it has none."""

    condition: str
    replicate: str
    ids: list[str]
    points: np.ndarray
    measures: dict[str, np.ndarray]
    directions: np.ndarray  # degrees


def measure_cells(
    condition: str, replicate: str, tracks: Tracks, interval: float, cue_degrees: float | None
) -> Cells:
    """As if filmed at about this interval, since all these measures depend on it."""
    thinned, n = _thinned(tracks, max(1, round(interval / tracks.frame_interval))), len(tracks)

    def by_track(sample: statistics.Sample, values: np.ndarray | None = None) -> np.ndarray:
        totals = np.bincount(sample.track, sample.values if values is None else values, n)
        counts = np.bincount(sample.track, minlength=n)
        return np.divide(totals, counts, out=np.full(n, np.nan), where=counts > 0)

    way, turns = statistics.taxis(thinned, cue_degrees), statistics.turning_angles(thinned)
    measures = {
        "track_speed": by_track(statistics.speeds(thinned)),
        "track_directness": by_track(way.directness),
        "turn_cosine": by_track(turns, np.cos(turns.values)),
    }
    if cue_degrees is not None:
        measures |= {name: by_track(getattr(way, name)) for name in list(MEASURES)[-2:]}
    return Cells(
        condition, replicate, list(tracks.ids), tracks.lengths, measures, by_track(way.directions)
    )


def _thinned(tracks: Tracks, stride: int) -> Tracks:
    kept = tracks.frames % stride == 0
    return Tracks(
        ids=tracks.ids,
        times=tracks.times[kept],
        positions=tracks.positions[kept],
        offsets=np.append(0, np.cumsum(kept))[tracks.offsets],
        frames=tracks.frames[kept] // stride,
        frame_interval=stride * tracks.frame_interval,
    )


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """Over the cells that have a value; a dish with hardly any has an error that says so."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return float(known.sum()), 1.0 + float(abs(known).sum())
    return float(known.mean()), float(known.std(ddof=1) / np.sqrt(len(known)))
