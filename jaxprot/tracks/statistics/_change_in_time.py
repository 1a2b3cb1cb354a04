"""Whether the cells' speed or direction changes during a movie, and when.

At each moment, every cell's steps after it are set against its own before it. The cells are
independent, so flipping their signs at random shows how large the greatest such difference gets by
chance (a wild bootstrap), whatever the tracks' lengths and starts.

Short tracks leave few cells on both sides of any moment. So all the later steps are set against the
earlier too. That also shows which cells come and go, and counts only if those few agree.
"""

import dataclasses
import weakref
from typing import NamedTuple

import numpy as np

from jaxprot.tracks._data.lags import Lags, movie_frames
from jaxprot.tracks._data.tracks import Tracks

# For each of the two contrasts, of speed and again of direction.
_LEVEL = 0.01
# The score that the cells' own changes must have, where other cells have chosen the moment.
_AGREES = 2.3
# Most real movies drift a little. Less than this, in log speed or in heading, would mislead no fit.
_LEAST_CHANGE = 0.1
# Each side of a change has so many frames, and this share of the steps.
_FEWEST_FRAMES, _LEAST_SHARE = 3, 0.05
_MOST_MOMENTS, _MOST_CELLS = 500, 2000
_FLIPS, _RESAMPLES = 999, 200


@dataclasses.dataclass(frozen=True)
class ChangeInTime:
    """A change that the cells share. A gradual one is placed where it splits the movie best.

    Attributes:
        time: when it happens, on the tracks' clock.
        low: the earlier end of a 90% interval for that.
        high: the later end.
        what: "speed" or "direction".
        size: the speed after over that before, or the length of the change in mean heading.
    """

    time: float
    low: float
    high: float
    what: str
    size: float

    def in_words(self, time_unit: str) -> str:
        """For a sentence."""
        way = f"speed {'rises' if self.size > 1 else 'falls'} to {self.size:.2g} times what it was"
        turn = f"direction changes, by {self.size:.2f} in the mean cosine,"
        when = f"{self.time:.6g} {time_unit} ({self.low:.6g} to {self.high:.6g})"
        return f"the cells' {way if self.what == 'speed' else turn} at about {when}"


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


def change_in_time(tracks: Tracks) -> ChangeInTime | None:
    """The clearest change that is beyond chance, and surely large enough to matter."""
    if tracks not in _found:
        moving = np.flatnonzero(tracks.lengths > 1)
        some = tracks.select(moving[:: max(1, -(-len(moving) // _MOST_CELLS))])
        _found[tracks] = _clearest(steps_of(some)) if len(some) else None
    return _found[tracks]


# The time course, the warnings and a report all ask.
_found: weakref.WeakKeyDictionary[Tracks, ChangeInTime | None] = weakref.WeakKeyDictionary()


def _clearest(steps: Steps) -> ChangeInTime | None:
    if len(np.unique(steps.frames)) < 2 * _FEWEST_FRAMES or not steps.moves.any():
        return None
    moments, roots = _Moments(steps), np.sqrt(abs(steps.moves))
    # Each cell's speeds are taken over its own, so that the fastest do not decide.
    own = np.bincount(steps.cells, roots) / np.bincount(steps.cells) + 0.05 * roots.mean()
    measures = {"speed": (roots, own), "direction": (steps.headings, np.ones(len(own)))}
    rng, found = np.random.default_rng(0), []
    for what, (values, scales) in measures.items():
        within = moments.contrast(values / scales[steps.cells], within=True)
        for contrast in (within, moments.contrast(values, within=False)):
            if np.mean(_by_chance(rng, contrast) >= abs(contrast.scores).max() - 1e-9) > _LEVEL:
                continue
            best, *resampled = _best_moments(rng, contrast)
            score = abs(contrast.scores[best])
            agreement = np.real(within.scores[best] * np.conj(contrast.scores[best])) / score
            agreed = agreement >= _AGREES or not within.weights[:, best].any()
            size = moments.ratio(best) if what == "speed" else moments.turn(best)
            least = (abs(np.log(size)) if what == "speed" else size) * (1 - 2 / score)
            if agreed and least >= _LEAST_CHANGE:
                time, low, high = moments.times_of(best, resampled)
                found.append((score, ChangeInTime(time, low, high, what, float(size))))
                break
    return max(found, key=lambda each: each[0])[1] if found else None


class _Contrast(NamedTuple):
    """After each moment against before it, by least squares."""

    pulls: np.ndarray  # (cells, moments): each cell's part in the change,
    weights: np.ndarray  # and its weight
    scores: np.ndarray  # the change over its standard error


class _Moments:
    """The moments at which the movie can be cut in two. Arrays have the axes (cells, moments)."""

    def __init__(self, steps: Steps) -> None:
        frames, places = np.unique(steps.frames, return_inverse=True)
        stride = -(-len(frames) // _MOST_MOMENTS)
        self._steps, self._places = steps, places // stride
        self.times = (np.bincount(places, steps.times) / np.bincount(places))[::stride]
        self._before, self._after = self._sums(np.ones(len(places)))
        self._later = self._after.sum(axis=0) / len(places)
        numbers = stride * np.arange(len(self.times))
        self._usable = np.minimum(numbers, len(frames) - numbers) >= _FEWEST_FRAMES
        self._usable &= abs(self._later - 0.5) <= 0.5 - _LEAST_SHARE

    def times_of(self, best: int, resampled: list[int]) -> list[float]:
        """With an interval, which reaches at least to the moments on either side."""
        low, high = np.quantile(resampled, [0.05, 0.95], method="nearest")
        return self.times.take(
            [best, min(low, best) - 1, max(high, best) + 1], mode="clip"
        ).tolist()

    def _sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Before each moment, and from it on."""
        sums = np.zeros((self._steps.cells.max() + 1, len(self.times)), values.dtype)
        np.add.at(sums, (self._steps.cells, self._places), values)
        return np.cumsum(sums, axis=1) - sums, np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]

    def contrast(self, values: np.ndarray, within: bool) -> _Contrast:
        """Of each cell against itself, or else of all the later steps against the earlier."""
        share = self._after / (self._before + self._after)
        share = share if within else np.broadcast_to(self._later, share.shape)
        early, late = -share * self._usable, (1 - share) * self._usable
        before, after = self._sums(values - values.mean())
        pulls = early * before + late * after
        # A jolt of the stage or a late frame moves every cell at once, but changes nothing.
        present = -np.diff(self._after, axis=1, append=0)
        frames = np.tril(present.T @ late) + np.triu(present.T @ early, 1)
        jolts = self._shared_variance(values) * np.sum(frames**2, axis=0)
        scores = pulls.sum(axis=0) / np.sqrt(np.sum(abs(pulls) ** 2, axis=0) + jolts + 1e-20)
        return _Contrast(pulls, self._before * early**2 + self._after * late**2, scores)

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
        counts = self._before[:, moment], self._after[:, moment]
        both = counts[0] * counts[1] / (counts[0] + counts[1])
        return [
            np.average(sums[:, moment] / np.maximum(own, 1), weights=both if both.any() else own)
            for sums, own in zip(self._sums(values), counts, strict=True)
        ]

    def ratio(self, moment: int) -> float:
        sizes = abs(self._steps.moves)
        before, after = np.real(self._means(sizes, moment)) + 1e-3 * sizes.mean()
        return after / before

    def turn(self, moment: int) -> float:
        before, after = self._means(self._steps.headings, moment)
        return abs(after - before)


def _by_chance(rng: np.random.Generator, contrast: _Contrast) -> np.ndarray:
    """The greatest score of any moment, for the cells as they are and with random signs."""
    pulls = contrast.pulls
    signs = np.vstack([np.ones(len(pulls)), rng.choice([-1.0, 1.0], (_FLIPS, len(pulls)))])
    return abs(signs @ (pulls / np.sqrt(np.sum(abs(pulls) ** 2, axis=0) + 1e-20))).max(axis=1)


def _best_moments(rng: np.random.Generator, contrast: _Contrast) -> np.ndarray:
    """Where a step explains most: in these cells, and then in each resample of them."""
    (pulls, weights, _), n = contrast, len(contrast.pulls)
    counts = np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)])
    return np.argmax(abs(counts @ pulls) ** 2 / (counts @ weights + 1e-9), axis=1)
