"""Observing and summarising many sets of tracks, in chunks of one shape that compile once."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxprot_inference._summaries import statistics as _summaries
from jaxprot_inference._summaries.observed import Design, observe
from jaxprot_inference._threads import in_parallel

_POINTS_PER_CHUNK = 2**15
_POINTS_PER_BATCH = 2**21


def summarise(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Summaries of each set; both arrays begin with the axes (sets, cells, frames)."""
    n_sets, n_cells, _ = seen.shape
    scale = typical_steps(positions, seen)
    sums = cell_sums(_by_cell(positions), _by_cell(seen), np.repeat(scale, n_cells))
    by_set = {name: part.reshape(n_sets, n_cells, *part.shape[1:]) for name, part in sums.items()}
    return _summaries.combine(by_set, scale)


def typical_steps(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The length that each set's summaries are measured in."""
    sums = _in_chunks(_step_sums, _by_cell(positions), _by_cell(seen))
    roots, steps = sums.reshape(*seen.shape[:2], 2).sum(1).T
    # The floor is for a simulation whose cells all stay on their grid points.
    return np.maximum((roots / np.maximum(steps, 1)) ** 2, 1e-4)


def cell_sums(paths: np.ndarray, seen: np.ndarray, scales: np.ndarray) -> dict[str, np.ndarray]:
    """Each cell's terms of the summaries' sums; all three arrays have a first axis of cells."""
    return _in_chunks(_cell_sums, paths, seen, scales)


def split(items: np.ndarray, points_in_each: int) -> list[np.ndarray]:
    """Batches of sets or of cells that are small enough to hold in memory."""
    return np.array_split(
        items, min(len(items), 1 + len(items) * points_in_each // _POINTS_PER_BATCH)
    )


def record(
    rng: np.random.Generator, paths: np.ndarray, values: dict[str, Any], design: Design
) -> np.ndarray:
    """True paths (sets, cells, frames, 2) as recorded, each set with its own `values`."""
    n_sets, n_cells, n_frames, _ = paths.shape
    settings = (values["noise"], values["speed_variation"], design.grid)
    recorded = _in_chunks(
        _observe,
        paths.reshape(-1, n_frames, 2),
        rng.integers(2**32, size=(n_sets * n_cells, 2), dtype=np.uint32),
        *(np.repeat(np.broadcast_to(v, n_sets), n_cells).astype(np.float32) for v in settings),
    )
    return recorded[:, :n_frames].reshape(paths.shape)


def _by_cell(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1, *array.shape[2:])


@jax.jit
@jax.vmap
def _observe(path: jax.Array, seed: jax.Array, *settings: jax.Array) -> jax.Array:
    return observe(jax.random.wrap_key_data(seed, impl="threefry2x32"), path, *settings)


_step_sums = jax.jit(jax.vmap(_summaries.step_sums))
_cell_sums = jax.jit(jax.vmap(lambda path, seen, scale: _summaries.cell_sums(path / scale, seen)))


def _in_chunks(function: Callable[..., Any], paths: np.ndarray, *others: np.ndarray) -> Any:
    """Map a function over cells on every core, padding cells and frames to a round shape."""
    n_cells, n_frames = paths.shape[:2]
    width = 8 * -(-max(n_frames, _summaries.FEWEST_FRAMES) // 8)
    height = max(1, _POINTS_PER_CHUNK // width)

    def padded(array: np.ndarray, first: int) -> np.ndarray:
        part = array[first : first + height]
        by_frame = array is paths or array.dtype == bool
        shape = (height, width, *part.shape[2:]) if by_frame else (height, *part.shape[1:])
        chunk = np.zeros(shape, np.float32 if part.dtype.kind == "f" else part.dtype)
        chunk[tuple(map(slice, part.shape))] = part
        return chunk

    def run(first: int) -> Any:
        return jax.device_get(function(*(padded(array, first) for array in (paths, *others))))

    parts = in_parallel(run, range(0, n_cells, height))
    return jax.tree.map(lambda *each: np.concatenate(each)[:n_cells], *parts)
