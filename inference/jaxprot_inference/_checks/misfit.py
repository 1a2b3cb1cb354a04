"""Does the model describe the data? A test whose null law comes from held-out simulations."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._posterior import likelihood as _likelihood
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._summaries.statistics import CHECKS

LEVEL = 0.01
ASPECTS = {
    **CHECKS,
    "differences between cells": ("between_cells",),
    "common drift": ("drift",),
    "circling": ("circling",),
}
_TOGETHER = "all summaries together"
_DISCREPANCIES = np.concatenate([[0], np.geomspace(0.05, 200, 31)])
# The data are unlike anything simulated if they miss the best fit by this many standard deviations
# (root mean square), or if summaries overshoot all simulations by this share of their range in all.
OUTSIDE_RMS, _OUTSIDE_OVERSHOOT = 12.0, 0.25


class Misfit(NamedTuple):
    p_value: float
    failed: list[str]  # the aspects that differ beyond chance
    rms: float  # standard deviations between the data and the best-fitting model
    outside: bool  # nothing like the data was simulated


def residuals(
    likelihood: Likelihood, summaries: np.ndarray, discrepancy: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best-fitting latents, and its distance from them in standard deviations."""
    latents = _likelihood.most_probable(likelihood, summaries, discrepancy)
    mean, spread = _likelihood.moments(likelihood, latents)
    return latents, (summaries - mean) / spread


def statistics(likelihood: Likelihood, families: np.ndarray, left: np.ndarray) -> np.ndarray:
    """For each row of residuals, the size of all together and then of each aspect."""
    members = np.array([np.isin(families, aspect) for aspect in ASPECTS.values()])
    return np.column_stack([likelihood.distance(left, 0.0), left**2 @ members.T])


def judge(
    likelihood: Likelihood,
    families: np.ndarray,
    null: np.ndarray,
    left: np.ndarray,
    overshoot: float = 0.0,
) -> Misfit:
    """Rank the data's worst aspect among the worst aspects of simulations, fitted the same way."""
    # A cube root makes a sum of squares nearly normal, so the aspects can share one scale.
    sizes = np.cbrt(np.vstack([statistics(likelihood, families, left[None]), null]))
    middle, high = np.quantile(sizes, [0.5, 0.95], axis=0)
    scores = (sizes - middle) / (high - middle + 1e-9)
    p_values = (1 + np.sum(scores[1:].max(axis=1)[:, None] >= scores[0], axis=0)) / len(scores)
    names = [_TOGETHER, *ASPECTS]
    failed = [names[i] for i in np.argsort(-scores[0]) if p_values[i] <= LEVEL]
    rms = float(np.sqrt(np.mean(left**2)))
    outside = bool(failed) and (rms > OUTSIDE_RMS or overshoot > _OUTSIDE_OVERSHOOT)
    return Misfit(float(p_values.min()), failed, rms, bool(outside))


def needed_discrepancy(likelihood: Likelihood, null: np.ndarray, summaries: np.ndarray) -> float:
    """The least model error with which the data would be as typical as the median simulation."""
    _, left = residuals(likelihood, np.tile(summaries, (_DISCREPANCIES.size, 1)), _DISCREPANCIES)
    typical = likelihood.distance(left, _DISCREPANCIES[:, None]) <= np.median(null[:, 0])
    return float(_DISCREPANCIES[np.argmax(typical) if typical.any() else -1])
