"""What the microscope makes of true paths, for every model: gaps, noise and a grid.

Gaps are the design's `seen`, which goes wherever the recorded positions go.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxprot_inference._batches import in_chunks, split
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model


def film(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, which draws were finished and their tracks (sets, cells, frames, 2)."""
    # Costly cells go first and together, so that few lanes wait for them at the end of a batch.
    order = np.argsort(-model.cost(latents, design), kind="stable")
    for draws in split(order, design.seen.size):
        paths, finished = model.paths(rng, latents[draws], design)
        yield draws[finished], record(rng, paths, model.values(latents[draws]), design)[finished]


def record(
    rng: np.random.Generator, paths: np.ndarray, values: Mapping[str, Any], design: Design
) -> np.ndarray:
    """True paths (sets, cells, frames, 2) as recorded, each set with its own `values`."""
    n_sets, n_cells, n_frames, _ = paths.shape
    settings = (values["noise"], values["speed_variation"], design.grid)
    recorded = in_chunks(
        _record_cells,
        paths.reshape(-1, n_frames, 2),
        rng.integers(2**32, size=(n_sets * n_cells, 2), dtype=np.uint32),
        *(np.repeat(np.broadcast_to(v, n_sets), n_cells).astype(np.float32) for v in settings),
    )
    return recorded[:, :n_frames].reshape(paths.shape)


def _record_cell(
    key: jax.Array,
    path: Float[Array, "frames 2"],
    noise: Float[Array, ""],
    speed_variation: Float[Array, ""],
    grid: Float[Array, ""],
) -> Float[Array, "frames 2"]:
    """One cell's true path as it would be recorded."""
    speed_key, noise_key, offset_key = jax.random.split(key, 3)
    path = path * jnp.exp(speed_variation * jax.random.normal(speed_key, dtype=path.dtype))
    blurred = path + noise * jax.random.normal(noise_key, path.shape, path.dtype)
    # A cell starts anywhere between grid lines.
    offset = jax.random.uniform(offset_key, (1, 2), path.dtype)
    rounded = grid * jnp.round(blurred / jnp.where(grid > 0, grid, 1) + offset)
    return jnp.where(grid > 0, rounded, blurred)


@jax.jit
@jax.vmap
def _record_cells(path: jax.Array, seed: jax.Array, *settings: jax.Array) -> jax.Array:
    return _record_cell(jax.random.wrap_key_data(seed, impl="threefry2x32"), path, *settings)
