"""What chains do between their moves, in NumPy or JAX as their arrays are."""

import functools
from typing import Any

import numpy as np

from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior.moves import Moved
from jaxprot_inference._threads import beside_its_arrays
from jaxprot_inference._tuning import TUNING

_LONGEST_STEP = 0.45
_FEW_DRAWS, _LEAST_VARIANCE = 20, 1e-3


@functools.partial(beside_its_arrays, static_argnums=0)
def within_the_prior(model: Model, before: Any, found: Moved) -> Moved:
    """A chain that ends where the prior allows nothing goes back to where it was."""
    xp = found.states.__array_namespace__()
    allowed = xp.asarray(model.allows(found.states[:, : len(model.free)].astype(float)))
    return found._replace(
        states=xp.where(allowed[:, None], found.states, before),
        log_likelihoods=xp.where(allowed, found.log_likelihoods, -np.inf),
    )


@beside_its_arrays
def restarted(states: Any, homes: Any, again: Any) -> Any:
    return states.__array_namespace__().where(again[:, None], homes, states)


@beside_its_arrays
def tuned_step(step: Any, acceptance: Any) -> Any:
    xp = acceptance.__array_namespace__()
    return xp.minimum(step * xp.exp(1.5 * (acceptance.mean() - TUNING.acceptance)), _LONGEST_STEP)


def colouring_for(states: Any, n_free: Any) -> Any:
    """A square root of the draws' covariance. An addition's spread is among those that have it."""
    xp = states.__array_namespace__()
    free = xp.arange(states.shape[1]) < n_free
    own, on = states.astype(float), (states > OFF) & free
    counts = on.sum(axis=0)
    away = on * (own - (on * own).sum(axis=0) / xp.maximum(counts, 1))
    # An addition that few draws have gets short steps; switching it on anew moves it further.
    away /= xp.sqrt(counts + _FEW_DRAWS)
    variances, axes = xp.linalg.eigh(away.T @ away + xp.diag(_LEAST_VARIANCE / (counts + 1)))
    return (axes * xp.sqrt(abs(variances)) @ axes.T * xp.outer(free, free)).astype(np.float32)


@beside_its_arrays
def colouring_between(before: Any, after: Any, n_free: Any) -> Any:
    """Likewise from the chains' last two states."""
    return colouring_for(after.__array_namespace__().concatenate([before, after]), n_free)


@beside_its_arrays
def resampled(last: Moved, power: Any, places: Any) -> Any:
    """The states, in proportion to their likelihoods to this power."""
    xp = places.__array_namespace__()
    logs = xp.nan_to_num(power * last.log_likelihoods.astype(float))
    weights = xp.exp(logs - logs.max())
    return last.states[rows_at(places, weights / weights.sum())]


def rows_at(places: Any, weights: Any) -> Any:
    """The rows that hold these quantiles of weights that add up to 1."""
    xp = weights.__array_namespace__()
    return xp.searchsorted(xp.cumsum(weights), places).clip(max=len(weights) - 1)
