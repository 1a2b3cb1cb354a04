"""How the cells were filmed and tracked: what is measured from the data, not fitted."""

from typing import NamedTuple

import numpy as np

# Twice the longest lag of any summary.
_FEWEST_FRAMES = 256


def lengths_of(seen: np.ndarray) -> np.ndarray:
    """The frames from each cell's first point to its last."""
    return seen.shape[1] - np.argmax(seen[:, ::-1], axis=1)


class Stage(NamedTuple):
    """The motion that all cells of a movie share."""

    path: np.ndarray  # (frames of the movies, 2)
    starts: np.ndarray  # (cells,): each cell's first frame in that

    def carried(self, n_frames: int) -> np.ndarray:
        """How far it has carried each cell at each of its frames (cells, frames, 2)."""
        frames = self.starts[:, None] + np.arange(n_frames)
        return self.path.take(frames, axis=0, mode="clip") - self.path[self.starts, None]


class Design(NamedTuple):
    """The part of the data that simulations copy, in frames and mean steps."""

    seen: np.ndarray  # (cells, frames): whether each point was recorded
    grid: float  # the spacing that coordinates were rounded to, or 0
    stage: Stage | None = None
    search_radius: float | None = None  # the tracker made no longer step
    cue: float | None = None  # its direction, in radians
    interval: float = 1.0  # between these frames, where the model counts time in others
    flows: bool = False  # whether the moving objects share a motion that the still ones do not

    @property
    def lengths(self) -> np.ndarray:
        return lengths_of(self.seen)

    @property
    def times(self) -> np.ndarray:
        """Each cell's frames, for `simulate`."""
        frames = np.arange(self.seen.shape[1], dtype=float)
        return np.where(frames < self.lengths[:, None], self.interval * frames, np.nan)

    @property
    def drifts(self) -> bool:
        """Whether the cells' moving together is known of already."""
        return self.stage is not None or self.cue is not None or self.flows

    @property
    def n_steps(self) -> int:
        return int(np.sum(self.seen[:, 1:] & self.seen[:, :-1]))

    def cells(self, chosen: np.ndarray) -> "Design":
        """The design of these cells."""
        stage = self.stage and self.stage._replace(starts=self.stage.starts[chosen])
        return self._replace(seen=self.seen[chosen], stage=stage)

    def subset(self, n_cells: int) -> "Design":
        """Fewer cells with the same spread of lengths."""
        if n_cells >= len(self.seen):
            return self
        ranks = ((np.arange(n_cells) + 0.5) * len(self.seen) / n_cells).astype(int)
        return self.cells(np.argsort(self.lengths, kind="stable")[ranks])

    def shortened(self, n_steps: float) -> "Design":
        """The first frames of long tracks, if they hold so many steps and save a third."""
        steps = np.cumsum(np.sum(self.seen[:, 1:] & self.seen[:, :-1], axis=0))
        n_frames = max(_FEWEST_FRAMES, 2 + int(np.searchsorted(steps, n_steps)))
        if 3 * n_frames > 2 * self.seen.shape[1]:
            return self
        return self._replace(seen=self.seen[:, :n_frames])
