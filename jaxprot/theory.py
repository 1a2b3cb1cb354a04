"""Exact results for the model.

`critical_reproduction_rate`, `generator` and `peak_count_bound` hold for any cells. The rest
describe unpolarised cells (`alpha=0`, no carrying capacity) in their stationary state. They are JAX
functions: they can be differentiated, and they broadcast parameter arrays against their other
argument.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, i0e, i1e, xlog1py, xlogy
from jax.typing import ArrayLike

from jaxprot._critical_rate import critical_reproduction_rate
from jaxprot._generator import generator
from jaxprot._params import Params, check_range, is_traced

__all__ = [
    "count_probability",
    "count_variance",
    "critical_reproduction_rate",
    "generator",
    "mean_count",
    "mean_square_speed",
    "msd",
    "peak_count_bound",
    "relaxation_rate",
    "velocity_autocovariance",
]


def _birth_rate(params: Params) -> jax.Array:
    """b = r*/2π, each filopodium's rate of reproduction; NaN where the closed forms fail."""
    birth = params.reproduction_rate / (2 * math.pi)
    conditions = (
        ((params.alpha == 0) | (params.kappa_max == 0), "for unpolarised cells: set alpha=0"),
        (params.carrying_capacity == math.inf, "with carrying_capacity=inf"),
        (birth < params.death_rate, "if reproduction_rate is below 2π·death_rate"),
    )
    for holds, remedy in conditions:
        if not is_traced(holds) and not np.all(holds):
            raise ValueError(f"The closed forms hold only {remedy}. Use `simulate` otherwise.")
        birth = jnp.where(holds, birth, jnp.nan)
    return birth


def mean_count(params: Params) -> jax.Array:
    """E N = c/(d − b), with b = r*/2π."""
    return params.creation_rate / (params.death_rate - _birth_rate(params))


def count_variance(params: Params) -> jax.Array:
    """Var N = cd/(d − b)²."""
    return mean_count(params) * params.death_rate / (params.death_rate - _birth_rate(params))


def count_probability(params: Params, count: ArrayLike) -> jax.Array:
    """P(N = count): negative binomial, or Poisson without reproduction."""
    n = jnp.asarray(count, float)
    made, ratio = params.creation_rate / params.death_rate, _birth_rate(params) / params.death_rate
    poisson = (ratio == 0) | (made == 0)
    size = jnp.where(poisson, 1.0, made) / jnp.where(poisson, 1.0, ratio)
    log_binomial = _log_rising(size, n) + xlog1py(size, -ratio) + xlogy(n, ratio)
    return jnp.exp(jnp.where(poisson, xlogy(n, made) - made, log_binomial) - gammaln(n + 1))


def _log_rising(x: jax.Array, n: jax.Array) -> jax.Array:
    """log Γ(x + n)/Γ(x), by Stirling's series where the difference would cancel."""
    series = n * jnp.log(x) + (x + n - 0.5) * jnp.log1p(n / x) - n - n / (12 * x * (x + n))
    return jnp.where(x > 100, series, gammaln(x + n) - gammaln(x))


def relaxation_rate(params: Params) -> jax.Array:
    """ω = d − b(1 − μ + μ·I1(k)/I0(k)), the inverse of the persistence time."""
    k = jnp.asarray(params.mutation_kappa, float)
    return params.death_rate - _birth_rate(params) * (1 - params.mu + params.mu * i1e(k) / i0e(k))


def mean_square_speed(params: Params) -> jax.Array:
    """E|V|² = (c + (b + d)·E N)/(2ωγ²)."""
    kicks = params.creation_rate + (_birth_rate(params) + params.death_rate) * mean_count(params)
    return kicks / (2 * relaxation_rate(params) * params.friction**2)


def velocity_autocovariance(params: Params, lag: ArrayLike) -> jax.Array:
    """E[V(t)·V(t + lag)] = E|V|²·exp(−ω|lag|)."""
    return mean_square_speed(params) * jnp.exp(-relaxation_rate(params) * jnp.abs(jnp.asarray(lag)))


def msd(params: Params, lag: ArrayLike) -> jax.Array:
    """Mean square displacement, 2E|V|²(ωt − 1 + exp(−ωt))/ω² at t = lag."""
    omega = relaxation_rate(params)
    x = omega * jnp.abs(jnp.asarray(lag))
    # At short lags the closed form cancels to nothing in float32.
    small = jnp.minimum(x, 0.1)
    series = sum((-small) ** power / math.factorial(power) for power in range(2, 11))
    return 2 * mean_square_speed(params) * jnp.where(x < 0.1, series, x + jnp.expm1(-x)) / omega**2


def peak_count_bound(
    params: Params,
    duration: ArrayLike,
    *,
    start_count: ArrayLike = 0,
    rate_bound: ArrayLike | None = None,
) -> jax.Array:
    """The paper's bound on E[sup N] over a time T: N₀·exp(r̄T) + c·(exp(r̄T) − 1)/r̄.

    r̄ is the greatest rate at which a filopodium can reproduce, r*·f(0; 0, κ_max). With your own
    laws or a chemical gradient, give it as `rate_bound`.
    """
    given = {"duration": duration, "start_count": start_count, "rate_bound": rate_bound}
    for name, value in given.items():
        if value is not None and not is_traced(value):
            check_range(name, np.asarray(value, float))
    if rate_bound is None:
        kappa = jnp.where(jnp.asarray(params.alpha) > 0, params.kappa_max, 0.0)
        rate_bound = params.reproduction_rate / (2 * math.pi * i0e(kappa))
    time, count = jnp.asarray(duration, float), jnp.asarray(start_count, float)
    growth = jnp.asarray(rate_bound) * time
    ratio = jnp.where(growth > 0, jnp.expm1(growth) / jnp.where(growth > 0, growth, 1), 1)
    parts = ((count, jnp.exp(growth)), (params.creation_rate * time, ratio))
    # A factor may overflow, and nothing times that is still nothing.
    inherited, created = (amount * jnp.where(amount > 0, factor, 0) for amount, factor in parts)
    return inherited + created
