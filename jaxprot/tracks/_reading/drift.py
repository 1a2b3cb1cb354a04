"""Motion that all the cells of a movie share."""

import dataclasses

import numpy as np

from jaxprot._wording import counted, listed, option
from jaxprot.tracks._data.lags import movie_frames
from jaxprot.tracks._data.ragged import within
from jaxprot.tracks._data.tracks import Tracks

# The mean step of fewer cells than this is mostly their own motion.
_FEWEST_CELLS = 5


def _sums_by(group: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(group, column) for column in vectors.T])


def remove_drift(tracks: Tracks, movies: np.ndarray | None = None) -> Tracks:
    """Subtract each movie's own drift. `movies` gives each point's; by default there is one."""
    movie = np.zeros(len(tracks), int) if movies is None else movies[tracks.offsets[:-1]]
    positions, means, left = tracks.positions.copy(), [], list[str]()
    z = None if tracks.z is None else tracks.z.copy()
    for own in (movie == one for one in np.unique(movie)):
        cells, points = tracks.select(own), np.repeat(own, tracks.lengths)
        if (found := _drift(cells, cells.positions)) is None:
            left += cells.ids
            continue
        positions[points] -= found[0]
        means.append(found[1].tolist())
        if z is not None and (found := _drift(cells, z[points, None])) is not None:
            z[points] -= found[0][:, 0]
            means[-1] += found[1].tolist()
    too_few = f"Drift cannot be told from migration with fewer than {_FEWEST_CELLS} tracks"
    if not means:
        raise ValueError(f"{too_few} in a movie. Leave out {option('correct_drift')}.")
    what = f"drift of each of {counted(len(means), 'movie')}" if means[1:] else "drift"
    sizes = ", ".join(f"({', '.join(f'{one:.3g}' for one in mean)})" for mean in means[:4])
    sizes += ", ..." * (len(means) > 4)
    notes = [
        f"Subtracted the common {what}, on average {sizes} a frame. Any migration that the cells "
        "share went with it."
    ]
    if left:
        notes.append(f"{too_few} in a movie, so it was left in the tracks {listed(left)}.")
    return dataclasses.replace(tracks, positions=positions, z=z, notes=(*tracks.notes, *notes))


def _drift(tracks: Tracks, places: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """How far each point was carried, and the mean step, which serves in frames with few cells."""
    steps = np.diff(places, axis=0)
    single = within(tracks.offsets) & (np.diff(tracks.frames) == 1) & ~np.isnan(steps[:, 0])
    if (tracks.lengths > 1).sum() < _FEWEST_CELLS or not single.any():
        return None
    frames = movie_frames(tracks)
    steps = steps[single]
    steady = steps.mean(axis=0)
    seen, group, cells = np.unique(frames[:-1][single], return_inverse=True, return_counts=True)
    unsteady = _sums_by(group, steps - steady) / cells[:, None] * (cells >= _FEWEST_CELLS)[:, None]
    travelled = np.concatenate([np.zeros_like(unsteady[:1]), np.cumsum(unsteady, axis=0)])
    return frames[:, None] * steady + travelled[np.searchsorted(seen, frames)], steady
