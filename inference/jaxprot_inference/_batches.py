"""Many cells, in batches that fit in memory and in blocks of one shape that compile once."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

_POINTS_PER_BATCH = 2**21


def spread_over(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many of the items, evenly spaced."""
    n = min(len(items), most)
    return [items[(2 * index + 1) * len(items) // (2 * n)] for index in range(n)]


def split(items: np.ndarray, points_in_each: int) -> list[np.ndarray]:
    """Batches of sets or of cells that are small enough to hold in memory."""
    return np.array_split(
        items, min(len(items), 1 + len(items) * points_in_each // _POINTS_PER_BATCH)
    )


def longest_first(lengths: np.ndarray, size: int) -> list[np.ndarray]:
    """Groups of `size` cells of like length; the last is filled up with its last cell again."""
    order = np.argsort(-lengths, kind="stable")
    return list(np.pad(order, (0, -len(order) % size), "edge").reshape(-1, size))


def block(array: np.ndarray, rows: np.ndarray, first: int, n_frames: int) -> np.ndarray:
    """These rows of an array (cells, frames) from a first frame on, padded with zeros."""
    part = array[rows, first : first + n_frames]
    if part.shape[1] == n_frames:
        return part
    whole = np.zeros((len(rows), n_frames), array.dtype)
    whole[:, : part.shape[1]] = part
    return whole


def as_points(positions: np.ndarray) -> np.ndarray:
    """Positions (..., frames, 2) as x + iy, with the axes (cells, frames)."""
    pairs = np.ascontiguousarray(positions, np.float32)
    return pairs.view(np.complex64).reshape(-1, positions.shape[-2])
