"""Many cells, in batches that fit in memory and in chunks of one shape that compile once."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxprot_inference._threads import in_parallel

_POINTS_PER_CHUNK = 2**15
_POINTS_PER_BATCH = 2**21
# Room for the longest lag that a summary takes.
_FEWEST_FRAMES = 33


def split(items: np.ndarray, points_in_each: int) -> list[np.ndarray]:
    """Batches of sets or of cells that are small enough to hold in memory."""
    return np.array_split(
        items, min(len(items), 1 + len(items) * points_in_each // _POINTS_PER_BATCH)
    )


def in_chunks(function: Callable[..., Any], paths: np.ndarray, *others: np.ndarray) -> Any:
    """Map a function over cells on every core, padding cells and frames to a round shape."""
    n_cells, n_frames = paths.shape[:2]
    width = 8 * -(-max(n_frames, _FEWEST_FRAMES) // 8)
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
