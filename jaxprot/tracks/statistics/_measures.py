"""Speeds, turns, straightness and areas: a value for each step or each track."""

import numpy as np

from jaxprot.tracks._data.lags import Lags, as_complex
from jaxprot.tracks._data.ragged import at_start, owners, within
from jaxprot.tracks._data.subsets import with_points
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.units import shown
from jaxprot.tracks.statistics._estimates import (
    Sample,
    sample_of,
    speed_unit,
    whole_frames,
    z_of,
)


def speeds(tracks: Tracks, lag: int = 1, *, in_3d: bool = False) -> Sample:
    """Distance over elapsed time, for every pair of points `lag` frames apart.

    Speed depends on the lag, and includes localisation noise: state the interval with it. With
    `in_3d`, z counts too, and a pair that lacks one is skipped.
    """
    pairs = Lags(checked(tracks))
    if in_3d:
        earlier, _, moves = pairs.in_3d(whole_frames(lag, "lag"), z_of(tracks))
        distances = np.linalg.norm(moves, axis=1)
    else:
        earlier, moves = pairs.displacements(whole_frames(lag, "lag"))
        distances = np.abs(moves)
    values = distances / (lag * tracks.frame_interval)
    return sample_of(tracks, values, pairs.owner[earlier], speed_unit(tracks))


def turning_angles(tracks: Tracks, lag: int = 1, *, in_3d: bool = False) -> Sample:
    """The angle, from 0 to π, between successive moves of `lag` frames.

    A move of length 0 has no direction, and gives no angle. Without persistence the mean is π/2.
    `in_3d` is as in `speeds`.
    """
    pairs = Lags(checked(tracks))
    if in_3d:
        return _turns_in_3d(pairs, whole_frames(lag, "lag"))
    earlier, later = pairs.pairs(whole_frames(lag, "lag"))
    places = as_complex(tracks.positions)
    moves = np.zeros(tracks.n_points, complex)
    moves[earlier] = places[later] - places[earlier]
    turns = moves[later] * moves[earlier].conj()
    known = turns != 0
    return sample_of(tracks, np.abs(np.angle(turns[known])), pairs.owner[earlier[known]], "rad")


def _turns_in_3d(pairs: Lags, lag: int) -> Sample:
    earlier, later, first = pairs.in_3d(lag, z_of(pairs.tracks))
    onward = np.zeros((pairs.tracks.n_points, 3))
    onward[earlier] = first
    second = onward[later]
    known = first.any(axis=1) & second.any(axis=1)
    # Unlike an arccosine, this is accurate for small turns.
    angles = np.arctan2(
        np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1)
    )
    return sample_of(pairs.tracks, angles[known], pairs.owner[earlier[known]], "rad")


def straightness(tracks: Tracks, duration: float | None = None, *, in_3d: bool = False) -> Sample:
    """For each track of three points or more, its net displacement over the length of its path.

    A gap counts as a straight line. Straightness falls as tracks get longer, so to compare sets
    give a `duration`: only that much of each track is used, and shorter tracks are skipped. With
    `in_3d`, z counts too, and a point that lacks it is a gap.
    """
    kept, net, path = _journeys_in_3d(tracks, duration) if in_3d else journeys(tracks, duration)
    return sample_of(tracks, np.minimum(abs(net) / path, 1), kept, "")


def journeys(tracks: Tracks, duration: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tracks that move, with each one's net displacement as x + iy, and its path's length."""
    kept, part = _beginnings(tracks, duration)
    places, same = as_complex(part.positions), within(part.offsets)
    path = np.bincount(owners(part.offsets)[1:][same], np.abs(np.diff(places))[same], len(part))
    net = places[part.offsets[1:] - 1] - places[part.offsets[:-1]]
    return kept[path > 0], net[path > 0], path[path > 0]


def _journeys_in_3d(
    tracks: Tracks, duration: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Likewise, but with only the length of the net displacement."""
    kept, part = _beginnings(tracks, duration, ~np.isnan(z_of(tracks)))
    places, same = np.column_stack([part.positions, z_of(part)]), within(part.offsets)
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    path = np.bincount(owners(part.offsets)[1:][same], steps[same], len(part))
    net = np.linalg.norm(places[part.offsets[1:] - 1] - places[part.offsets[:-1]], axis=1)
    return kept[path > 0], net[path > 0], path[path > 0]


def explored_area(tracks: Tracks, duration: float | None = None) -> Sample:
    """For each track of three points or more, the area of its convex hull.

    It grows as tracks get longer; `duration` is as in `straightness`.
    """
    from scipy.spatial import ConvexHull, QhullError

    kept, part = _beginnings(tracks, duration)
    places = part.positions - at_start(part.positions, part.offsets)
    areas = np.zeros(len(part))
    for index in range(len(part)):
        try:
            areas[index] = ConvexHull(places[part.offsets[index] : part.offsets[index + 1]]).volume
        except QhullError:  # The points lie on one line.
            continue
    return sample_of(tracks, areas, kept, f"{shown(tracks.space_unit, 'length')}²")


def _beginnings(
    tracks: Tracks, duration: float | None, usable: np.ndarray | bool = True
) -> tuple[np.ndarray, Tracks]:
    """The indices of the tracks that last long enough, and their first `duration`."""
    used = np.full(checked(tracks).n_points, usable)
    if duration is not None:
        if not 0 < duration < np.inf:
            raise ValueError(f"duration must be a positive time, not {duration!r}.")
        frames = np.floor(duration / tracks.frame_interval + 1e-6)
        lasts = tracks.frames[tracks.offsets[1:] - 1] >= frames
        used &= (tracks.frames <= frames) & np.repeat(lasts, tracks.lengths)
    lengths = np.bincount(owners(tracks.offsets)[used], minlength=len(tracks))
    return np.flatnonzero(lengths >= 3), with_points(
        tracks, used & np.repeat(lengths >= 3, tracks.lengths)
    )
