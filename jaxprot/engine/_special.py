"""Special functions in forms that a CPU evaluates many at a time, exact to float32's rounding."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax.scipy.special import i0e, i1e
from jaxtyping import Array, Int32

from jaxprot.engine import _circle

_MIDDLE = 4.0


def _peak_series() -> list[float]:
    """A polynomial in t = (κ − 4)/(κ + 4) for the von Mises peak over √(κ + 1)."""

    def ratio(t: np.ndarray) -> np.ndarray:
        kappa = _MIDDLE * (1 + t) / (1 - t)
        return 1 / (2 * math.pi * scipy.special.i0e(kappa) * np.sqrt(kappa + 1))

    chebyshev = np.polynomial.Chebyshev.interpolate(ratio, 19)
    return list(map(float, chebyshev.convert(kind=np.polynomial.Polynomial).coef.real))


_PEAK_SERIES = _peak_series()


@jax.custom_jvp
def von_mises_peak(kappa: Array) -> Array:
    """The von Mises density at its centre, 1/(2π exp(−κ) I0(κ))."""
    if _circle.in_float64():
        return 1 / (2 * math.pi * i0e(kappa))
    t = (kappa - _MIDDLE) / (kappa + _MIDDLE)
    even, odd = (_polynomial(_PEAK_SERIES[first::2], t * t) for first in (0, 1))
    return (even + t * odd) * jnp.sqrt(kappa + 1)


@von_mises_peak.defjvp
def _slope_of_peak(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # JAX's own i0e has a kink at 0, where it takes the slope to be 0; kappa is never negative.
    (kappa,), (change,) = primals, tangents
    peak = von_mises_peak(kappa)
    return peak, peak * (1 - i1e(kappa) / i0e(kappa)) * change


def von_mises_shape(kappa: Array, turn: Int32[Array, "*shape"]) -> Array:
    """The von Mises density over its peak; 2 sin² for 1 − cos keeps a large kappa precise."""
    return jnp.exp(-2 * kappa * _circle.sin(turn >> 1) ** 2)


def tanh(x: Array) -> Array:
    """For x ≥ 0."""
    if _circle.in_float64():
        return jnp.tanh(x)
    small, decay = jnp.minimum(x, 0.2), jnp.exp(-2 * x)
    series = small * _polynomial([1, -1 / 3, 2 / 15, -17 / 315, 62 / 2835], small * small)
    return jnp.where(x < 0.2, series, (1 - decay) / (1 + decay))


def _polynomial(coefficients: list[float], x: Array) -> Array:
    total = jnp.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total
