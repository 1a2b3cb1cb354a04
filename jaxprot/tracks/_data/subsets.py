"""Some of the points of tracks, and the count of the tracks that were left out."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from jaxprot.tracks._data.ragged import at_start, offsets_from, owners
from jaxprot.tracks._data.tracks import Tracks


def with_points(tracks: Tracks, kept: np.ndarray) -> Tracks:
    """The points of a mask. Frames count from each track's first; an emptied track goes."""
    lengths = np.bincount(owners(tracks.offsets)[kept], minlength=len(tracks))
    offsets, frames = offsets_from(lengths[lengths > 0]), tracks.frames[kept]
    return dataclasses.replace(
        tracks,
        ids=tuple(tracks.ids[index] for index in np.flatnonzero(lengths).tolist()),
        times=tracks.times[kept],
        positions=tracks.positions[kept],
        z=None if tracks.z is None else tracks.z[kept],
        offsets=offsets,
        frames=frames - at_start(frames, offsets),
    )


def left_out(tracks: Tracks) -> dict[str, int]:
    """How many tracks `choose_cells` left out, for each reason that it was given."""
    return dict(tracks._left_out)


def added_up(counts: Iterable[tuple[str, int]]) -> tuple[tuple[str, int], ...]:
    """Each reason once, in the order in which they first come."""
    totals: dict[str, int] = {}
    for reason, number in counts:
        totals[reason] = totals.get(reason, 0) + number
    return tuple(totals.items())
