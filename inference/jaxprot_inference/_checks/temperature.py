"""The likelihood's temperature, which allows for the emulator's own errors."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._tuning import TUNING


class Temperatures(NamedTuple):
    usual: float  # over all the parameters, for the tracks that the simulations are centred on
    # That of the worst parameter, for other tracks. Sampling errors change with the parameters, so
    # away from the centre one covariance understates them, most of all in bursts of speed.
    cautious: float


def temperatures_of(tested: list[Tested]) -> Temperatures:
    return temperatures_on(
        (dish.search.likelihood, dish.for_tuning.truths, dish.for_tuning.goals) for dish in tested
    )


def temperatures_on(sets: Iterable[tuple[Likelihood, np.ndarray, np.ndarray]]) -> Temperatures:
    """The variance of the likelihood's slope at the truth, over what its curvature says of that.

    On sets that the emulator has not seen, its errors make this more than 1. Dividing the log
    likelihood by it leaves that no more sure than it has a right to be (Pauli et al. 2011).
    """

    def of_dish(likelihood: Likelihood, truths: np.ndarray, goals: np.ndarray) -> Any:
        rows = as_rows(truths, N_INPUTS, len(truths)), likelihood.goals(goals, len(truths))
        return jax.device_get(_score_and_curvature(likelihood, *rows))

    parts = zip(*itertools.starmap(of_dish, sets), strict=True)
    score, curvature = (np.concatenate(each, dtype=float) for each in parts)
    covariance = np.linalg.inv(curvature + np.eye(N_INPUTS))
    errors, variances = np.einsum("sij,sj->si", covariance, score), np.einsum("sii->si", covariance)
    usual = max(1.0, float(np.sum(score * errors) / np.einsum("sij,sji->", covariance, curvature)))
    found = np.sum(errors**2 / variances, axis=0)
    expected = np.sum(np.einsum("sii->si", covariance @ curvature @ covariance) / variances, axis=0)
    weight = TUNING.sets_for_usual_temperature
    return Temperatures(
        usual, max(usual, float(np.max((found + weight * usual) / (expected + weight))))
    )


@jax.jit
def _score_and_curvature(likelihood: Likelihood, states: jax.Array, goals: jax.Array) -> Any:
    misses = likelihood.means(states) - goals @ likelihood.blends
    slopes, variances = jax.vmap(jax.jacfwd(likelihood.means))(states), likelihood.variances
    freedom, distance = TUNING.degrees_of_freedom, jnp.sum(misses**2 / variances, axis=1)
    weights = ((freedom + likelihood.n_summaries) / (freedom + distance))[:, None] / variances
    score = jnp.einsum("sp,spi->si", weights * misses, slopes)
    return score, jnp.einsum("sp,spi,spj->sij", weights, slopes, slopes)
