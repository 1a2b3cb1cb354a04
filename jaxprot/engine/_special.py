"""Special functions in forms that a CPU evaluates many at a time, exact to float32's rounding."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int32

from jaxprot.engine import _circle

_MIDDLE = 4.0


def _series(function: Callable[[np.ndarray], np.ndarray], degree: int, end: float) -> list[float]:
    """The coefficients of nearly the best polynomial between -end and end."""
    chebyshev = np.polynomial.Chebyshev.interpolate(function, degree, [-end, end])
    return list(map(float, chebyshev.convert(kind=np.polynomial.Polynomial).coef.real))


def _peak_over_root(t: np.ndarray) -> np.ndarray:
    """The von Mises peak over √(κ + 1), where t = (κ − 4)/(κ + 4)."""
    kappa = _MIDDLE * (1 + t) / (1 - t)
    # Even sums over a circle converge fast, and importing SciPy would delay every command.
    shapes = np.exp(np.outer(kappa, np.cos(np.linspace(0, 2 * math.pi, 1024, False)) - 1))
    return 1 / (2 * math.pi * shapes.mean(axis=1) * np.sqrt(kappa + 1))


_PEAK_SERIES = _series(_peak_over_root, 19, 1.0)
_EXP_SERIES = _series(lambda x: np.expm1(math.log(2) * x) / x, 5, 0.5)


@jax.custom_jvp
def von_mises_peak(kappa: Array) -> Array:
    """The von Mises density at its centre, 1/(2π exp(−κ) I0(κ))."""
    if _circle.in_float64():
        return 1 / (2 * math.pi * lax.bessel_i0e(kappa))
    t = (kappa - _MIDDLE) / (kappa + _MIDDLE)
    even, odd = (_polynomial(_PEAK_SERIES[first::2], t * t) for first in (0, 1))
    return (even + t * odd) * jnp.sqrt(kappa + 1)


@von_mises_peak.defjvp
def _slope_of_peak(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # JAX's own i0e has a kink at 0, where it takes the slope to be 0; kappa is never negative.
    (kappa,), (change,) = primals, tangents
    peak = von_mises_peak(kappa)
    return peak, peak * (1 - lax.bessel_i1e(kappa) / lax.bessel_i0e(kappa)) * change


def von_mises_exponent(kappa: Array, turn: Int32[Array, "*shape"]) -> Array:
    """The log of that density over its peak; 2 sin² for 1 − cos keeps a large kappa precise."""
    return -2 * kappa * _circle.sin_of_half(turn) ** 2


@jax.custom_jvp
def exp(x: Array) -> Array:
    """For x below 88."""
    if _circle.in_float64():
        return jnp.exp(x)
    power, rest = _in_powers_of_two(x)
    return power + power * rest


@jax.custom_jvp
def expm1(x: Array) -> Array:
    """exp(x) − 1, likewise."""
    if _circle.in_float64():
        return jnp.expm1(x)
    power, rest = _in_powers_of_two(x)
    return (power - 1) + power * rest


exp.defjvps(lambda change, value, x: value * change)
expm1.defjvps(lambda change, value, x: exp(x) * change)


def _in_powers_of_two(x: Array) -> tuple[Array, Array]:
    """The power of two that is nearest exp(x), and the share of itself that it falls short by."""
    twos = x * math.log2(math.e)
    twos = jnp.where(twos < -127, -127, twos)
    whole = lax.round(twos, lax.RoundingMethod.TO_NEAREST_EVEN)
    # A float32 near 2²³ has its whole part in its lowest bits.
    power = ((whole + (2.0**23 + 127)).view(jnp.int32) << 23).view(jnp.float32)
    return power, (twos - whole) * _polynomial(_EXP_SERIES, twos - whole)


def log(x: Array) -> Array:
    """For finite x above 0. It has no derivative."""
    if _circle.in_float64():
        return jnp.log(x)
    twos = (x.view(jnp.int32) - np.float32(0.5**0.5).view(np.int32)) >> 23
    near_one = (x.view(jnp.int32) - (twos << 23)).view(jnp.float32)
    ratio = (near_one - 1) / (near_one + 1)
    series = _polynomial([2, 2 / 3, 2 / 5, 2 / 7, 2 / 9], ratio * ratio)
    return twos.astype(float) * math.log(2) + ratio * series


def tanh(x: Array) -> Array:
    """For x ≥ 0."""
    if _circle.in_float64():
        return jnp.tanh(x)
    less = expm1(-2 * x)
    return less / (-2 - less)


def _polynomial(coefficients: list[float], x: Array) -> Array:
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
