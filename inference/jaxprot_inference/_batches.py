"""Many cells, in batches that fit in memory and in arrays of one shape that compile once."""

from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import numpy as np

Item = TypeVar("Item")

# The usual room for a batch, in which no track counts for fewer frames than these.
POINTS, FEWEST_FRAMES = 2**21, 128


def spread_over(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spaced."""
    n = min(len(items), most)
    return [items[(2 * index + 1) * len(items) // (2 * n)] for index in range(n)]


def room_for(n: int, least: int) -> int:
    """`least`, doubled until it holds n: so arrays come in few shapes, and compile seldom."""
    return least << ((max(n, 1) - 1) // least).bit_length()


def split(items: np.ndarray, n_cells: int, n_frames: int, fewest: int = 1) -> list[np.ndarray]:
    """Batches of items of so many cells each, that fit in the usual arrays if one item does."""
    in_each = max(1, POINTS // (n_cells * room_for(n_frames, FEWEST_FRAMES)))
    return np.array_split(items, min(len(items), max(fewest, -(-len(items) // in_each))))


def filled(array: Any, size: int) -> Any:
    """As one row of this size, with zeros at its end; a device's array stays there."""
    if isinstance(array, jax.Array):
        return jax.numpy.pad(array.ravel(), (0, size - array.size))
    whole = np.zeros(size, array.dtype)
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
