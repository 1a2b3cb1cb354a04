"""Angles and forces as integers.

An angle is an int32 in units of 2⁻³² turns, so it wraps for free. A force is a whole number of
small units, so adding a filopodium and later removing it leaves no rounding error behind.
"""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int32

_RADIANS = 2 * math.pi / 2**32
_QUARTER_TURN = np.int32(2**30)


def in_float64() -> bool:
    """Whether JAX is set to double precision."""
    return jnp.result_type(float) == np.float64


def force_unit() -> float:
    """The integer that stands for the pull of one filopodium."""
    return 2.0**40 if in_float64() else 2.0**16


def max_filopodia() -> int:
    """The most filopodia whose total force, with a margin, fits the integer type."""
    return 1_000_000 if in_float64() else 32_000


def to_radians(angle: Int32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """In [-π, π]."""
    return angle.astype(float) * _RADIANS


def from_radians(radians: Float[Array, "*shape"]) -> Int32[Array, "*shape"]:
    """For any finite angle."""
    turns = radians / (2 * math.pi)
    # Half a turn itself would overflow an int32 before the shift wraps it.
    return jnp.round((turns - jnp.round(turns)) * 2.0**31).astype(jnp.int32) << 1


def from_small_radians(radians: Float[Array, "*shape"]) -> Int32[Array, "*shape"]:
    """For an angle within a turn of 0."""
    return (radians * (0.5 / _RADIANS)).astype(jnp.int32) << 1


def sin(angle: Int32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """The sine to rounding error, as a polynomial: `jnp.sin` does not vectorise on a CPU."""
    return cos(angle - _QUARTER_TURN)


def cos(angle: Int32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """The cosine, likewise."""
    return _sine_within_a_quarter(to_radians(_QUARTER_TURN - abs(angle)))


def sin_of_half(angle: Int32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """And the sine of half of an angle."""
    return _sine_within_a_quarter(angle.astype(float) * (_RADIANS / 2))


def _sine_within_a_quarter(x: Array) -> Array:
    series = jnp.zeros_like(x)
    for term in reversed(range(1, 11 if in_float64() else 6)):
        series = (series + (-1) ** term / float(math.factorial(2 * term + 1))) * (x * x)
    return x + x * series


def pull(angle: Int32[Array, "*shape"]) -> tuple[Array, Array]:
    """The force of a filopodium at this angle, as integers."""
    return _nearest(cos(angle) * force_unit()), _nearest(sin(angle) * force_unit())


def _nearest(value: Array) -> Array:
    """Adding a large number leaves the nearest integer in the lowest bits, with no conversion."""
    large, whole = (
        np.array(1.5 * 2.0 ** jnp.finfo(value.dtype).nmant, value.dtype),
        jnp.result_type(int),
    )
    return (value + large).view(whole) - large.view(whole)
