"""Motion that all the cells of a movie share."""

import dataclasses

import numpy as np

from jaxprot._wording import option
from jaxprot.tracks._data.lags import movie_frames
from jaxprot.tracks._data.ragged import within
from jaxprot.tracks._data.tracks import Tracks

# The mean step of fewer cells than this is mostly their own motion.
_FEWEST_CELLS = 5


def _sums_by(group: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(group, column) for column in vectors.T])


def remove_drift(tracks: Tracks) -> Tracks:
    """Subtract each frame's mean step; in frames with few cells, the mean step of the movie."""
    single = within(tracks.offsets) & (np.diff(tracks.frames) == 1)
    if (tracks.lengths > 1).sum() < _FEWEST_CELLS or not single.any():
        raise ValueError(
            f"Drift cannot be told from migration with fewer than {_FEWEST_CELLS} tracks. Leave "
            f"out {option('correct_drift')}."
        )
    frames = movie_frames(tracks)
    steps = np.diff(tracks.positions, axis=0)[single]
    steady = steps.mean(axis=0)
    seen, group, cells = np.unique(frames[:-1][single], return_inverse=True, return_counts=True)
    unsteady = _sums_by(group, steps - steady) / cells[:, None] * (cells >= _FEWEST_CELLS)[:, None]
    travelled = np.concatenate([np.zeros((1, 2)), np.cumsum(unsteady, axis=0)])
    drift = frames[:, None] * steady + travelled[np.searchsorted(seen, frames)]
    note = (
        f"Subtracted the common drift, on average ({steady[0]:.3g}, {steady[1]:.3g}) a frame. "
        "Any migration that the cells share went with it."
    )
    return dataclasses.replace(
        tracks, positions=tracks.positions - drift, notes=(*tracks.notes, note)
    )
