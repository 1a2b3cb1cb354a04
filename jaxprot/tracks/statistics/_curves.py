"""Measures against lag, and the fits to them."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jaxprot.tracks._data.lags import Lags, usual_max_lag
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.units import shown
from jaxprot.tracks.statistics._estimates import (
    Curve,
    Estimate,
    error_of,
    pooled,
    sample_of,
    speed_unit,
    whole_frames,
    z_of,
)
from jaxprot.tracks.statistics._furth import fit_furth, furth_shape

_JACKKNIFE_GROUPS = 50
_FIT_LAGS = 25
_MOST_LAGS = 1_000_000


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


def msd(tracks: Tracks, max_lag: int | None = None, *, in_3d: bool = False) -> Curve:
    """The mean squared displacement, over every pair of points of a track at each lag.

    `max_lag` is in frames; by default it is half the median track, up to 100. With `in_3d`, z
    counts too, and a pair that lacks one is skipped.
    """
    pairs = Lags(checked(tracks))
    lags = np.arange(1, _max_lag(tracks, max_lag) + 1)
    z = z_of(tracks) if in_3d else None
    rows = [_summary(*pooled(*_squares(pairs, lag, z), len(tracks))) for lag in lags.tolist()]
    return _curve(tracks, lags, rows, f"{shown(tracks.space_unit, 'length')}²")


def msd_at(tracks: Tracks, lag: int, *, in_3d: bool = False) -> Estimate:
    """One point of `msd`, without the cost of those before it."""
    squares = _squares(Lags(tracks), lag, z_of(tracks) if in_3d else None)
    return sample_of(tracks, *squares, f"{shown(tracks.space_unit, 'length')}²").mean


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
        mean, influence, counts = pooled(products[known], pairs.owner[earlier[known]], len(tracks))
        if lag == 0:
            scale, scale_influence = mean or np.nan, influence
        if normalize:
            mean, influence = mean / scale, (influence - mean / scale * scale_influence) / scale
        rows.append(_summary(mean, influence, counts))
    return _curve(tracks, lags, rows, "" if normalize else f"({speed_unit(tracks)})²")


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
    units = (f"{length}²/{time}", time, speed_unit(tracks), length)
    diffusion, persistence, speed, noise = map(Estimate, values.tolist(), errors.tolist(), units)
    in_range = 0.5 * lags[0] <= persistence.value / interval <= 3 * lags[-1]
    resolved = in_range and diffusion.value > 0 and not persistence.error > persistence.value
    return FurthFit(diffusion, persistence, speed, noise, bool(resolved))


def _max_lag(tracks: Tracks, max_lag: int | None) -> int:
    if max_lag is None:
        return usual_max_lag(tracks)
    longest = min(whole_frames(max_lag, "max_lag"), int(tracks.frames.max(initial=1)))
    if longest > _MOST_LAGS:
        raise ValueError(f"max_lag is {max_lag:,}; the limit is {_MOST_LAGS:,} frames.")
    return longest


def _squares(pairs: Lags, lag: int, z: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    if z is not None:
        earlier, _, vectors = pairs.in_3d(lag, z)
        return (vectors**2).sum(axis=1), pairs.owner[earlier]
    earlier, moves = pairs.displacements(lag)
    return moves.real**2 + moves.imag**2, pairs.owner[earlier]


def _summary(mean: float, influence: np.ndarray, counts: np.ndarray) -> tuple[float, ...]:
    return mean, error_of(influence, counts), int(np.count_nonzero(counts)), counts.sum()


def _curve(tracks: Tracks, lags: np.ndarray, rows: list[tuple[float, ...]], unit: str) -> Curve:
    values, errors, n_tracks, n_pairs = np.array(rows).T
    counts = n_tracks.astype(np.int64), n_pairs.astype(np.int64)
    return Curve(lags * tracks.frame_interval, values, errors, *counts, unit)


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
