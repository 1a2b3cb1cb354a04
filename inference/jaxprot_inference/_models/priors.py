"""A model's default priors with the user's changes.

Each prior is reduced to a table of its quantiles, so any NumPyro distribution will do and an
estimator can store it.
"""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

# `import numpyro.distributions` runs that module twice if ArviZ has lazily loaded NumPyro.
from numpyro import distributions as dist

from jaxprot._plumbing import FINITE, NOT_NEGATIVE, check_range, in_range
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._models.scales import Scales

# The latents at which quantiles are tabulated.
KNOTS = np.linspace(-4.5, 4.5, 721)


class Choices(NamedTuple):
    """The arguments of `fit` that change the prior, in the user's units."""

    fixed: Mapping[str, float]
    free: tuple[str, ...]
    priors: Mapping[str, dist.Distribution]
    # Ranges that default priors are stretched to cover, in the terms of those priors.
    covered: tuple[tuple[str, float, float], ...] = ()


def choices(
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
) -> Choices:
    return Choices(fixed or {}, (free,) if isinstance(free, str) else tuple(free), priors or {})


def held_values(
    parameters: Mapping[str, Parameter], chosen: Choices, scales: Scales
) -> dict[str, float]:
    """The parameters that are not to be fitted, in frames and mean steps."""
    freed = {*chosen.free, *chosen.priors}
    for name in sorted({*chosen.fixed, *freed} - parameters.keys()):
        raise ValueError(f"{name!r} is not a parameter. Choose from {', '.join(parameters)}.")
    for name in sorted(freed & chosen.fixed.keys()):
        raise ValueError(f"{name} is both fixed and given a prior or freed; choose one.")
    held = {n: p.held_at for n, p in parameters.items() if p.held_at is not None and n not in freed}
    for name, value in chosen.fixed.items():
        held[name] = _number(parameters[name], value) / scales.factor(parameters[name])
    if len(held) == len(parameters):
        raise ValueError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    return held


def tabulate(parameter: Parameter, chosen: Choices, scales: Scales) -> tuple[np.ndarray, str]:
    """A free parameter's quantiles at KNOTS, and the value that they are multiples of, if any."""
    if parameter.name in chosen.priors:
        table = users_quantiles(parameter.name, chosen.priors[parameter.name], parameter.users)
        _check_ceiling(parameter, table[-1])
        return table / scales.factor(parameter), ""
    return np.sort(parameter.prior.quantile(scipy.special.ndtr(KNOTS))), parameter.multiple_of


def _number(parameter: Parameter, value: Any) -> float:
    name = parameter.name
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be fixed at one number, not {value!r}.") from None
    check_range(name, np.asarray(number), FINITE if parameter.users else NOT_NEGATIVE)
    _check_ceiling(parameter, number)
    return number


def _check_ceiling(parameter: Parameter, greatest: float) -> None:
    if greatest > parameter.ceiling:
        raise ValueError(
            f"{parameter.name} can be at most {parameter.ceiling:g}, not {greatest:.3g}."
        )


def users_quantiles(name: str, distribution: Any, any_sign: bool) -> np.ndarray:
    if not isinstance(distribution, dist.Distribution) or distribution.shape() != ():
        raise ValueError(
            f"The prior for {name} must be a NumPyro distribution over one number, such as "
            f"LogUniform(0.1, 10); to hold {name} at one value, fix it."
        )
    try:
        table = _quantiles(distribution)
    except ValueError as error:
        raise ValueError(f"The prior for {name} cannot be used. {error}") from None
    allowed, rule = in_range(name, table, FINITE if any_sign else NOT_NEGATIVE)
    if not allowed.all():
        raise ValueError(
            f"The prior for {name} reaches {table[np.argmin(allowed)]:.3g}, but {name} must be "
            f"{rule}. Use a distribution with that support, or truncate it."
        )
    if distribution.is_discrete or table[0] == table[-1]:
        raise ValueError(f"The prior for {name} must be continuous; to hold it at a value, fix it.")
    return table


def _quantiles(distribution: dist.Distribution) -> np.ndarray:
    """A distribution's quantiles at KNOTS, by the best means that it offers."""
    levels = scipy.special.ndtr(KNOTS)
    for method in (_by_inverse, _by_sampling, _by_bisection):
        with jax.enable_x64(True), contextlib.suppress(NotImplementedError, ImportError):
            return np.sort(np.asarray(method(distribution, jnp.asarray(levels)), float))
    raise ValueError(
        f"A fit simulates from its priors, and cannot draw from {type(distribution).__name__}. "
        "Give a proper distribution, such as LogUniform(0.1, 10) with wide limits."
    )


def _by_inverse(distribution: dist.Distribution, levels: jax.Array) -> Any:
    return distribution.icdf(levels)


def _by_bisection(distribution: Any, levels: jax.Array) -> Any:
    """For a truncated distribution, whose sampler needs the inverse that its base may lack."""
    base = getattr(distribution, "base_dist", distribution)
    ends = [float(getattr(distribution, n, end)) for n, end in (("low", -1e30), ("high", 1e30))]
    least, most = (base.cdf(jnp.asarray(end)) for end in ends)
    low, high = (jnp.full(levels.shape, np.arcsinh(end * 1e30)) for end in ends)
    for _ in range(64):
        middle = (low + high) / 2
        below = base.cdf(jnp.sinh(middle) / 1e30) < least + levels * (most - least)
        low, high = jnp.where(below, middle, low), jnp.where(below, high, middle)
    return jnp.sinh(high) / 1e30


def _by_sampling(distribution: dist.Distribution, levels: jax.Array) -> Any:
    return np.quantile(distribution.sample(jax.random.key(0), (1_000_000,)), levels)
