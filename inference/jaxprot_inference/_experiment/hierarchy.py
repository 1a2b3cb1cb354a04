"""Cells within dishes, and dishes within conditions and replicates, in NumPyro.

For each quantity,  dish = condition + replicate + the dish's own departure + the luck of its cells.
A replicate's part is shared by its dishes, which is what pairs them. Given the two spreads all of
this is normal, so NUTS draws only the spreads, and the conditions' values follow exactly.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import scipy.special
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS

N_SPREADS, _WARM_UP = 1000, 300
# A spread is within this factor of the usual one in two experiments of three.
_SPREAD_OF_SPREADS = 2.2


class Layout(NamedTuple):
    """Ones where a dish belongs to each."""

    conditions: np.ndarray  # (dishes, conditions)
    replicates: np.ndarray  # (dishes, replicates)


class Fitted(NamedTuple):
    """The first two axes are draws of the spreads, and quantities."""

    spreads: np.ndarray  # (..., 2): between replicates, and between the dishes of one
    means: np.ndarray  # (..., conditions)
    covariances: np.ndarray  # (..., conditions, conditions)
    surprises: np.ndarray  # (quantities, dishes): each dish's p-value, given the others


def layout_of(conditions: list[str], replicates: list[str]) -> Layout:
    """From each dish's names."""
    return Layout._make(
        np.equal.outer(names, list(dict.fromkeys(names))).astype(float)
        for names in (conditions, replicates)
    )


def fit_hierarchy(
    rng: np.random.Generator,
    layout: Layout,
    values: np.ndarray,
    chances: np.ndarray,
    usual: np.ndarray,
) -> Fitted:
    """`values` and their variances are (quantities, dishes); `usual` is each one's usual spread."""
    centre, unit = values.mean(axis=1, keepdims=True), usual[:, None]
    data = (values - centre) / unit, chances / unit**2
    with jax.enable_x64(True):
        sampler = _sampler(values.shape, layout.conditions.shape, layout.replicates.shape)
        sampler.run(jax.random.key(rng.integers(2**31)), layout, *data)
        spreads = sampler.get_samples()["spreads"]
        means, covariances, scores, log_densities = jax.device_get(
            _given_each(spreads, layout, *data)
        )
    # Leaving a dish out of the spreads too is a reweighting of their draws.
    weights = scipy.special.softmax(-log_densities, axis=0)
    surprises = np.sum(weights * 2 * scipy.special.ndtr(-abs(scores)), axis=0)
    return Fitted(
        np.asarray(spreads) * unit,
        means * unit + centre,
        covariances * unit[..., None] ** 2,
        surprises,
    )


@functools.lru_cache(maxsize=2)
def _sampler(*_: tuple[int, ...]) -> MCMC:
    """One for each shape of experiment, so that it compiles once."""
    return MCMC(
        NUTS(_model),
        num_warmup=_WARM_UP,
        num_samples=N_SPREADS,
        progress_bar=False,
        jit_model_args=True,
    )


def _model(layout: Layout, values: jax.Array, chances: jax.Array) -> None:
    prior = dist.LogNormal(jnp.zeros((len(values), 2)), np.log(_SPREAD_OF_SPREADS))
    spreads = numpyro.sample("spreads", prior.to_event(2))
    found = jax.vmap(_solve, (0, None, 0, 0))(spreads, layout, values, chances)
    numpyro.factor("dishes", found.log_likelihood.sum())


class _Solved(NamedTuple):
    log_likelihood: Any  # of the spreads, with a flat prior on the conditions' values
    means: Any
    covariance: Any
    scores: Any  # each dish's distance from what the others predict, in standard deviations
    log_densities: Any  # and its density there


def _solve(spreads: jax.Array, layout: Layout, values: jax.Array, chances: jax.Array) -> _Solved:
    """Generalised least squares. The covariance of dishes is inverted a replicate at a time."""
    design, members = layout
    weights = 1 / (chances + spreads[1] ** 2)
    totals = 1 + spreads[0] ** 2 * (weights @ members)
    shares = members @ (spreads[0] ** 2 / totals)

    def precision_times(columns: Any) -> jax.Array:
        weighted = weights[:, None] * columns
        return weighted - (weights * shares)[:, None] * (members @ (members.T @ weighted))

    pulls = precision_times(design)
    information = design.T @ pulls
    covariance = jnp.linalg.inv(information)
    means = covariance @ (values @ pulls)
    left = precision_times((values - design @ means)[:, None])[:, 0]
    determinant = (
        jnp.log(totals).sum() - jnp.log(weights).sum() + jnp.linalg.slogdet(information)[1]
    )
    own = weights - weights**2 * shares - jnp.sum((pulls @ covariance) * pulls, axis=1)
    # A condition's only dish is predicted by no other.
    own = jnp.maximum(own, 1e-9 * weights)
    scores = left / jnp.sqrt(own)
    log_likelihood = -(determinant + values @ left) / 2
    return _Solved(log_likelihood, means, covariance, scores, (jnp.log(own) - scores**2) / 2)


@jax.jit
def _given_each(spreads: jax.Array, layout: Layout, values: Any, chances: Any) -> Any:
    def solve(spreads: jax.Array) -> Any:
        return jax.vmap(_solve, (0, None, 0, 0))(spreads, layout, values, chances)[1:]

    return jax.lax.map(solve, spreads, batch_size=50)
