"""The likelihood's temperature, which allows for the emulator's own errors."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._tuning import TUNING


def temperature_of(tested: list[Tested]) -> float:
    """The variance of the likelihood's slope at the truth, over what its curvature says of that.

    On sets that the emulator has not seen, its errors make this more than 1. Dividing the log
    likelihood by it leaves that no more sure than it has a right to be (Pauli et al. 2011).
    """
    found = expected = 0.0
    for dish in tested:
        (truths, _, goals), likelihood = dish.for_tuning, dish.search.likelihood
        rows = as_rows(truths, N_INPUTS, len(truths)), as_rows(goals, N_OUTPUTS, len(truths))
        score, curvature = jax.device_get(_score_and_curvature(likelihood, *rows))
        inverse = np.linalg.inv(curvature.astype(float) + np.eye(N_INPUTS))
        found += np.einsum("si,sij,sj->", score, inverse, score)
        expected += np.einsum("sij,sji->", inverse, curvature)
    return max(1.0, float(found / expected))


@jax.jit
def _score_and_curvature(likelihood: Likelihood, states: jax.Array, goals: jax.Array) -> Any:
    misses = likelihood.means(states) - goals @ likelihood.blends
    slopes, variances = jax.vmap(jax.jacfwd(likelihood.means))(states), likelihood.variances
    freedom, distance = TUNING.degrees_of_freedom, jnp.sum(misses**2 / variances, axis=1)
    weights = ((freedom + likelihood.n_summaries) / (freedom + distance))[:, None] / variances
    score = jnp.einsum("sp,spi->si", weights * misses, slopes)
    return score, jnp.einsum("sp,spi,spj->sij", weights, slopes, slopes)
