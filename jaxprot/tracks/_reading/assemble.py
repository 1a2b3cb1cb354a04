"""From raw points to tracks: dropping what cannot be used, and saying so."""

import dataclasses

import numpy as np

from jaxprot._wording import counted, listed, option
from jaxprot.tracks._data.hopping import hopping_warning
from jaxprot.tracks._data.ids import natural_order
from jaxprot.tracks._data.ragged import offsets_from, varies, within
from jaxprot.tracks._data.timing import count_frames, estimate_interval, frame_stride, unevenness
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import FRAME
from jaxprot.tracks._reading.calibrate import calibrate
from jaxprot.tracks._reading.drift import remove_drift
from jaxprot.tracks._reading.limits import MAX_VALUE, check_rows
from jaxprot.tracks._reading.lineage import cut_lineages
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import NoCellsError, Points


def assemble(points: Points, options: Options) -> Tracks:
    check_rows(len(points.track))
    _choose_clock(points)
    _drop_unusable(points)
    _sort(points)
    _drop_repeats(points)
    z = _usable_z(points)
    lengths = np.bincount(points.track, minlength=len(points.names))
    offsets = offsets_from(lengths[lengths > 0])
    interval, frames = _frames(points, offsets)
    tracks = Tracks(
        ids=tuple(points.names[index] for index in np.flatnonzero(lengths).tolist()),
        times=points.time,
        positions=np.column_stack([points.x, points.y]),
        z=z,
        offsets=offsets,
        frames=frames,
        frame_interval=interval,
        time_unit=points.time_unit,
        space_unit=points.space_unit,
        notes=tuple(points.notes),
    )
    if warning := hopping_warning(tracks):
        tracks = dataclasses.replace(tracks, notes=(*tracks.notes, warning))
    tracks = calibrate(tracks, options, points.depth, points.frame, points.pixel_size)
    return remove_drift(tracks, points.movie) if options.correct_drift else tracks


def _choose_clock(points: Points) -> None:
    """Fall back on frame numbers where the times are blank, or all the same."""
    if points.frame is None or not points.frame.size:
        return
    stamps = points.time[np.isfinite(points.time)]
    if not stamps.size or (stamps.min() == stamps.max() and varies(points.frame, points.track)):
        points.time, points.frame, points.time_unit = points.frame, None, FRAME
        points.notes.append("The times are blank or all equal, so the frame numbers were used.")


def _drop(points: Points, unwanted: np.ndarray, noun: str, reason: str) -> None:
    if unwanted.any():
        points.notes.append(f"Dropped {counted(int(unwanted.sum()), noun)} {reason}.")
        points.take(~unwanted)


def _drop_unusable(points: Points) -> None:
    _drop(points, points.track < 0, "point", "without a track id (untracked)")
    if points.links is not None and len(points.track):
        cut_lineages(points)
    if points.invented is not None:
        _drop(points, points.invented, "dummy point", "that the tracker invented to fill gaps")
    known = np.isfinite(points.time) & np.isfinite(points.x) & np.isfinite(points.y)
    _drop(points, ~known, "row", "with a missing or infinite time or position")
    if not len(points.track):
        said = " ".join([*points.notes, "Export the tracks again, after tracking has run."])
        raise NoCellsError(f"There are no tracked positions in it. {said}")
    largest = max(np.abs(column).max() for column in (points.time, points.x, points.y))
    if largest > MAX_VALUE:
        raise ValueError(f"{largest:g} is too large for a time or position; leave it empty.")


def _sort(points: Points) -> None:
    if not points.keep_order:
        order = natural_order(points.names)
        points.names = [points.names[index] for index in order.tolist()]
        points.track = np.argsort(order)[points.track]
    ahead = np.diff(points.track)
    if np.any((ahead < 0) | ((ahead == 0) & (np.diff(points.time) < 0))):
        points.take(np.lexsort((points.time, points.track)))


def _repeats(points: Points) -> np.ndarray:
    """Which points have the track and time of the one before."""
    return np.append(False, (np.diff(points.track) == 0) & (np.diff(points.time) == 0))


def _drop_repeats(points: Points) -> None:
    """End each track before it is first in two places at once; no later link can be trusted."""
    if not _repeats(points).any():
        return
    if points.frame is not None and np.all(np.diff(points.frame)[_repeats(points)[1:]] != 0):
        points.time, points.frame, points.time_unit = points.frame, None, FRAME
        points.notes.append("The times repeat where frames differ, so the frame numbers were used.")
        _sort(points)
    copies = _repeats(points) & np.append(
        False, (np.diff(points.x) == 0) & (np.diff(points.y) == 0)
    )
    if points.z is not None:
        copies[1:] &= ~(np.abs(np.diff(points.z)) > 0)
    _drop(points, copies, "duplicate row", "with the same track, time and position as another")
    repeats = _repeats(points)
    if not repeats.any():
        return
    if not np.ptp(points.time):
        raise ValueError(
            f"Every time in it is {points.time[0]:g}, as when the movie was not calibrated. Name a "
            f"column that counts the frames with {option('time_column')}, or set the frame "
            "interval in the tracker and export it again."
        )
    until = np.full(len(points.names), np.inf)
    np.minimum.at(until, points.track[repeats], points.time[repeats])
    unwanted = points.time >= until[points.track]
    names = listed([points.names[index] for index in np.flatnonzero(until < np.inf)])
    remedy = (
        "If cells divide or merge, read an export that has the links, such as TrackMate's XML. "
        "If ids are reused, save each movie in a file of its own, or add a column that tells "
        f"the cells apart and name it too with {option('track_column')}."
    )
    if unwanted.mean() > 0.5:
        raise ValueError(
            f"Tracks {names} have duplicate times: two positions at the same time. {remedy}"
        )
    reason = f"of tracks {names}, from the first duplicate time (two positions at once) onward"
    _drop(points, unwanted, "point", f"{reason}. {remedy[:-1]}")


def _usable_z(points: Points) -> np.ndarray | None:
    if points.z is None:
        return None
    z = np.where(np.abs(points.z) <= MAX_VALUE, points.z, np.nan)
    if not varies(z, points.track):
        return None
    if missing := int(np.isnan(z).sum()):
        points.notes.append(
            f"Measures in 3D skip {counted(missing, 'point')} with no number for z."
        )
    return z


def _frames(points: Points, offsets: np.ndarray) -> tuple[float, np.ndarray]:
    same = within(offsets)
    frames = None
    if points.frame is not None:
        if np.all(np.diff(points.frame)[same] > 0) and np.isfinite(points.frame).all():
            stride = frame_stride(points.frame, offsets) or estimate_interval(points.frame, offsets)
            frames = count_frames(points.frame, offsets, stride or 1.0)
        else:
            points.frame = None
    interval = points.interval
    if interval is None and points.time_unit == FRAME:
        interval = frame_stride(points.time, offsets)
    interval = interval or estimate_interval(points.time, offsets, frames)
    if interval is None:
        points.notes.append("No track has two points, so the frame interval is taken to be 1.")
        interval = 1.0
    if frames is None:
        frames = count_frames(points.time, offsets, interval)
    points.notes += unevenness(points.time, offsets, frames, interval)
    return interval, frames
