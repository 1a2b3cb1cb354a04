"""What each track shows of its cell, and how surely, which depends on its length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import immobile_tracks
from jaxprot.tracks import statistics

# The variance of a mean falls nearly as the number of steps. This is the prior on that power.
_POWER, _POWER_DOUBT = -0.8, 0.2
# A track that shows nothing of a trait gets this variance.
_UNKNOWN = 1e3


class Traits(NamedTuple):
    """The first axis is the tracks. Speeds are over their dish's mean."""

    dish: np.ndarray
    counts: np.ndarray  # whether a track has steps, and is not of an immobile object
    n_steps: np.ndarray
    motion: np.ndarray  # (tracks, 2): log speed and the mean cosine of turns, less the dish's mean
    centre: np.ndarray  # that mean
    errors: np.ndarray  # (tracks, 2, 2): the covariance of `motion` about the cell's own values
    forward: np.ndarray  # displacement along any cue over path length,
    sideways: np.ndarray  # and across it

    def of(self, chosen: np.ndarray) -> "Traits":
        return Traits._make(each[chosen] for each in self)


def traits_of(dishes: Sequence[Tracks], cue_degrees: float | None) -> Traits:
    each = [_of_dish(number, tracks, cue_degrees) for number, tracks in enumerate(dishes)]
    return Traits(*map(np.concatenate, zip(*each, strict=True)))


def _of_dish(number: int, tracks: Tracks, cue_degrees: float | None) -> Traits:
    speeds, turns, n = statistics.speeds(tracks), statistics.turning_angles(tracks), len(tracks)
    n_steps, own_speeds = _means(speeds.track, speeds.values / speeds.values.mean(), n)
    n_turns, cosines = _means(turns.track, np.cos(turns.values), n)
    counts = (n_steps > 0) & ~immobile_tracks(tracks)
    counts = counts if counts.sum() > 2 else n_steps > 0
    # Each has the whole track's value, and then each half's.
    both = np.stack([np.log(own_speeds + 0.02), cosines], axis=-1)
    known, numbers = counts[:, None] & ~np.isnan(both[0]), np.column_stack([n_steps, n_turns])
    centre = np.sum(both[0], axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    # Half the difference between a track's halves errs about as much as its whole does.
    halves, spreads = np.where(counts[:, None], (both[1] - both[2]) / 2, np.nan), np.zeros((n, 2))
    for trait in range(2):
        variances = variances_of(halves[:, trait], numbers[:, trait])
        spreads[:, trait] = np.sqrt(np.where(numbers[:, trait] > 0, variances, _UNKNOWN))
    products = np.nan_to_num(halves / spreads).T @ np.nan_to_num(halves / spreads) + np.eye(2)
    together = products / np.sqrt(np.outer(*[np.diag(products)] * 2))
    way, gains = statistics.taxis(tracks, cue_degrees or 0.0), np.zeros((2, n))
    for row, sample in zip(gains, (way.forward_index, way.sideways_index), strict=True):
        row[sample.track] = sample.values
    return Traits(
        *(np.full(n, number), counts, n_steps, np.nan_to_num(both[0] - centre)),
        *(np.tile(centre, (n, 1)), spreads[:, :, None] * together * spreads[:, None], *gains),
    )


def _means(track: np.ndarray, values: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each track's number of values; and their mean, the first half's and the second half's."""
    counts = np.bincount(track, minlength=n)
    later = np.arange(len(track)) - np.searchsorted(track, track) >= counts[track] / 2
    with np.errstate(invalid="ignore"):
        parts = [
            np.bincount(track, values * part, n) / np.bincount(track, part, n)
            for part in (np.ones(len(track)), ~later, later)
        ]
    return counts, np.array(parts)


def variances_of(errors: np.ndarray, numbers: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Each track's expected squared error, by a gamma regression on its length and other traits."""
    lengths, known = np.log(np.maximum(numbers, 1)), ~np.isnan(errors)
    if not np.any(errors[known]):
        return np.full(len(errors), 1e-6)
    design = np.column_stack([np.ones(len(errors)), lengths - lengths[known].mean(), *others])
    start = np.array([np.log(np.mean(errors[known] ** 2)), _POWER, *[0.0] * len(others)])
    prior, slopes = np.diag([0, _POWER_DOUBT**-2, *[2.0] * len(others)]), start
    inverse = np.linalg.inv(design[known].T @ design[known] / 2 + prior)
    for _ in range(25):
        excess = errors[known] ** 2 / np.exp(design[known] @ slopes) - 1
        step = inverse @ (design[known].T @ excess / 2 - prior @ (slopes - start))
        slopes = slopes + step / max(1, abs(step).max())
    return np.exp(design @ slopes) + 1e-6
