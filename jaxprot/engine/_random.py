"""Random numbers addressed by cell and step, so that a path does not depend on where it is run."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, UInt32

_MULTIPLIER = 0xD256D193
_KEY_STEP = 0x9E3779B9


def philox(key: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """Philox2x32-10 (Salmon, Moraes, Dror and Shaw, 2011) of the counter (left, right).

    `jax.random` cannot start a stream at a given counter, and the default generator there costs
    several times more on a CPU.
    """
    with jax.enable_x64(True):
        # Each word sits in the low half of a longer one, whose product holds both of its halves.
        key, left, right = (word.astype(jnp.uint64) for word in (key, left, right))
        for _ in range(10):
            product = (left & 0xFFFFFFFF) * _MULTIPLIER
            left, right = (product >> 32) ^ key ^ right, product
            key = key + _KEY_STEP
        return left.astype(jnp.uint32), right.astype(jnp.uint32)


def words(stream: UInt32[Array, "2"], counter: UInt32[Array, "*shape"]) -> UInt32[Array, "*shape"]:
    """The random words at these places in one cell's stream."""
    return philox(stream[0], stream[1], counter)[0]


def spare_words(stream: UInt32[Array, "2"], counter: UInt32[Array, "*shape"]) -> Array:
    """Words that are independent of `words`, for uses that must not affect a path."""
    return philox(stream[0], stream[1], counter)[1]


def uniform(word: UInt32[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Uniform on (0, 1], with 31 bits of resolution near 0."""
    return ((word >> 1).astype(jnp.int32).astype(float) + 0.5) * 2.0**-31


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
