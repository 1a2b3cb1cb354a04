"""Cells within dishes, and dishes within conditions and replicates: a linear mixed model.

For each quantity,  dish = condition + replicate + the dish's own departure + the luck of its cells.
A replicate's part is shared by its dishes, which is what pairs them. Given the two spreads all of
this is normal, and those are integrated over a grid, so there is no sampler that could fail.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._experiment.mixture import Mixture
from jaxprot_inference._tuning import TUNING

# Each spread's logarithm, in standard deviations of its prior.
GRID = np.linspace(-4, 4, 50)
# A grid is too coarse if one of its values has more of the probability than this.
_COARSE = 0.3
_NEGLIGIBLE = 1e-14


class Layout(NamedTuple):
    """Ones where a dish belongs to each."""

    conditions: np.ndarray  # (dishes, conditions)
    replicates: np.ndarray  # (dishes, replicates)
    against: tuple[int, ...] = ()  # each condition's reference, if it is not the first
    days: tuple[int, ...] = ()  # each replicate's date, if they have any

    @property
    def baselines(self) -> np.ndarray:
        return np.array(self.against or [0] * self.conditions.shape[1])

    @property
    def changes(self) -> np.ndarray:
        """A row of weights for each condition, which takes its reference from it."""
        own = np.eye(self.conditions.shape[1])
        return own - own[self.baselines]

    def part(self, dishes: Sequence[int], conditions: Sequence[int]) -> "Layout":
        return Layout(
            self.conditions[np.ix_(dishes, conditions)], self.replicates[dishes], (), self.days
        )


class Hierarchy(NamedTuple):
    """Of one quantity. The grid's rows differ in the dishes' spread, its columns in the other."""

    weights: np.ndarray  # (rows, columns): their posterior probabilities
    spreads: np.ndarray  # (rows, columns, 2): between replicates, and between the dishes of one
    means: np.ndarray  # (rows, conditions), were all replicates alike
    variances: np.ndarray
    # The replicates' parts are independent in some blends of them.
    shares: np.ndarray  # (rows, conditions, blends): how much of each is in those means
    parts: np.ndarray  # (rows, columns, blends)
    part_variances: np.ndarray

    def law(self, contrasts: np.ndarray) -> Mixture:
        """Of weighted sums of the conditions' values, one for each row of weights."""
        shares, kept = np.swapaxes(contrasts @ self.shares, 1, 2), self.weights > _NEGLIGIBLE
        means = (self.means @ contrasts.T)[:, None] - self.parts @ shares
        variances = (self.variances @ contrasts.T**2)[:, None] + self.part_variances @ shares**2
        return Mixture(self.weights[kept], means[kept], variances[kept])


def layout_of(conditions: Sequence[Any], replicates: Sequence[Any]) -> Layout:
    """From each dish's names."""
    members = [np.equal.outer(n, list(dict.fromkeys(n))) * 1.0 for n in (conditions, replicates)]
    return Layout(members[0], members[1])


def fit_hierarchy(
    layout: Layout, values: np.ndarray, chances: np.ndarray, usual: float, tail: float = 1.0
) -> Hierarchy:
    """From each dish's value and its variance.

    `usual` is the prior's mode for both spreads, and above it the prior is `tail` times as wide.
    """
    layout, values, chances, within = _one_for_each_replicate(layout, values, chances)
    members = layout.replicates @ _kinship(layout)

    def on_grid(rows: np.ndarray, columns: np.ndarray) -> Hierarchy:
        own, shared = (usual * TUNING.spread_of_spreads**each for each in (rows, columns))
        log_likelihood, *found = _solve(layout.conditions, members, values, chances, own, shared)
        log_prior = np.add.outer(log_prior_of(rows, tail), log_prior_of(columns, tail))
        spreads = np.stack(np.meshgrid(shared, np.sqrt(own**2 + within)), axis=-1)
        return Hierarchy(scipy.special.softmax(log_likelihood + log_prior), spreads, *found)

    found = on_grid(GRID, GRID)
    margins = found.weights.sum(axis=1), found.weights.sum(axis=0)
    return on_grid(*map(_where_it_lies, margins)) if max(map(np.max, margins)) > _COARSE else found


def log_prior_of(grid: np.ndarray, tail: float) -> np.ndarray:
    return -(np.minimum(grid, grid / tail) ** 2) / 2


def _where_it_lies(probabilities: np.ndarray) -> np.ndarray:
    ends = np.flatnonzero(probabilities > _NEGLIGIBLE)[[0, -1]] + [-1, 1]
    low, high = GRID[ends.clip(0, len(GRID) - 1)]
    return np.linspace(low, high, len(GRID))


def _one_for_each_replicate(
    layout: Layout, values: np.ndarray, chances: np.ndarray
) -> tuple[Layout, np.ndarray, np.ndarray, float]:
    """A donor's dishes of one condition are averaged, since the treatment acts alike on them.

    The last value is the variance between such dishes, by DerSimonian and Laird's moments.
    """
    names = np.column_stack([layout.conditions.argmax(axis=1), layout.replicates.argmax(axis=1)])
    _, first, group = np.unique(names, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(values):
        return layout, values, chances, 0.0
    group = group.ravel()

    def averaged(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = np.bincount(group, weights)
        return np.bincount(group, weights * values) / totals, totals

    means, totals = averaged(weights := 1 / (chances + 1e-24))
    excess = weights @ (values - means[group]) ** 2 - (len(values) - len(first))
    within = max(excess, 0) / (weights @ (1 - weights / totals[group]) + 1e-300)
    means, totals = averaged(1 / (chances + within + 1e-24))
    own = layout._replace(conditions=layout.conditions[first], replicates=layout.replicates[first])
    return own, means, 1 / totals, within


def _kinship(layout: Layout) -> np.ndarray:
    """A root of the covariance of the replicates' parts, in which near dates are alike."""
    own = np.eye(layout.replicates.shape[1])
    if not layout.days:
        return own
    near = np.exp(-((np.subtract.outer(layout.days, layout.days) / TUNING.slow_change_days) ** 2))
    # What all the dates share belongs to the conditions' values, and cancels between them.
    centred = own - 1 / len(own)
    return np.linalg.cholesky(own + TUNING.slow_change**2 * centred @ near @ centred)


def _solve(
    design: np.ndarray,
    members: np.ndarray,
    values: np.ndarray,
    chances: np.ndarray,
    own: np.ndarray,
    shared: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Generalised least squares for each pair of spreads, with a flat prior on the conditions.

    It gives the restricted log likelihood, and the last fields of a `Hierarchy`. One eigenvalue
    problem for each of the dishes' `own` spreads serves all the `shared` ones.
    """
    weights = 1 / (chances + own[:, None] ** 2 + 1e-24)
    variances = 1 / (weights @ design)
    means = (weights * values) @ design * variances
    shares = design.T @ (weights[..., None] * members) * variances[..., None]
    misses, apart = values - means @ design.T, members - design @ shares
    weighted = np.swapaxes(weights[..., None] * apart, 1, 2)
    precisions, blends = np.linalg.eigh(weighted @ apart)
    pulls = np.einsum("rib,rij,rj->rb", blends, weighted, misses, optimize=True)[:, None]
    gains = 1 + shared[:, None] ** 2 * np.maximum(precisions, 0)[:, None]
    part_variances = shared[:, None] ** 2 / gains
    plain = np.sum(np.log(weights) - weights * misses**2, axis=1) + np.log(variances).sum(axis=1)
    twice = plain[:, None] + np.sum(pulls**2 * part_variances - np.log(gains), axis=2)
    return twice / 2, means, variances, shares @ blends, pulls * part_variances, part_variances


def surprises(values: np.ndarray, chances: np.ndarray, usual: float) -> np.ndarray:
    """For the dishes of one condition, each one's p-value given the others."""
    both = np.stack(np.meshgrid(GRID[::2], GRID[::2])).reshape(2, -1)
    spreads = np.hypot(*(usual * TUNING.spread_of_spreads**both))
    weights = 1 / (chances + spreads[:, None] ** 2)
    totals = weights.sum(axis=1, keepdims=True)
    misses = values - weights @ values[:, None] / totals
    twice = np.sum(np.log(weights) - weights * misses**2, axis=1) - np.log(totals[:, 0])
    precisions = np.maximum(weights - weights**2 / totals, 1e-9 * weights)
    scores = weights * misses / np.sqrt(precisions)
    # Leaving a dish out of the spreads too takes its own density out of their weights.
    twice = (twice - np.sum(both**2, axis=0))[:, None] - np.log(precisions) + scores**2
    without = scipy.special.softmax(twice / 2, axis=0)
    return np.sum(without * 2 * scipy.special.ndtr(-abs(scores)), axis=0)
