"""The steps of tracks, worked out once for all the checks."""

import numpy as np

from jaxprot._wording import listed
from jaxprot.tracks._data.lags import Lags, as_complex, movie_frames
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown


class Motion:
    """Positions and steps are complex numbers."""

    def __init__(self, tracks: Tracks) -> None:
        lags = Lags(tracks)
        self.tracks, self.owner, self.steps = tracks, lags.owner, lags.steps()
        self.places = as_complex(tracks.positions)
        self.sizes = np.abs(self.steps)
        self.known = np.flatnonzero(~np.isnan(self.sizes))
        self.moving = np.flatnonzero(self.sizes > 0)
        self.n_steps = np.bincount(self.owner[self.known], minlength=len(tracks))
        self.frames = movie_frames(tracks) if len(tracks) else np.zeros(0)
        self.length_unit = shown(tracks.space_unit, "length")

    def sums(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.owner[points], values, len(self.tracks))

    def name(self, indices: np.ndarray) -> str:
        return listed([self.tracks.ids[index] for index in indices], 5)
