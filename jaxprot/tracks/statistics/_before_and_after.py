"""The steps after each moment of a movie, set against those before it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from jaxprot.tracks._data.lags import Lags, movie_frames
from jaxprot.tracks._data.ragged import at_start, offsets_from
from jaxprot.tracks._data.tracks import Tracks

# Each side of a moment has so many frames, and this share of the steps.
FEWEST_FRAMES, _LEAST_SHARE = 3, 0.05
_MOST_MOMENTS = 500

# From rows of weights on the cells to the weighted sums of a value of theirs, at each moment.
_Summed = Callable[[np.ndarray], np.ndarray]


class Steps(NamedTuple):
    """Every step of one frame."""

    cells: np.ndarray
    frames: np.ndarray  # of the movie
    times: np.ndarray  # at which each begins
    moves: np.ndarray  # x + iy

    @property
    def headings(self) -> np.ndarray:
        return self.moves / np.maximum(abs(self.moves), 1e-300)


def steps_of(tracks: Tracks) -> Steps:
    lags = Lags(tracks)
    points, moves = lags.displacements(1)
    cells = np.cumsum(np.diff(lags.owner[points], prepend=-1) > 0) - 1
    frames = movie_frames(tracks)[points] if points.size else points
    return Steps(cells, frames, tracks.times[points], moves)


class Contrast(NamedTuple):
    """After each moment against before it, by least squares."""

    pulls: _Summed  # each cell's part in the change,
    weights: _Summed  # and its weight
    spread: np.ndarray  # the root of the sum of the squared pulls
    scores: np.ndarray  # the change over its standard error


class Moments:
    """The moments at which the movie can be cut in two.

    What a cell has done before a moment changes only when it steps. So it is held for each step,
    and memory follows the steps, not the cells times the moments.
    """

    def __init__(self, steps: Steps) -> None:
        frames, places = np.unique(steps.frames, return_inverse=True)
        stride = -(-len(frames) // _MOST_MOMENTS)
        self._steps, self._places = steps, places // stride
        self.times = (np.bincount(places, steps.times) / np.bincount(places))[::stride]
        self._of_cells, self._of_places = np.bincount(steps.cells), np.bincount(self._places)
        self._offsets = offsets_from(self._of_cells)
        self.all_cells = np.ones(len(self._of_cells))
        self._earlier = offsets_from(self._of_places)[:-1] / len(places)
        numbers = stride * np.arange(len(self.times))
        self._usable = np.minimum(numbers, len(frames) - numbers) >= FEWEST_FRAMES
        self._usable &= abs(self._earlier - 0.5) <= 0.5 - _LEAST_SHARE

    def times_of(self, best: int, resampled: list[int]) -> list[float]:
        """With an interval, which reaches at least to the moments on either side."""
        low, high = np.quantile(resampled, [0.05, 0.95], method="nearest")
        return self.times.take(
            [best, min(low, best) - 1, max(high, best) + 1], mode="clip"
        ).tolist()

    def _so_far(self, values: np.ndarray) -> np.ndarray:
        """For each step, the sum over its cell's steps up to it."""
        sums = np.cumsum(values)
        return sums - at_start(sums - values, self._offsets)

    def _table(self, values: np.ndarray) -> "scipy.sparse.csr_array":
        """The steps' values, added up by cell and by the moment that they follow."""
        return scipy.sparse.csr_array((values, (self._steps.cells, self._places)))

    def _summed(self, so_far: np.ndarray) -> _Summed:
        """Of a value that each cell takes on with each step, and that is 0 before its first."""
        changes, firsts = np.diff(so_far, prepend=0), self._offsets[:-1]
        changes[firsts] = so_far[firsts]
        table = self._table(changes)

        def summed(weights: np.ndarray) -> np.ndarray:
            sums = weights @ table
            sums = sums.toarray() if scipy.sparse.issparse(sums) else sums
            return np.cumsum(sums, axis=-1) - sums

        return summed

    def contrast(self, values: np.ndarray, within: bool) -> Contrast:
        """Of each cell against itself, or else of all the later steps against the earlier.

        A cell's pull is the share of its total that is due before the moment, less what came then.
        """
        cells, ones = self._steps.cells, np.ones(len(values))
        n_before, before = self._so_far(ones), self._so_far(values - values.mean())
        totals = before[self._offsets[1:] - 1]
        # That share is of the cell's own steps, or of all the steps.
        own, common = within * n_before / self._of_cells[cells], (not within) * self._earlier
        parts = own * totals[cells] - before
        of_parts, of_steps = self._summed(parts), self._summed(n_before * (1 - own))

        def pulls(counts: np.ndarray) -> np.ndarray:
            return self._usable * (of_parts(counts) + np.multiply.outer(counts @ totals, common))

        def weights(counts: np.ndarray) -> np.ndarray:
            of_all = np.multiply.outer(counts @ self._of_cells, common**2)
            return self._usable * (of_steps(counts) * (1 - 2 * common) + of_all)

        squares = self._summed(abs(parts) ** 2)(self.all_cells) + common * (
            2 * self._summed(np.real(parts * np.conj(totals[cells])))(self.all_cells)
            + common * np.sum(abs(totals) ** 2)
        )
        # Where no cell pulls, rounding leaves a trace in both sums.
        squares += 1e-9 * squares.max() + 1e-20
        # A jolt of the stage or a late frame moves every cell at once, but changes nothing.
        frames = self._of_places[:, None] * (common - np.triu(np.ones((len(common),) * 2), 1))
        frames += self._summed(own)(self._table(ones).T) if within else 0
        jolts = self._shared_variance(values) * np.sum(frames**2, axis=0)
        scores = pulls(self.all_cells) / np.sqrt(squares + jolts)
        return Contrast(pulls, weights, np.sqrt(squares), scores)

    def _shared_variance(self, values: np.ndarray) -> float:
        """That of a frame's own part, from how alike the cells' changes between frames are."""
        same = (np.diff(self._steps.cells) == 0) & (np.diff(self._steps.frames) == 1)
        frames = np.unique(self._steps.frames[1:][same], return_inverse=True)[1]
        changes, counts = np.diff(values)[same], np.bincount(frames)
        totals = np.bincount(frames, changes.real) + 1j * np.bincount(frames, changes.imag)
        between_cells = np.sum(abs(totals) ** 2) - np.sum(abs(changes) ** 2)
        return max(between_cells, 0) / max(2 * np.sum(counts * (counts - 1)), 1)

    def _means(self, values: np.ndarray, moment: int) -> list[complex]:
        """Before and after, over the same cells with the same weights if any are seen in both."""
        cells, sides = self._steps.cells, (self._places < moment, self._places >= moment)
        counts = [np.bincount(cells, side) for side in sides]
        both = counts[0] * counts[1] / self._of_cells
        return [
            np.average(values, weights=side * (both / np.maximum(own, 1))[cells])
            if both.any()
            else values[side].mean()
            for side, own in zip(sides, counts, strict=True)
        ]

    def ratio(self, moment: int) -> float:
        sizes = abs(self._steps.moves)
        before, after = np.real(self._means(sizes, moment)) + 1e-3 * sizes.mean()
        return after / before

    def turn(self, moment: int) -> float:
        before, after = self._means(self._steps.headings, moment)
        return abs(after - before)
