"""The engine's random numbers, for the camera and the walks. Each has an address of its own."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, UInt32

from jaxprot._plumbing import normals, stored, words


class Dice(NamedTuple):
    """For some frames of one strip. Each `purpose` has other numbers."""

    seed: UInt32[Array, "2"]
    frames: Array
    n_lanes: int

    def words(self, purposes: list[int]) -> tuple[Array, Array]:
        """Two arrays (purposes, frames, lanes)."""
        keys = self.seed[0] + np.array(purposes, np.uint32)[:, None, None]
        lanes = self.seed[1] + np.arange(self.n_lanes, dtype=np.uint32)[None, None]
        return words((keys, lanes), self.frames.astype(jnp.uint32)[None, :, None], once)

    def normals(self, purposes: list[int]) -> Complex[Array, "purposes frames lanes"]:
        """Both parts are standard normal."""
        return lax.complex(*normals(*self.words(purposes), once))


def seeds_for(rng: np.random.Generator, n_strips: int) -> np.ndarray:
    return rng.integers(2**32, size=(n_strips, 2), dtype=np.uint32)


def once(value: Any) -> Any:
    """The end of a stage of the work, as the engine has them."""
    return lax.platform_dependent(value, cpu=stored, default=lambda same: same)
