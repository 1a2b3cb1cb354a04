"""Replacing a file's calibration with the user's."""

import dataclasses

import numpy as np

from jaxprot._wording import option, quoted
from jaxprot.tracks._data.ragged import at_start
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import FRAME, LENGTHS, PIXEL, UNKNOWN, standard
from jaxprot.tracks._reading.depth import Depth, calibrated_z
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import Points


def calibrate(
    tracks: Tracks,
    options: Options,
    depth: Depth,
    frame_numbers: np.ndarray | None = None,
    pixel_size: tuple[float, float] | None = None,
) -> Tracks:
    """Apply the options, given what the file recorded of z, frame numbers and pixel size."""
    notes = list(tracks.notes)
    times, interval, positions = tracks.times, tracks.frame_interval, tracks.positions
    if options.frame_interval is not None:
        times, stride = _in_frames(tracks, frame_numbers)
        times, interval = times * options.frame_interval, stride * options.frame_interval
        if stride != 1:
            notes.append(f"The points are {stride:g} frames apart, so {interval:g} in time.")
        elif tracks.frame_interval not in (1, interval):
            notes.append(f"Replaced the frame interval {tracks.frame_interval:g} by {interval:g}.")
    stretch = np.ones(1)
    if options.pixel_size is not None:
        stretch = options.pixel_size / _old_pixel(tracks, options, pixel_size, notes)
        positions = positions * stretch
    time_unit = _unit(tracks.time_unit, options, "time_unit", "frame_interval", FRAME, notes)
    space_unit = _unit(tracks.space_unit, options, "space_unit", "pixel_size", PIXEL, notes)
    z = calibrated_z(tracks, depth, options, float(stretch[0]), space_unit, notes)
    return dataclasses.replace(
        tracks,
        times=times,
        positions=positions,
        z=z,
        frame_interval=interval,
        time_unit=time_unit,
        space_unit=space_unit,
        notes=tuple(notes),
    )


def for_each_file(files: list[tuple[Points, Options]]) -> list[Options]:
    """Where only some files are in pixels, a pixel size is meant for those."""
    units = [standard(points.space_unit) for points, _ in files]
    found = []
    for unit, (points, options) in zip(units, files, strict=True):
        fixed = unit in LENGTHS and not (points.pixel_size or options.file_pixel_size)
        if fixed and options.pixel_size is not None and {PIXEL, UNKNOWN} & set(units):
            points.notes.append(
                f"It is already in {quoted(unit)}, so {option('pixel_size')} was not applied to it."
            )
            options = dataclasses.replace(options, pixel_size=None, space_unit=None)
        found.append(options)
    return found


def _in_frames(tracks: Tracks, numbers: np.ndarray | None) -> tuple[np.ndarray, float]:
    """Each point's frame in the movie, and how many such frames make one step."""
    if numbers is not None:
        single = np.diff(numbers)[np.diff(tracks.frames) == 1]
        return numbers, float(np.median(single)) if single.size else 1.0
    if standard(tracks.time_unit) == FRAME and np.all(tracks.times % 1 == 0):
        return tracks.times, tracks.frame_interval
    starts = at_start(tracks.times, tracks.offsets) / tracks.frame_interval
    return np.rint(starts.min()) + np.rint(starts - starts.min()) + tracks.frames, 1.0


def _old_pixel(
    tracks: Tracks, options: Options, recorded: tuple[float, float] | None, notes: list[str]
) -> np.ndarray:
    unit = standard(tracks.space_unit)
    if (size := options.file_pixel_size or recorded) is not None:
        old = np.atleast_1d(size)
        if np.any(old != 1):
            notes.append(f"Replaced the pixel size {old[0]:g} by {options.pixel_size:g}.")
        return old
    if unit not in (PIXEL, UNKNOWN):
        raise ValueError(
            f"The positions are already in {quoted(unit)}, and the pixel size behind them is not "
            f"recorded, so {option('pixel_size')} cannot replace it. Leave that option out, or add "
            f"the size that the file used with {option('file_pixel_size')}: 1 if the numbers are "
            "really pixels."
        )
    if unit == UNKNOWN:
        notes.append("The positions have no unit, and were taken to be pixels.")
    return np.ones(1)


def _unit(old: str, options: Options, name: str, scale: str, raw: str, notes: list[str]) -> str:
    new, rescaled = getattr(options, name), getattr(options, scale) is not None
    if new is None:
        if not rescaled:
            return old
        if standard(old) in (raw, UNKNOWN):
            notes.append(f"The unit of {option(scale)} is not known; name it with {option(name)}.")
            return UNKNOWN
        notes.append(
            f"{option(scale)} was taken to be in the file's unit, {quoted(old)}; name another "
            f"with {option(name)}."
        )
        return old
    if not rescaled and standard(old) not in (UNKNOWN, standard(new)):
        notes.append(
            f"Renamed the unit {quoted(old)} to {quoted(new)} and left the numbers as they are; "
            f"{option(scale)} rescales them."
        )
    return new
