"""`jaxprot inspect`."""

import math
import sys
from json import dumps
from pathlib import Path
from typing import Any

from jaxprot._wording import printable
from jaxprot.cli._common import show
from jaxprot.cli._reading import AS_SAVED, ReadOptions


def inspect(files: list[Path], /, *, json: bool = False, reading: ReadOptions = AS_SAVED) -> None:
    """Show what is in track files, and warn of what would mislead a fit.

    Args:
        files: Track files of any supported format; several are pooled.
        json: Print JSON instead of text.
    """
    from jaxprot.tracks._quality.overview import overview

    found = overview(reading.read(files))
    if json:
        print(dumps(found, indent=2, allow_nan=False))
    else:
        show(_text(found))
    sys.stdout.flush()
    for warning in found["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)


def _text(found: dict[str, Any]) -> str:
    from jaxprot.tracks._data.units import FRAME, PIXEL, UNKNOWN, shown
    from jaxprot.tracks.statistics import Estimate

    def measured(name: str, remark: str, otherwise: str) -> str:
        if (one := found[name]) is None:
            return otherwise
        error = math.nan if one["error"] is None else one["error"]
        return f"{Estimate(one['value'], error, one['unit'])} ({remark})"

    hints = {
        ("time_unit", UNKNOWN): " (name it with --time-unit)",
        ("time_unit", FRAME): " (calibrate with --frame-interval and --time-unit)",
        ("space_unit", UNKNOWN): " (name it with --space-unit)",
        ("space_unit", PIXEL): " (calibrate with --pixel-size and --space-unit)",
    }
    time, space = (
        found[key] + hints.get((key, found[key]), "") for key in ("time_unit", "space_unit")
    )
    interval = f"{found['frame_interval']:g} {shown(found['time_unit'], 'time')}"
    rows = {
        "tracks": f"{found['tracks']}",
        "points": f"{found['points']}",
        "points a track": "{min} to {max}, median {median:.10g}".format(**found["track_points"]),
        "gaps": f"{found['gaps']}",
        "time unit": time,
        "space unit": space,
        "frame interval": interval,
        "speed": measured("speed", f"mean over steps of {interval}", "no steps of one frame"),
        "persistence": measured("turn_cosine", "mean cosine of turns", "no turns to measure"),
        "persistence time": measured(
            "persistence_time", "Fürth fit", "not resolved by these tracks"
        ),
    }
    return "\n".join(printable(f"{name:<18}{value}") for name, value in rows.items())
