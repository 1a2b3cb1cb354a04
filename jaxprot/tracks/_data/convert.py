"""Tracks in other units."""

import dataclasses

from jaxprot._wording import option, quoted
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import LENGTHS, TIMES, factor

_REMEDY = (
    "State the calibration with {} and {}; or, where files need different ones, in the columns of "
    "those names in a sheet of files."
)


def time_factor(old: str, new: str) -> float:
    if (found := factor(old, new, TIMES)) is None:
        raise ValueError(
            f"Times in {quoted(old)} cannot be converted to {quoted(new)}. "
            + _REMEDY.format(option("frame_interval"), option("time_unit"))
        )
    return found


def length_factor(old: str, new: str) -> float:
    if (found := factor(old, new, LENGTHS)) is None:
        raise ValueError(
            f"Lengths in {quoted(old)} cannot be converted to {quoted(new)}. "
            + _REMEDY.format(option("pixel_size"), option("space_unit"))
        )
    return found


def in_units(tracks: Tracks, time_unit: str, space_unit: str) -> Tracks:
    """The same tracks in other units; ValueError if there is no known conversion."""
    time = time_factor(tracks.time_unit, time_unit)
    space = length_factor(tracks.space_unit, space_unit)
    return dataclasses.replace(
        tracks,
        times=tracks.times if time == 1 else tracks.times * time,
        positions=tracks.positions if space == 1 else tracks.positions * space,
        z=tracks.z if tracks.z is None or space == 1 else tracks.z * space,
        frame_interval=(
            tracks.frame_interval if time == 1 else float(f"{tracks.frame_interval * time:.14g}")
        ),
        time_unit=time_unit,
        space_unit=space_unit,
    )
