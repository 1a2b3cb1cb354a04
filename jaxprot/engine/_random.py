"""Random numbers addressed by cell and step, so that a path does not depend on where it is run."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, UInt32

from jaxprot.engine._machine import Once

_MULTIPLIER = 0xD256D193
_KEY_STEP = 0x9E3779B9


def philox(key: Array, left: Array, right: Array, once: Once) -> tuple[Array, Array]:
    """Philox2x32-10 (Salmon, Moraes, Dror and Shaw, 2011) of the counter (left, right).

    `jax.random` cannot start a stream at a given counter, and the default generator there costs
    several times more on a CPU.
    """
    with jax.enable_x64(True):
        # Each word sits in the low half of a longer one, whose product holds both of its halves.
        key, left, right = (word.astype(jnp.uint64) for word in (key, left, right))
        # Many counters share the first product. A core overlaps short chains better than long ones.
        product = left * _MULTIPLIER
        left, right = once((product >> 32) ^ key) ^ right, once(product)
        for first in (1, 4, 7):
            for number in range(first, first + 3):
                product = (left & 0xFFFFFFFF) * _MULTIPLIER
                left, right = (product >> 32) ^ ((key + number * _KEY_STEP) ^ right), product
            right = once((left << 32) | (right & 0xFFFFFFFF))
            left = right >> 32
        return left.astype(jnp.uint32), right.astype(jnp.uint32)


def words(stream: Any, counter: UInt32[Array, "*shape"], once: Once) -> tuple[Array, Array]:
    """The two random words at each of these places in one cell's stream."""
    return philox(stream[0], stream[1], counter, once)


def uniform(word: UInt32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Uniform on (0, 1], with 31 bits of resolution near 0."""
    return abs(word.astype(jnp.int32).astype(float) + 0.5) * 2.0**-31


def symmetric_uniform(word: UInt32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Uniform on the open interval (-1, 1), in steps that float32 holds exactly."""
    return ((word.astype(jnp.int32) >> 8).astype(float) + 0.5) * 2.0**-23


def below(word: UInt32[Array, "*shape"], n: Array) -> Array:
    """A uniform integer from 0 to n - 1, or 0 if n is 0."""
    # `lax.mulhi` would do, but jax 0.10 cannot compile it under `shard_map`.
    with jax.enable_x64(True):
        return ((word.astype(jnp.uint64) * n.astype(jnp.uint32).astype(jnp.uint64)) >> 32).astype(
            jnp.int32
        )
