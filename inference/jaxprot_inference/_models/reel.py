"""Tracks as they lie on the device, between the camera and the summaries.

Cells of like length lie side by side in a strip, with a row for each frame, and the strips follow
one another in one array. Loops over it are told how much is in use, so one shape serves all tracks.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxprot._plumbing import default_platform
from jaxprot_inference._batches import (
    CPU_LANES,
    FEWEST_FRAMES,
    as_points,
    longest_first,
    points_for,
    room_for,
)
from jaxprot_inference._models.design import lengths_of

# A strip's rows are a multiple of this, and a reader may look so far beyond the last.
BLOCK, REACH = 16, 96
_ACCELERATOR_LANES = 4096


class Strips(NamedTuple):
    """Where the cells lie, counted through all the sets."""

    cells: np.ndarray  # (strips, lanes); the last in use is filled up with its last cell again
    firsts: np.ndarray  # (strips + 1,): the rows at which they begin
    n_used: Any

    def of(self, values: np.ndarray) -> np.ndarray:
        """Each lane's value, from each cell's."""
        lanes = np.zeros(self.cells.shape, np.float32 if values.dtype.kind == "f" else np.int32)
        lanes[: self.n_used] = values[self.cells[: self.n_used]]
        return lanes

    def first_points(self, n_cells: int) -> np.ndarray:
        """Where each cell begins in the flattened array."""
        strips, lanes = np.divmod(np.argsort(self.cells.ravel()[:n_cells]), self.cells.shape[1])
        return self.firsts[strips] * self.cells.shape[1] + lanes

    @property
    def n_rows(self) -> int:
        return room_for(int(self.firsts[-1]) + REACH, 5 * FEWEST_FRAMES * len(self.cells) // 4)


def strips_for(seen: np.ndarray, n_sets: int) -> Strips:
    lanes = CPU_LANES if default_platform() == "cpu" else _ACCELERATOR_LANES
    lengths = np.tile(lengths_of(seen), n_sets)
    used = np.array(longest_first(lengths, lanes), np.int32)
    spare = points_for(len(lengths), seen.shape[1]) // (FEWEST_FRAMES * lanes) - len(used)
    ends = np.cumsum(-(-lengths[used[:, 0]] // BLOCK) * BLOCK)
    firsts = np.pad(np.append(0, ends), (0, spare), "edge").astype(np.int32)
    return Strips(np.pad(used, ((0, spare), (0, 0))), firsts, np.int32(len(used)))


class Reel(NamedTuple):
    points: jax.Array  # (rows, lanes): x + iy, NaN where not seen
    strips: Strips
    shape: tuple[int, int, int]  # sets, cells and frames

    def tracks(self) -> np.ndarray:
        """On the host, as (sets, cells, frames, 2); NaN where not seen."""
        (cells, firsts, n_used), (n_sets, n_cells, n_frames) = self.strips, self.shape
        points = np.asarray(self.points)
        found = np.full((n_sets * n_cells, n_frames), complex(np.nan, np.nan), np.complex64)
        for own, first, end in zip(cells[:n_used], firsts, firsts[1:], strict=False):
            # Where a cell fills several lanes its first counts, so that is written last.
            found[own[::-1], : end - first] = points[first:end][:n_frames, ::-1].T
        return found.view(np.float32).reshape(*self.shape, 2)


def wound(positions: np.ndarray, seen: np.ndarray) -> Reel:
    """From positions (sets, cells, frames, 2) that all have the same frames."""
    strips, tracks = strips_for(seen, len(positions)), as_points(positions)
    points = np.zeros((strips.n_rows, strips.cells.shape[1]), np.complex64)
    points[: strips.firsts[-1]] = np.nan
    for own, first, end in zip(
        strips.cells[: strips.n_used], strips.firsts, strips.firsts[1:], strict=False
    ):
        part = np.where(seen[own % len(seen), : end - first], tracks[own, : end - first], np.nan)
        points[first : first + part.shape[1]] = part.T
    return Reel(jax.device_put(points), strips, (len(positions), len(seen), seen.shape[1]))
