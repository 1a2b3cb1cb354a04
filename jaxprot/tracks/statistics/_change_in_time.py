"""Whether the cells' speed or direction changes during a movie, and when.

At each moment, every cell's steps after it are set against its own before it. The cells are
independent, so flipping their signs at random shows how large the greatest such difference gets by
chance (a wild bootstrap), whatever the tracks' lengths and starts.

Short tracks leave few cells on both sides of any moment. So all the later steps are set against the
earlier too. That also shows which cells come and go, and counts only if those few agree.
"""

import dataclasses
import weakref

import numpy as np

from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks.statistics._before_and_after import (
    FEWEST_FRAMES,
    Contrast,
    Moments,
    Steps,
    steps_of,
)

# For each of the two contrasts, of speed and again of direction.
_LEVEL = 0.01
# The score that the cells' own changes must have, where other cells have chosen the moment.
_AGREES = 2.3
# Most real movies drift a little. Less than this, in log speed or in heading, would mislead no fit.
_LEAST_CHANGE = 0.1
_MOST_CELLS = 2000
_FLIPS, _FLIPS_AT_ONCE, _RESAMPLES = 999, 111, 200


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
    if len(np.unique(steps.frames)) < 2 * FEWEST_FRAMES or not steps.moves.any():
        return None
    moments, roots = Moments(steps), np.sqrt(abs(steps.moves))
    # Each cell's speeds are taken over its own, so that the fastest do not decide.
    own = np.bincount(steps.cells, roots) / np.bincount(steps.cells) + 0.05 * roots.mean()
    measures = {"speed": (roots, own), "direction": (steps.headings, np.ones(len(own)))}
    rng, found = np.random.default_rng(0), []
    for what, (values, scales) in measures.items():
        within = moments.contrast(values / scales[steps.cells], within=True)
        for contrast in (within, moments.contrast(values, within=False)):
            if not _beyond_chance(rng, contrast, len(own)):
                continue
            best, *resampled = _best_moments(rng, contrast, len(own))
            score = abs(contrast.scores[best])
            agreement = np.real(within.scores[best] * np.conj(contrast.scores[best])) / score
            agreed = agreement >= _AGREES or within.weights(moments.all_cells)[best] < 1e-6
            size = moments.ratio(best) if what == "speed" else moments.turn(best)
            least = (abs(np.log(size)) if what == "speed" else size) * (1 - 2 / score)
            if agreed and least >= _LEAST_CHANGE:
                time, low, high = moments.times_of(best, resampled)
                found.append((score, ChangeInTime(time, low, high, what, float(size))))
                break
    return max(found, key=lambda each: each[0])[1] if found else None


def _beyond_chance(rng: np.random.Generator, contrast: Contrast, n_cells: int) -> bool:
    """Whether the greatest score of any moment is seldom reached by cells with random signs."""
    reached = 1
    for _ in range(_FLIPS // _FLIPS_AT_ONCE):
        signs = rng.choice([-1.0, 1.0], (_FLIPS_AT_ONCE, n_cells))
        greatest = np.max(abs(contrast.pulls(signs)) / contrast.spread, axis=1)
        reached += np.sum(greatest >= abs(contrast.scores).max() - 1e-6)
        if reached > _LEVEL * (_FLIPS + 1):
            return False
    return True


def _best_moments(rng: np.random.Generator, contrast: Contrast, n: int) -> np.ndarray:
    """Where a step explains most: in these `n` cells, and then in each resample of them."""
    counts = np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)])
    return np.argmax(abs(contrast.pulls(counts)) ** 2 / (contrast.weights(counts) + 1e-6), axis=1)
