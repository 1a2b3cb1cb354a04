"""What the measures share: their results, errors over cells, and checks of arguments."""

import dataclasses
import numbers

import numpy as np

from jaxprot._wording import option
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.units import shown


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A value, its standard error over cells, and its unit."""

    value: float
    error: float
    unit: str = ""

    def __str__(self) -> str:
        text = f"{self.value:.4g}"
        if 1e-6 <= self.error < 1e6 and abs(self.value) < 1e9:
            digits = 1 - int(np.floor(np.log10(self.error)))
            pair = (round(number, digits) for number in (self.value, self.error))
            text = " ± ".join(f"{number:.{max(digits, 0)}f}" for number in pair)
        elif np.isfinite(self.error):
            text += f" ± {self.error:.2g}"
        return f"{text} {self.unit}".strip()


@dataclasses.dataclass(frozen=True, eq=False)
class Curve:
    """A mean at each lag; NaN where no pair of points has that lag.

    Attributes:
        lags: in the tracks' unit of time.
        values: the mean over all pairs.
        errors: its standard error over cells.
        n_tracks: how many tracks have a pair at each lag.
        n_pairs: how many pairs there are at each lag.
        unit: of `values`.
    """

    lags: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    n_tracks: np.ndarray
    n_pairs: np.ndarray
    unit: str


@dataclasses.dataclass(frozen=True, eq=False)
class Sample:
    """Measured values, one a step or one a track.

    Attributes:
        values: every value that could be measured.
        track: for each value, the index of its track.
        n_skipped: how many tracks gave no value.
        unit: of `values`.
    """

    values: np.ndarray
    track: np.ndarray
    n_skipped: int
    unit: str

    @property
    def mean(self) -> Estimate:
        """The mean of all the values."""
        mean, influence, counts = pooled(self.values, self.track, 0)
        return Estimate(mean, error_of(influence, counts), self.unit)


def sample_of(tracks: Tracks, values: np.ndarray, track: np.ndarray, unit: str) -> Sample:
    return Sample(values, track, len(tracks) - int(np.count_nonzero(np.bincount(track))), unit)


def pooled(
    values: np.ndarray, track: np.ndarray, n_tracks: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """The mean, how far each track pulls it, and each track's number of values."""
    counts = np.bincount(track, minlength=n_tracks)
    if not values.size:
        return np.nan, np.zeros(len(counts)), counts
    mean = float(values.mean())
    return mean, (np.bincount(track, values, n_tracks) - mean * counts) / values.size, counts


def error_of(influence: np.ndarray, counts: np.ndarray) -> float:
    cells = np.count_nonzero(counts)
    return float(np.sqrt((influence**2).sum() * cells / (cells - 1))) if cells > 1 else np.nan


def whole_frames(value: int, name: str) -> int:
    if not isinstance(value, numbers.Integral) or not 1 <= value < 2**60:
        raise ValueError(f"{name} must be a whole number of frames, at least 1, not {value!r}.")
    return int(value)


def z_of(tracks: Tracks) -> np.ndarray:
    """For a measure in 3D."""
    if checked(tracks).z is None:
        raise ValueError(
            "These tracks have no z, so leave out in_3d=True. If their file has one, see "
            f"tracks.notes, or name its column with {option('z_column')}."
        )
    return np.asarray(tracks.z)


def speed_unit(tracks: Tracks) -> str:
    return f"{shown(tracks.space_unit, 'length')}/{shown(tracks.time_unit, 'time')}"
