"""Displacements, speeds, turns and areas, each with its standard error over cells."""

import dataclasses
import numbers
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jaxprot.tracks._data.lags import Lags, as_complex, usual_max_lag
from jaxprot.tracks._data.ragged import at_start, owners, within
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.units import shown
from jaxprot.tracks.statistics._furth import fit_furth, furth_shape

_JACKKNIFE_GROUPS = 50
_FIT_LAGS = 25
_MOST_LAGS = 1_000_000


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
        mean, influence, counts = _pooled(self.values, self.track, 0)
        return Estimate(mean, _error(influence, counts), self.unit)


@dataclasses.dataclass(frozen=True)
class FurthFit:
    """A persistent random walk: MSD(t) = 4D(t − P(1 − exp(−t/P))) + 4σ².

    Attributes:
        diffusion: D.
        persistence_time: P.
        speed: the root-mean-square speed, √(2D/P).
        noise: σ, the localisation error of each coordinate.
        resolved: whether the lags determine P: it lies between half a frame and three times the
            longest lag, and exceeds its error. If not, do not report P or the speed.
    """

    diffusion: Estimate
    persistence_time: Estimate
    speed: Estimate
    noise: Estimate
    resolved: bool

    def msd(self, lags: ArrayLike) -> np.ndarray:
        """The fitted MSD at these lags, given in the tracks' unit of time."""
        shape = furth_shape(np.asarray(lags, float), self.persistence_time.value)
        return self.diffusion.value * shape + 4 * self.noise.value**2


def msd(tracks: Tracks, max_lag: int | None = None) -> Curve:
    """The mean squared displacement, over every pair of points of a track at each lag.

    `max_lag` is in frames; by default it is half the median track, up to 100.
    """
    pairs = Lags(checked(tracks))
    lags = np.arange(1, _max_lag(tracks, max_lag) + 1)
    rows = [_summary(*_pooled(*_squares(pairs, lag), len(tracks))) for lag in lags.tolist()]
    return _curve(tracks, lags, rows, f"{shown(tracks.space_unit, 'length')}²")


def velocity_autocorrelation(
    tracks: Tracks, max_lag: int | None = None, *, normalize: bool = True
) -> Curve:
    """The mean of v(t)·v(t + lag) from lag 0, v being the velocity over one frame.

    With `normalize`, it is divided by its value at lag 0. Localisation noise raises lag 0 and
    lowers lag 1.
    """
    pairs = Lags(checked(tracks))
    velocities = pairs.steps() / tracks.frame_interval
    lags = np.arange(_max_lag(tracks, max_lag) + 1)
    rows = []
    for lag in lags.tolist():
        earlier, later = pairs.pairs(lag)
        products = (velocities[earlier] * velocities[later].conj()).real
        known = ~np.isnan(products)
        mean, influence, counts = _pooled(products[known], pairs.owner[earlier[known]], len(tracks))
        if lag == 0:
            scale, scale_influence = mean or np.nan, influence
        if normalize:
            mean, influence = mean / scale, (influence - mean / scale * scale_influence) / scale
        rows.append(_summary(mean, influence, counts))
    return _curve(tracks, lags, rows, "" if normalize else f"({_speed_unit(tracks)})²")


def msd_exponent(tracks: Tracks, max_lag: int | None = None) -> Estimate:
    """The slope of log MSD against log lag: 1 for diffusion, 2 for straight motion."""
    _, values, errors = _fit_msd(
        tracks, max_lag, 2, lambda lags, curve: np.polyfit(np.log(lags), np.log(curve), 1)
    )
    return Estimate(float(values[0]), float(errors[0]))


def furth_fit(tracks: Tracks, max_lag: int | None = None) -> FurthFit:
    """Fit Fürth's formula, with localisation noise, to the MSD."""
    interval = tracks.frame_interval

    def fit(lags: np.ndarray, curve: np.ndarray) -> np.ndarray:
        diffusion, time, variance = fit_furth(lags, curve / curve[0]) * [curve[0], 1, curve[0]]
        speed = np.sqrt(2 * diffusion / time) / interval
        return np.array([diffusion / interval, time * interval, speed, np.sqrt(variance)])

    lags, values, errors = _fit_msd(tracks, max_lag, 3, fit)
    length, time = shown(tracks.space_unit, "length"), shown(tracks.time_unit, "time")
    units = (f"{length}²/{time}", time, _speed_unit(tracks), length)
    diffusion, persistence, speed, noise = map(Estimate, values.tolist(), errors.tolist(), units)
    in_range = 0.5 * lags[0] <= persistence.value / interval <= 3 * lags[-1]
    resolved = in_range and diffusion.value > 0 and not persistence.error > persistence.value
    return FurthFit(diffusion, persistence, speed, noise, bool(resolved))


def speeds(tracks: Tracks, lag: int = 1) -> Sample:
    """Distance over elapsed time, for every pair of points `lag` frames apart.

    Speed depends on the lag, and includes localisation noise: state the interval with it.
    """
    pairs = Lags(checked(tracks))
    earlier, moves = pairs.displacements(_whole(lag, "lag"))
    values = np.abs(moves) / (lag * tracks.frame_interval)
    return sample_of(tracks, values, pairs.owner[earlier], _speed_unit(tracks))


def turning_angles(tracks: Tracks, lag: int = 1) -> Sample:
    """The angle, from 0 to π, between successive moves of `lag` frames.

    A move of length 0 has no direction, and gives no angle. Without persistence the mean is π/2.
    """
    pairs = Lags(checked(tracks))
    earlier, later = pairs.pairs(_whole(lag, "lag"))
    places = as_complex(tracks.positions)
    moves = np.zeros(tracks.n_points, complex)
    moves[earlier] = places[later] - places[earlier]
    turns = moves[later] * moves[earlier].conj()
    known = turns != 0
    return sample_of(tracks, np.abs(np.angle(turns[known])), pairs.owner[earlier[known]], "rad")


def straightness(tracks: Tracks, duration: float | None = None) -> Sample:
    """For each track of three points or more, its net displacement over the length of its path.

    A gap counts as a straight line. Straightness falls as tracks get longer, so to compare sets
    give a `duration`: only that much of each track is used, and shorter tracks are skipped.
    """
    kept, net, path = journeys(tracks, duration)
    return sample_of(tracks, np.minimum(abs(net) / path, 1), kept, "")


def journeys(tracks: Tracks, duration: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tracks that move, with each one's net displacement as x + iy, and its path's length."""
    kept, part = _beginnings(tracks, duration)
    places, same = as_complex(part.positions), within(part.offsets)
    path = np.bincount(owners(part.offsets)[1:][same], np.abs(np.diff(places))[same], len(part))
    net = places[part.offsets[1:] - 1] - places[part.offsets[:-1]]
    return kept[path > 0], net[path > 0], path[path > 0]


def explored_area(tracks: Tracks, duration: float | None = None) -> Sample:
    """For each track of three points or more, the area of its convex hull.

    It grows as tracks get longer; `duration` is as in `straightness`.
    """
    from scipy.spatial import ConvexHull, QhullError

    kept, part = _beginnings(tracks, duration)
    places = part.positions - at_start(part.positions, part.offsets)
    areas = np.zeros(len(part))
    for index in range(len(part)):
        try:
            areas[index] = ConvexHull(places[part.offsets[index] : part.offsets[index + 1]]).volume
        except QhullError:  # The points lie on one line.
            continue
    return sample_of(tracks, areas, kept, f"{shown(tracks.space_unit, 'length')}²")


def _whole(value: int, name: str) -> int:
    if not isinstance(value, numbers.Integral) or not 1 <= value < 2**60:
        raise ValueError(f"{name} must be a whole number of frames, at least 1, not {value!r}.")
    return int(value)


def _max_lag(tracks: Tracks, max_lag: int | None) -> int:
    if max_lag is None:
        return usual_max_lag(tracks)
    longest = min(_whole(max_lag, "max_lag"), int(tracks.frames.max(initial=1)))
    if longest > _MOST_LAGS:
        raise ValueError(f"max_lag is {max_lag:,}; the limit is {_MOST_LAGS:,} frames.")
    return longest


def _speed_unit(tracks: Tracks) -> str:
    return f"{shown(tracks.space_unit, 'length')}/{shown(tracks.time_unit, 'time')}"


def _squares(pairs: Lags, lag: int) -> tuple[np.ndarray, np.ndarray]:
    earlier, moves = pairs.displacements(lag)
    return moves.real**2 + moves.imag**2, pairs.owner[earlier]


def _pooled(
    values: np.ndarray, track: np.ndarray, n_tracks: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """The mean, how far each track pulls it, and each track's number of values."""
    counts = np.bincount(track, minlength=n_tracks)
    if not values.size:
        return np.nan, np.zeros(len(counts)), counts
    mean = float(values.mean())
    return mean, (np.bincount(track, values, n_tracks) - mean * counts) / values.size, counts


def _error(influence: np.ndarray, counts: np.ndarray) -> float:
    cells = np.count_nonzero(counts)
    return float(np.sqrt((influence**2).sum() * cells / (cells - 1))) if cells > 1 else np.nan


def _summary(mean: float, influence: np.ndarray, counts: np.ndarray) -> tuple[float, ...]:
    return mean, _error(influence, counts), int(np.count_nonzero(counts)), counts.sum()


def _curve(tracks: Tracks, lags: np.ndarray, rows: list[tuple[float, ...]], unit: str) -> Curve:
    values, errors, n_tracks, n_pairs = np.array(rows).T
    counts = n_tracks.astype(np.int64), n_pairs.astype(np.int64)
    return Curve(lags * tracks.frame_interval, values, errors, *counts, unit)


def sample_of(tracks: Tracks, values: np.ndarray, track: np.ndarray, unit: str) -> Sample:
    return Sample(values, track, len(tracks) - int(np.count_nonzero(np.bincount(track))), unit)


def _fit_msd(
    tracks: Tracks,
    max_lag: int | None,
    fewest_lags: int,
    fit: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lags used, the fit, and its errors from leaving out groups of cells in turn."""
    pairs = Lags(checked(tracks))
    lags = np.unique(np.rint(np.geomspace(1, _max_lag(tracks, max_lag), _FIT_LAGS)).astype(int))
    group = (np.cumsum(tracks.lengths > 1) - 1) % _JACKKNIFE_GROUPS
    sums, counts = np.zeros((2, _JACKKNIFE_GROUPS, len(lags)))
    for column, lag in enumerate(lags):
        squares, track = _squares(pairs, lag)
        sums[:, column] = np.bincount(group[track], squares, _JACKKNIFE_GROUPS)
        counts[:, column] = np.bincount(group[track], minlength=_JACKKNIFE_GROUPS)

    def refit(groups: np.ndarray) -> np.ndarray | None:
        total, pairs_at = sums[groups].sum(axis=0), counts[groups].sum(axis=0)
        usable = total > 0
        enough = usable.sum() >= fewest_lags
        return fit(lags[usable], total[usable] / pairs_at[usable]) if enough else None

    groups = np.flatnonzero(counts.any(axis=1))
    if (values := refit(groups)) is None:
        raise ValueError(
            f"The fit needs motion at {fewest_lags} different lags. Use longer tracks, or raise "
            "max_lag."
        )
    others = [one for left_out in groups if (one := refit(groups[groups != left_out])) is not None]
    errors = np.full(len(values), np.nan)
    if len(others) == len(groups):
        errors = np.sqrt((len(groups) - 1) * np.var(others, axis=0))
    return lags[sums.any(axis=0)], values, errors


def _beginnings(tracks: Tracks, duration: float | None) -> tuple[np.ndarray, Tracks]:
    """The indices of the tracks that last long enough, and their first `duration`."""
    used = np.ones(checked(tracks).n_points, bool)
    if duration is not None:
        if not 0 < duration < np.inf:
            raise ValueError(f"duration must be a positive time, not {duration!r}.")
        frames = np.floor(duration / tracks.frame_interval + 1e-6)
        lasts = tracks.frames[tracks.offsets[1:] - 1] >= frames
        used = (tracks.frames <= frames) & np.repeat(lasts, tracks.lengths)
    lengths = np.bincount(owners(tracks.offsets)[used], minlength=len(tracks))
    kept = np.flatnonzero(lengths >= 3)
    used &= np.repeat(lengths >= 3, tracks.lengths)
    part = dataclasses.replace(
        tracks,
        ids=tuple(tracks.ids[index] for index in kept),
        times=tracks.times[used],
        positions=tracks.positions[used],
        frames=tracks.frames[used],
        offsets=np.append(0, np.cumsum(lengths[kept])),
    )
    return kept, part
