"""Tracks in other units."""

import dataclasses

from jaxprot._wording import option, quoted
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import LENGTHS, TIMES, factor

_REMEDY = (
    "State the calibration with {} and {}; or, where files need different ones, in the columns of "
    "those names in a sheet of files."
)


def in_units(tracks: Tracks, time_unit: str, space_unit: str) -> Tracks:
    """The same tracks in other units; ValueError if there is no known conversion."""
    time = factor(tracks.time_unit, time_unit, TIMES)
    space = factor(tracks.space_unit, space_unit, LENGTHS)
    if time is None:
        raise ValueError(
            f"Times in {quoted(tracks.time_unit)} cannot be converted to {quoted(time_unit)}. "
            + _REMEDY.format(option("frame_interval"), option("time_unit"))
        )
    if space is None:
        raise ValueError(
            f"Lengths in {quoted(tracks.space_unit)} cannot be converted to {quoted(space_unit)}. "
            + _REMEDY.format(option("pixel_size"), option("space_unit"))
        )
    return dataclasses.replace(
        tracks,
        times=tracks.times if time == 1 else tracks.times * time,
        positions=tracks.positions if space == 1 else tracks.positions * space,
        frame_interval=(
            tracks.frame_interval if time == 1 else float(f"{tracks.frame_interval * time:.14g}")
        ),
        time_unit=time_unit,
        space_unit=space_unit,
    )
