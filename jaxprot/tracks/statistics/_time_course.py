"""Speed and direction through a movie."""

import dataclasses

import numpy as np

from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks.statistics._before_and_after import Steps, steps_of
from jaxprot.tracks.statistics._change_in_time import ChangeInTime, change_in_time

_MOST_PERIODS = 24


@dataclasses.dataclass(frozen=True, eq=False)
class TimeCourse:
    """Means over the steps that were made in each period of a movie, with standard errors.

    Attributes:
        times: the middle of each period in which a cell was seen.
        speed: the mean speed.
        speed_error: its standard error over cells.
        heading: the mean cosines (periods, 2) of the steps with +x and with +y. Both are near 0
            unless the cells move the same way.
        heading_error: their standard errors.
        change: the clearest change in either, or None if the cells seem steady.
    """

    times: np.ndarray
    speed: np.ndarray
    speed_error: np.ndarray
    heading: np.ndarray
    heading_error: np.ndarray
    change: ChangeInTime | None


def time_course(tracks: Tracks) -> TimeCourse:
    """How fast the cells go and which way through the movie, and whether that changes.

    A change is judged by setting each cell against itself, so it is not mistaken for slow cells
    being followed for longer than fast ones.
    """
    steps = steps_of(checked(tracks))
    if not steps.moves.size:
        none, no_pairs = np.zeros(0), np.zeros((0, 2))
        return TimeCourse(none, none, none, no_pairs, no_pairs, None)
    frames = steps.frames - steps.frames.min()
    periods = (frames // np.ceil((frames.max() + 1) / _MOST_PERIODS)).astype(int)
    periods = (np.cumsum(np.bincount(periods) > 0) - 1)[periods]
    times = np.bincount(periods, steps.times) / np.bincount(periods) + tracks.frame_interval / 2
    speed, speed_error = _means(steps, periods, abs(steps.moves) / tracks.frame_interval)
    headings = steps.headings
    parts = [_means(steps, periods, part) for part in (headings.real, headings.imag)]
    heading, heading_error = np.stack(parts, axis=-1)
    return TimeCourse(times, speed, speed_error, heading, heading_error, change_in_time(tracks))


def _means(steps: Steps, periods: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = np.bincount(periods)
    means = np.bincount(periods, values) / counts
    # A cell's steps in one period lie side by side.
    visits = np.flatnonzero(np.diff(steps.cells, prepend=-1) | np.diff(periods, prepend=-1))
    pulls, period = np.add.reduceat(values - means[periods], visits), periods[visits]
    n_cells = np.bincount(period)
    spread = np.bincount(period, pulls**2) * n_cells / np.where(n_cells > 1, n_cells - 1, np.nan)
    return means, np.sqrt(spread) / counts
