"""Many cells, in batches that fit in memory and in arrays of one shape that compile once."""

from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import numpy as np

from jaxprot._plumbing import aligned, default_platform, device_memory

Item = TypeVar("Item")

# The usual room for a batch, in which no track counts for fewer frames than these.
POINTS, FEWEST_FRAMES = 2**21, 128
# Two batches are under way at once, in up to a quarter of an accelerator's memory.
_BYTES_PER_POINT, _MOST_POINTS = 80, 2**26
# The cells that lie side by side on a CPU, which a batch of long tracks should fill.
CPU_LANES = 256


def spread_over(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spaced."""
    n = min(len(items), most)
    return [items[(2 * index + 1) * len(items) // (2 * n)] for index in range(n)]


def room_for(n: int, least: int) -> int:
    """`least`, doubled until it holds n: so arrays come in few shapes, and compile seldom."""
    return least << ((max(n, 1) - 1) // least).bit_length()


def most_points() -> int:
    """In a batch. An accelerator waits for each one's slowest cell, so it gets few large ones."""
    if default_platform() == "cpu":
        return POINTS
    affordable = device_memory() // (8 * _BYTES_PER_POINT)
    return min(_MOST_POINTS, room_for(affordable // 2 + 1, POINTS))


def points_for(n_cells: int, n_frames: int) -> int:
    """The room for a batch: the usual, or else the most, unless a single set needs more."""
    n = n_cells * room_for(n_frames, FEWEST_FRAMES)
    return POINTS if n <= POINTS else room_for(n, most_points())


def split(items: np.ndarray, n_cells: int, n_frames: int, fewest: int = 1) -> list[np.ndarray]:
    """Batches of items of so many cells each, that fit in the most room if one item does."""
    n_frames = room_for(n_frames, FEWEST_FRAMES)
    room = max(most_points(), min(CPU_LANES * n_frames, 4 * POINTS))
    in_each = max(1, room // (n_cells * n_frames))
    return np.array_split(items, min(len(items), max(fewest, -(-len(items) // in_each))))


def filled(array: Any, size: int) -> Any:
    """As one row of this size, with anything at its end; a device's array stays there."""
    if array.size == size:
        return array.ravel()
    if isinstance(array, jax.Array):
        return jax.numpy.pad(array.ravel(), (0, size - array.size))
    whole = aligned((size,), array.dtype)
    whole[: array.size] = array.ravel()
    return whole


def longest_first(lengths: np.ndarray, size: int) -> list[np.ndarray]:
    """Groups of `size` cells of like length; the last is filled up with its last cell again."""
    order = np.argsort(-lengths, kind="stable")
    return list(np.pad(order, (0, -len(order) % size), "edge").reshape(-1, size))


def as_points(positions: np.ndarray) -> np.ndarray:
    """Positions (..., frames, 2) as x + iy, with the axes (cells, frames)."""
    pairs = np.ascontiguousarray(positions, np.float32)
    return pairs.view(np.complex64).reshape(-1, positions.shape[-2])
