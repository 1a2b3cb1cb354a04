"""Random numbers addressed by cell and step, so that a path does not depend on where it is run."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, UInt32

_MULTIPLIER = 0xD256D193
_KEY_STEP = 0x9E3779B9


def philox(key: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """Philox2x32-10 (Salmon, Moraes, Dror and Shaw, 2011) of the counter (left, right).

    `jax.random` cannot start a stream at a given counter, and the default generator there costs
    several times more on a CPU.
    """

    def five_rounds(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        # Each word sits in the low half of a longer one, whose product holds both of its halves.
        key, both = state
        left, right = both >> 32, both
        for _round in range(5):
            product = (left & 0xFFFFFFFF) * _MULTIPLIER
            left, right, key = (product >> 32) ^ key ^ right, product, key + _KEY_STEP
        return (key, (left << 32) | (right & 0xFFFFFFFF)), None

    with jax.enable_x64(True):
        key, left, right = (word.astype(jnp.uint64) for word in (key, left, right))
        # A loop's result is stored. Without one, XLA would run all the rounds again for each word.
        (_, both), _ = lax.scan(five_rounds, (key, (left << 32) | right), length=2)
        return (both >> 32).astype(jnp.uint32), both.astype(jnp.uint32)


def words(stream: UInt32[Array, "2"], counter: UInt32[Array, "*shape"]) -> tuple[Array, Array]:
    """The two random words at each of these places in one cell's stream."""
    return philox(stream[0], stream[1], counter)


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
