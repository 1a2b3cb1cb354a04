"""The figures that `jaxprot inspect` reports."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from jaxprot.tracks import statistics
from jaxprot.tracks._data.lags import usual_max_lag
from jaxprot.tracks._data.ragged import within
from jaxprot.tracks._data.subsets import left_out
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._quality.checks import quality_warnings
from jaxprot.tracks._quality.flagged import flagged_tracks
from jaxprot.tracks._quality.grid import coordinate_grid
from jaxprot.tracks.statistics._curves import msd_at

_Result = TypeVar("_Result")
# One lag for all dishes that are long enough, so that their values can be compared.
_MSD_FRAMES = 10


def overview(
    tracks: Tracks, cue_degrees: float | None = None, towards: tuple[float, float] | None = None
) -> dict[str, Any]:
    """Plain values, fit for JSON; None for what these tracks cannot show."""
    waits = np.diff(tracks.frames)[within(tracks.offsets)]
    furth = _if_possible(statistics.furth_fit, tracks)
    course = statistics.time_course(tracks)
    return {
        "format_version": 1,
        "tracks": len(tracks),
        "points": tracks.n_points,
        "frame_interval": tracks.frame_interval,
        "time_unit": tracks.time_unit,
        "space_unit": tracks.space_unit,
        "track_points": {
            "min": int(tracks.lengths.min()),
            "median": float(np.median(tracks.lengths)),
            "max": int(tracks.lengths.max()),
        },
        "gaps": int((waits > 1).sum()),
        **_motion(tracks, in_3d=False),
        "in_3d": None if tracks.z is None else _motion(tracks, in_3d=True),
        "persistence_time": _plain(furth.persistence_time if furth and furth.resolved else None),
        "taxis": _taxis(tracks, cue_degrees, towards),
        "time_course": {
            name: getattr(course, name).tolist() for name in ("times", "speed", "heading")
        },
        "change_in_time": course.change and dataclasses.asdict(course.change),
        "grid": coordinate_grid(tracks),
        "left_out": left_out(tracks),
        "flagged": {
            reason: [tracks.ids[index] for index in indices]
            for reason, indices in flagged_tracks(tracks).items()
        },
        "notes": list(tracks.notes),
        "warnings": quality_warnings(tracks),
    }


def _motion(tracks: Tracks, in_3d: bool) -> dict[str, Any]:
    turns = statistics.turning_angles(tracks, in_3d=in_3d)
    cosines = dataclasses.replace(turns, values=np.cos(turns.values), unit="")
    lag = min(_MSD_FRAMES, usual_max_lag(tracks))
    msd = _plain(msd_at(tracks, lag, in_3d=in_3d))
    return {
        "speed": _plain(statistics.speeds(tracks, in_3d=in_3d).mean),
        "directness": _plain(statistics.straightness(tracks, in_3d=in_3d).mean),
        "turn_cosine": _plain(cosines.mean),
        "msd": msd and msd | {"lag": lag * tracks.frame_interval},
    }


def _taxis(
    tracks: Tracks, cue_degrees: float | None, towards: tuple[float, float] | None
) -> dict[str, Any] | None:
    found = statistics.taxis(tracks, cue_degrees, towards=towards)
    if not found.directions.values.size:
        return None
    samples = ("forward_index", "sideways_index", "directness")
    return {
        "cue_degrees": found.cue_degrees,
        "towards": found.towards and list(found.towards),
        **{name: _plain(getattr(found, name).mean) for name in samples},
        "centre_of_mass": [_plain(each) for each in found.centre_of_mass],
        "rayleigh_p_value": found.rayleigh_p_value,
    }


def _if_possible(measure: Callable[[Tracks], _Result], tracks: Tracks) -> _Result | None:
    try:
        return measure(tracks)
    except ValueError:
        return None


def _plain(estimate: statistics.Estimate | None) -> dict[str, Any] | None:
    if estimate is None or not math.isfinite(estimate.value):
        return None
    error = estimate.error if math.isfinite(estimate.error) else None
    return {"value": estimate.value, "error": error, "unit": estimate.unit}
