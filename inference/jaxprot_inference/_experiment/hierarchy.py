"""Cells within dishes, and dishes within conditions and replicates.

For each quantity,  dish = condition + replicate + the dish's own departure + the luck of its cells.
A replicate's part is shared by its dishes, which is what pairs them. Given the two spreads all of
this is normal, and those are integrated over a grid, so there is no sampler that could fail.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._tuning import TUNING

# Each spread's logarithm, in standard deviations of its prior.
_GRID = np.linspace(-4, 4, 50)


class Layout(NamedTuple):
    """Ones where a dish belongs to each."""

    conditions: np.ndarray  # (dishes, conditions)
    replicates: np.ndarray  # (dishes, replicates)
    against: tuple[int, ...] = ()  # each condition's reference, if it is not the first

    @property
    def baselines(self) -> np.ndarray:
        return np.array(self.against or [0] * self.conditions.shape[1])


class Hierarchy(NamedTuple):
    """Of one quantity. The first axis is the points of the grid."""

    weights: np.ndarray  # their posterior probabilities
    spreads: np.ndarray  # (..., 2): between replicates, and between the dishes of one
    means: np.ndarray  # (..., conditions)
    variances: np.ndarray
    changes: np.ndarray  # from each one's reference
    change_variances: np.ndarray
    surprises: np.ndarray  # (dishes,): each one's p-value, given the others


def layout_of(conditions: list[str], replicates: list[str]) -> Layout:
    """From each dish's names."""
    members = [np.equal.outer(n, list(dict.fromkeys(n))) * 1.0 for n in (conditions, replicates)]
    return Layout(members[0], members[1])


def fit_hierarchy(
    layout: Layout, values: np.ndarray, chances: np.ndarray, usual: float
) -> Hierarchy:
    """From each dish's value and its variance; `usual` is the prior's median for both spreads."""
    grid = np.stack(np.meshgrid(_GRID, _GRID), axis=-1)
    spreads = usual * TUNING.spread_of_spreads**grid
    rows = [_solve(row, layout, values, chances) for row in spreads]
    log_weights, *found, scores, log_densities = map(np.concatenate, zip(*rows, strict=True))
    log_weights -= np.sum(grid**2, axis=-1).ravel() / 2
    # Leaving a dish out of the spreads too takes its own density out of their weights.
    without = scipy.special.softmax(log_weights[:, None] - log_densities, axis=0)
    surprises = np.sum(without * 2 * scipy.special.ndtr(-abs(scores)), axis=0)
    return Hierarchy._make(
        [scipy.special.softmax(log_weights), np.concatenate(spreads), *found, surprises]
    )


def _solve(
    spreads: np.ndarray, layout: Layout, values: np.ndarray, chances: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Generalised least squares for each row of spreads, with a flat prior on the conditions.

    It gives the spreads' log likelihood; the means and their changes, each with its variances;
    and each dish's distance from what the others predict, and its log density there.
    """
    (design, members, _), shared, bases = layout, spreads[:, :1] ** 2, layout.baselines
    weights = 1 / (chances + spreads[:, 1:] ** 2 + 1e-24)
    totals = 1 + shared * (weights @ members)
    shares = (shared / totals) @ members.T

    def precision_times(columns: np.ndarray) -> np.ndarray:
        """The covariance of the dishes is inverted a replicate at a time."""
        weighted = weights[..., None] * columns
        return weighted - (weights * shares)[..., None] * (members @ (members.T @ weighted))

    pulls = precision_times(design)
    covariance = np.linalg.inv(design.T @ pulls)
    means = np.einsum("gij,gj->gi", covariance, values @ pulls)
    misses = values - means @ design.T
    left = precision_times(misses[..., None])[..., 0]
    volume = np.log(totals).sum(axis=1) - np.log(weights).sum(axis=1)
    log_likelihood = (np.linalg.slogdet(covariance)[1] - volume - np.sum(misses * left, axis=1)) / 2
    own = weights - weights**2 * shares - np.sum((pulls @ covariance) * pulls, axis=2)
    # A condition's only dish is predicted by no other.
    own = np.maximum(own, 1e-9 * weights)
    scores, variances = left / np.sqrt(own), np.diagonal(covariance, axis1=1, axis2=2)
    together = covariance[:, bases, np.arange(len(bases))]
    changes = means - means[:, bases], np.maximum(variances + variances[:, bases] - 2 * together, 0)
    return log_likelihood, means, variances, *changes, scores, (np.log(own) - scores**2) / 2
