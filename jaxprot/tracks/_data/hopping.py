"""Tracks that hop to and fro between places, because several cells share their id."""

import numpy as np

from jaxprot._wording import counted, listed, option
from jaxprot.tracks._data.lags import as_complex
from jaxprot.tracks._data.ragged import owners
from jaxprot.tracks._data.tracks import Tracks

_MOST_PLACES = 24
_NEARER = 8
_IN_A_ROW = 4


def hops(places: np.ndarray, track: np.ndarray) -> np.ndarray:
    """Which points start several long steps in a row, each undone a fixed number of points later.

    Args:
        places: complex positions, in order of track and then of time.
        track: the track of each.
    """
    found = np.zeros(len(places), bool)
    if len(places) < _IN_A_ROW + 2:
        return found
    steps = np.where(np.diff(track) == 0, np.diff(places), 0)
    # Only tracks whose steps mostly reverse are looked at, which are few.
    turns = np.bincount(track[2:], (steps[1:] * steps[:-1].conj()).real, track.max() + 1)
    sizes = np.bincount(track[1:], np.abs(steps) ** 2, track.max() + 1)
    rows = np.flatnonzero((turns < -0.1 * sizes)[track])
    if not rows.size:
        return found
    # An object at rest may flicker between two pixels; those steps are among the shortest.
    moves = np.abs(steps[steps != 0])
    least = _NEARER * np.quantile(moves, 0.1)
    places, track, lengths = places[rows], track[rows], np.abs(np.append(steps, 0)[rows])
    for lag in range(2, min(_MOST_PLACES, len(rows) - _IN_A_ROW) + 1):
        back, out = np.abs(places[lag:] - places[:-lag]), lengths[:-lag]
        hop = (track[lag:] == track[:-lag]) & (_NEARER * back < out)
        if np.sum(hop & (back > 0)) < len(moves) / 4:
            hop &= out > least
        several = np.convolve(hop, np.ones(_IN_A_ROW, int), "valid") == _IN_A_ROW
        found[rows[np.flatnonzero(several)]] = True
    return found


def hopping_warning(tracks: Tracks) -> str | None:
    track = owners(tracks.offsets)
    hopping = np.unique(track[hops(as_complex(tracks.positions), track)])
    if not hopping.size:
        return None
    return (
        f"Several cells in one track: {len(hopping):,} of {counted(len(tracks), 'track')} "
        f"({listed([tracks.ids[index] for index in hopping], 5)}) hop to and fro between distant "
        "places, as when ids are reused in each well. Their speeds and the frame interval are "
        "wrong. Save each well in a file of its own, or add a column that tells them apart and "
        f"name it too with {option('track_column')}."
    )
