"""Pairs of points a given number of frames apart."""

import numpy as np

from jaxprot.tracks._data.ragged import at_start, owners
from jaxprot.tracks._data.tracks import Tracks


class Lags:
    """Finds pairs by frame and never by row, in memory proportional to the points."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        self.owner = owners(tracks.offsets)
        # Laying the tracks end to end in time makes one sorted array to search.
        waits = np.diff(tracks.frames, prepend=0)
        waits[tracks.offsets[:-1]] = 1
        self._clock = np.cumsum(waits)
        self._has_gaps = bool(np.any(waits != 1))

    def pairs(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        """The earlier and the later point of every pair."""
        size = len(self._clock)
        if self._has_gaps:
            later = np.searchsorted(self._clock, self._clock + lag).clip(max=size - 1)
            found = (self._clock[later] == self._clock + lag) & (self.owner[later] == self.owner)
            return np.flatnonzero(found), later[found]
        earlier = np.flatnonzero(self.owner[lag:] == self.owner[: max(size - lag, 0)])
        return earlier, earlier + lag

    def displacements(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        """The earlier point of every pair, and the move to the later as a complex number."""
        earlier, later = self.pairs(lag)
        places = as_complex(self.tracks.positions)
        return earlier, places[later] - places[earlier]

    def in_3d(self, lag: int, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two points of every pair that has both its z, and the move in x, y and z."""
        earlier, later = self.pairs(lag)
        known = ~np.isnan(z[later] - z[earlier])
        earlier, later = earlier[known], later[known]
        places = np.column_stack([self.tracks.positions, z])
        return earlier, later, places[later] - places[earlier]

    def steps(self) -> np.ndarray:
        """For each point, the move to the next frame; NaN if that frame is absent."""
        earlier, moves = self.displacements(1)
        steps = np.full(len(self._clock), np.nan, complex)
        steps[earlier] = moves
        return steps


def movie_frames(tracks: Tracks) -> np.ndarray:
    """Each point's frame, counted from the first frame of any track, as a float."""
    starts = at_start(tracks.times, tracks.offsets)
    return np.rint((starts - starts.min()) / tracks.frame_interval) + tracks.frames


def as_complex(positions: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(positions).view(complex)[:, 0]


def usual_max_lag(tracks: Tracks) -> int:
    """Half the median track, up to 100 frames: beyond it curves rest on few tracks."""
    lengths = tracks.lengths[tracks.lengths > 1]
    if not lengths.size:
        return 1
    span = int(np.median(lengths)) - 1
    return min(max(span // 2, min(span, 4)), 100)
