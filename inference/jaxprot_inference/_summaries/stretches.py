"""How straight a track is over a fixed time, which does not depend on how long it was followed."""

from typing import NamedTuple

import numpy as np

from jaxprot import Tracks


class Stretches(NamedTuple):
    """Every one, however they overlap, in which the cell moves."""

    track: np.ndarray
    middle: np.ndarray  # the index of a point
    directness: np.ndarray


def stretches(tracks: Tracks, n_frames: int, in_3d: bool = False) -> Stretches:
    """A gap within one counts as a straight line."""
    places = np.column_stack([tracks.positions, *([tracks.z] if in_3d else [])])  # type: ignore[list-item]
    points = np.flatnonzero(np.isfinite(places).all(axis=1))
    places, owner = places[points], np.repeat(np.arange(len(tracks)), tracks.lengths)[points]
    follows = np.diff(owner, prepend=-1) == 0
    # Laid end to end, and further apart than a stretch is long, the tracks make one sorted array.
    waits = np.where(follows, np.diff(tracks.frames[points], prepend=0), n_frames + 1)
    clock = np.cumsum(np.minimum(waits, n_frames + 1))
    last = np.searchsorted(clock, clock + n_frames).clip(max=len(clock) - 1)
    first = np.flatnonzero(clock[last] == clock + n_frames)
    steps = np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1)
    travelled, last = np.cumsum(steps * follows), last[first]
    path = travelled[last] - travelled[first]
    first, last, path = first[path > 0], last[path > 0], path[path > 0]
    net = np.linalg.norm(places[last] - places[first], axis=1)
    return Stretches(owner[first], points[(first + last) // 2], np.minimum(net / path, 1))
