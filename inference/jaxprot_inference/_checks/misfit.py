"""Does the model describe the data? A test whose null law comes from held-out simulations."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._posterior.likelihood import Likelihood, moments, most_probable
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._summaries.statistics import CHECKS, FAMILY

LEVEL = 0.01
ASPECTS = {
    **CHECKS,
    "differences between cells": ("between_cells",),
    "common drift": ("drift",),
    "circling": ("circling",),
}
_TOGETHER = "all summaries together"
# The data are unlike anything simulated if they miss the best fit by this many standard deviations
# (root mean square), or if summaries overshoot all simulations by this share of their range in all.
OUTSIDE_RMS, _OUTSIDE_OVERSHOOT = 12.0, 0.25
# The share of cells' squared net heading that they have in common.
_STRONG_DRIFT = 0.2
# A true model scores about 1.4 on held-out cells.
_POOR_SCORE = 4.0
# Rare bursts in the simulations can hold a p-value above its level however bad the fit, so a
# borderline one needs less to be doubted: this score, or a best fit this many deviations away.
_BORDERLINE_P, _SUSPECT_SCORE, _SUSPECT_RMS = 0.05, 2.5, 3.0


class Misfit(NamedTuple):
    p_value: float
    failed: list[str]  # the aspects that differ beyond chance
    rms: float  # standard deviations between the data and the best-fitting model
    outside: bool  # nothing like the data was simulated


def misfit_of(
    trained: Trained, summaries: np.ndarray, n_cells: int, left: np.ndarray | None = None
) -> Misfit:
    """The misfit test of the summaries of this many cells; `left` is any known residual row."""
    if left is None:
        _, left = residuals(trained.likelihood, summaries[None, trained.usable])
    low, high = trained.extremes
    beyond = np.maximum(low - summaries, summaries - high).clip(0) / (high - low + 1e-3)
    # Among thousands of cells even a slight drift is far beyond chance, yet misleads little.
    beyond[(FAMILY == "drift") & (summaries**2 < _STRONG_DRIFT * n_cells)] = 0
    overshoot = float(beyond[trained.usable].sum())
    return judge(trained.likelihood, FAMILY[trained.usable], trained.null, left[0], overshoot)


def with_null(trained: Trained, simulated: np.ndarray) -> Trained:
    """The same, but judging misfit against these simulations' summaries."""
    _, left = residuals(trained.likelihood, simulated[:, trained.usable])
    return trained._replace(null=statistics(trained.likelihood, FAMILY[trained.usable], left))


def in_doubt(misfit: Misfit, scores: dict[str, dict[str, float]] | None) -> bool:
    """Whether the misfit test passed though the model predicts the tracks poorly."""
    if misfit.failed:
        return False
    score = scores["filopodia"]["all"] if scores else 0.0
    if misfit.p_value <= _BORDERLINE_P:
        return score > _SUSPECT_SCORE or misfit.rms > _SUSPECT_RMS
    return score > _POOR_SCORE


def residuals(
    likelihood: Likelihood, summaries: np.ndarray, discrepancy: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best-fitting latents, and its distance from them in standard deviations."""
    latents = most_probable(likelihood, summaries, discrepancy)
    mean, spread = moments(likelihood, latents)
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
