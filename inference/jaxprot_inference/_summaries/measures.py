"""What is measured on each cell's track with no model: the dots of a SuperPlot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot.tracks import statistics
from jaxprot_inference._models.parameter import by_name, quantity
from jaxprot_inference._summaries.stretches import stretches

_OF_MOTION = by_name(
    quantity(
        "track_speed",
        "v",
        "mean distance moved in {interval}, over that time; tracking noise adds to it",
        time_power=-1,
        length_power=1,
    ),
    quantity(
        "track_directness",
        "d/L",
        "distance from start to end of a stretch of {duration}, over the length of its path; 1 is "
        "a straight line",
    ),
    quantity(
        "turn_cosine",
        "cos",
        "mean cosine of the turn between successive steps of {interval}; 1 is no turn, and 0 is a "
        "turn at random",
        compared_by_ratio=False,
    ),
)
_OF_TAXIS = by_name(
    quantity(
        "forward_index",
        "FMI∥",
        "distance gained towards the cue, over the length of the path; 0 is no bias, and 1 a "
        "straight run to the cue",
        compared_by_ratio=False,
    ),
    quantity(
        "sideways_index",
        "FMI⊥",
        "distance gained at right angles to the cue, over the length of the path; it should be 0",
        compared_by_ratio=False,
    ),
)
MEASURES = (
    _OF_MOTION
    | _OF_TAXIS
    | by_name(
        *(
            each._replace(name=f"{name}_3d", meaning=f"in x, y and z: {each.meaning}")
            for name, each in _OF_MOTION.items()
        )
    )
)
# Frame intervals count as the same if they are within this share of one another.
_ALIKE = 0.05
_MOST_FRAMES_IN_A_STEP, _MOST_LAGS = 3, 50


class Over(NamedTuple):
    """The times that all dishes are measured over, since the measures depend on them."""

    interval: float  # of a step
    duration: float  # of the stretches that show directness
    matched: bool  # whether that step is a whole number of every dish's frames


class Cells(NamedTuple):
    """One dish's tracks, each with its values in the user's units; NaN where it has none."""

    condition: str
    replicate: str
    ids: list[str]
    points: np.ndarray
    measures: dict[str, np.ndarray]
    directions: np.ndarray  # degrees
    # From format 7: rows of lags, of the mean square displacement, and of that in 3D.
    msd: np.ndarray | None = None


def common_times(conditions: Sequence[Sequence[Tracks]]) -> Over:
    """The duration is one that three quarters of the tracks last, in every condition."""
    intervals = np.array([dish.frame_interval for own in conditions for dish in own])
    steps = intervals.max() * np.arange(1, _MOST_FRAMES_IN_A_STEP + 1)
    frames = steps[:, None] / intervals
    fits = np.all(abs(np.rint(frames) / frames - 1) <= _ALIKE, axis=1)
    interval = float(steps[fits.argmax()])

    def lasting(dish: Tracks) -> float:
        spans = dish.frames[dish.offsets[1:] - 1] // _stride(dish, interval)
        return float(np.quantile(spans[spans > 1], 0.25, method="lower")) if spans.max() > 1 else 2

    n_steps = min(np.quantile([*map(lasting, own)], 0.5, method="higher") for own in conditions)
    return Over(interval, float(n_steps * interval), bool(fits.any()))


def measure_cells(
    condition: str,
    replicate: str,
    tracks: Tracks,
    over: Over,
    cue_degrees: float | None = None,
    towards: tuple[float, float] | None = None,
) -> Cells:
    """As if filmed at about the common interval."""
    thinned, n = _thinned(tracks, _stride(tracks, over.interval)), len(tracks)
    n_steps = round(over.duration / over.interval)

    def by_track(track: np.ndarray, values: np.ndarray) -> np.ndarray:
        totals, counts = np.bincount(track, values, n), np.bincount(track, minlength=n)
        return np.divide(totals, counts, out=np.full(n, np.nan), where=counts > 0)

    def of(sample: statistics.Sample) -> np.ndarray:
        return by_track(sample.track, sample.values)

    def motion(in_3d: bool) -> list[np.ndarray]:
        turns = statistics.turning_angles(thinned, in_3d=in_3d)
        own = stretches(thinned, n_steps, in_3d)
        return [
            of(statistics.speeds(thinned, in_3d=in_3d)),
            by_track(own.track, own.directness),
            by_track(turns.track, np.cos(turns.values)),
        ]

    way = statistics.taxis(thinned, cue_degrees, towards=towards)
    measures = dict(zip(_OF_MOTION, motion(False), strict=True))
    if cue_degrees is not None or towards is not None:
        measures |= {name: of(getattr(way, name)) for name in _OF_TAXIS}
    curves = [statistics.msd(thinned, min(n_steps, _MOST_LAGS))]
    if tracks.z is not None:
        measures |= {f"{name}_3d": own for name, own in zip(_OF_MOTION, motion(True), strict=True)}
        curves.append(statistics.msd(thinned, min(n_steps, _MOST_LAGS), in_3d=True))
    msd = np.array([curves[0].lags, *(each.values for each in curves)])
    return Cells(
        condition, replicate, list(tracks.ids), tracks.lengths, measures, of(way.directions), msd
    )


def _stride(tracks: Tracks, interval: float) -> int:
    return max(1, round(interval / tracks.frame_interval))


def _thinned(tracks: Tracks, stride: int) -> Tracks:
    kept = tracks.frames % stride == 0
    return Tracks(
        ids=tracks.ids,
        times=tracks.times[kept],
        positions=tracks.positions[kept],
        z=None if tracks.z is None else tracks.z[kept],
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
