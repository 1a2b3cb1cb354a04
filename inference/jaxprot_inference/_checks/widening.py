"""Allowing for a model that misfits, so that its intervals widen instead of misleading."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.misfit import judge, residuals, statistics
from jaxprot_inference._posterior.likelihood import Likelihood, moments
from jaxprot_inference._posterior.rounds import Simulations
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE

_DISCREPANCIES = np.concatenate([[0], np.geomspace(0.05, 200, 31)])


class Allowance(NamedTuple):
    discrepancy: float  # the model's error in standard deviations; 0 if it passes the misfit test
    null: np.ndarray  # the held-out simulations' misfit statistics,
    best_fits: np.ndarray  # and their latents of highest posterior density


def allow_for_misfit(
    likelihood: Likelihood, simulations: Simulations, observed: np.ndarray
) -> Allowance:
    """How much model error the observed summaries call for."""
    observed, families = observed[simulations.usable], FAMILY[simulations.usable]
    held_out = simulations.summaries[simulations.held_out]
    best, left = residuals(likelihood, np.vstack([observed, held_out]))
    null = statistics(likelihood, families, left[1:])
    strained = likelihood.distance(left[0], 0.0) > np.quantile(null[:, 0], 0.9)
    misfits = strained and judge(likelihood, families, null, left[0]).failed
    return Allowance(_needed(likelihood, null, observed) if misfits else 0.0, null, best[1:])


def with_model_error(
    likelihood: Likelihood, simulations: Simulations, discrepancy: float
) -> Callable[[np.random.Generator, np.ndarray], np.ndarray]:
    """A function that gives some sets' informative summaries, with fresh errors of this size."""
    _, spread = moments(likelihood, simulations.latents)

    def widened(rng: np.random.Generator, sets: np.ndarray) -> np.ndarray:
        error = spread[sets] * likelihood.model_error(rng, len(sets), discrepancy)
        return (simulations.summaries[sets] + error)[:, INFORMATIVE[simulations.usable]]

    return widened


def _needed(likelihood: Likelihood, null: np.ndarray, summaries: np.ndarray) -> float:
    """The least model error with which the data would be as typical as the median simulation."""
    _, left = residuals(likelihood, np.tile(summaries, (_DISCREPANCIES.size, 1)), _DISCREPANCIES)
    typical = likelihood.distance(left, _DISCREPANCIES[:, None]) <= np.median(null[:, 0])
    return float(_DISCREPANCIES[np.argmax(typical) if typical.any() else -1])
