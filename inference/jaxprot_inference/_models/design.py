"""Which frames of which cells were recorded, and on what grid."""

from typing import NamedTuple

import numpy as np


class Design(NamedTuple):
    """The part of the data that simulations copy, in frames and mean steps."""

    seen: np.ndarray  # (cells, frames): whether each point was recorded
    grid: float  # the spacing that coordinates were rounded to, or 0

    @property
    def lengths(self) -> np.ndarray:
        """The frames from each cell's first point to its last."""
        return self.seen.shape[1] - np.argmax(self.seen[:, ::-1], axis=1)

    @property
    def times(self) -> np.ndarray:
        """Each cell's frames, for `simulate`."""
        frames = np.arange(self.seen.shape[1], dtype=float)
        return np.where(frames < self.lengths[:, None], frames, np.nan)

    @property
    def n_steps(self) -> int:
        return int(np.sum(self.seen[:, 1:] & self.seen[:, :-1]))

    def subset(self, n_cells: int) -> "Design":
        """Fewer cells with the same spread of lengths."""
        if n_cells >= len(self.seen):
            return self
        ranks = ((np.arange(n_cells) + 0.5) * len(self.seen) / n_cells).astype(int)
        return self._replace(seen=self.seen[np.argsort(self.lengths, kind="stable")[ranks]])
