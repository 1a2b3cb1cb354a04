"""What `jaxprot inspect` shows of tracks and of an experiment's dishes."""

import math
from typing import Any

from jaxprot._wording import counted, printable, table

_PERIODS_SHOWN = 8
_IN_3D = {"speed": "speed", "directness": "directness", "turn_cosine": "turn cosine", "msd": "MSD"}
PROJECTION = (
    "The tracks are 3D. The model, and every measure not marked 3D, describes their x-y projection."
)


def _measured(one: dict[str, Any]) -> str:
    from jaxprot.tracks.statistics import Estimate

    error = math.nan if one["error"] is None else one["error"]
    return str(Estimate(one["value"], error, one["unit"]))


def design_text(dishes: list[dict[str, Any]]) -> str:
    from jaxprot.tracks._data.units import shown

    rows: list[tuple[str, ...]] = [
        ("condition", "replicate", "tracks", "interval", "speed", "forward index", "Rayleigh p")
    ]
    rows += [
        (
            printable(dish["condition"]),
            printable(dish["replicate"]),
            f"{dish['tracks']}",
            printable(f"{dish['frame_interval']:g} {shown(dish['time_unit'], 'time')}"),
            printable(_measured(dish["speed"])) if dish["speed"] else "",
            f"{_measured(way['forward_index'])} {_way(way)}" if way else "",
            f"{way['rayleigh_p_value']:.2g}" if way else "",
        )
        for dish in dishes
        for way in [dish["taxis"]]
    ]
    if any("filopodia" in dish for dish in dishes):
        last = ["filopodia", *(dish.get("filopodia", {}).get("measured", "") for dish in dishes)]
        rows = [(*row, cell) for row, cell in zip(rows, last, strict=True)]
    names = [dish["replicate"] for dish in dishes]
    n_conditions = len({dish["condition"] for dish in dishes})
    n_paired = sum(names.count(name) > 1 for name in set(names))
    pairing = f"{counted(n_paired, 'replicate')} paired across conditions by name"
    return (
        f"{counted(n_conditions, 'condition')}, {len(dishes)} dish{'es' * (len(dishes) > 1)}; "
        f"{pairing if n_paired else 'no replicate is paired'}\n{table(rows)}"
    )


def tracks_text(found: dict[str, Any]) -> str:
    from jaxprot.tracks._data.units import FRAME, PIXEL, UNKNOWN, shown
    from jaxprot.tracks._quality.choose import in_words

    def measured(name: str, remark: str, otherwise: str) -> str:
        return otherwise if found[name] is None else f"{_measured(found[name])} ({remark})"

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
    if way := found["taxis"]:
        rows |= {
            "directness": _measured(way["directness"]),
            "forward index": f"{_measured(way['forward_index'])} {_way(way)}, "
            f"and {_measured(way['sideways_index'])} across",
            "centre of mass": "moves by ({}, {})".format(*map(_measured, way["centre_of_mass"])),
            "Rayleigh test": f"p = {way['rayleigh_p_value']:.2g} (a drifting stage lowers it too)",
        }
    rows["change in time"] = _change(found) or "none found"
    if found["left_out"]:
        rows["left out"] = in_words(list(found["left_out"].items()))
    lines = [printable(f"{name:<18}{value}") for name, value in rows.items()]
    return "\n".join([*lines, *_course_text(found)])


def _change(found: dict[str, Any]) -> str:
    from jaxprot.tracks._data.units import shown
    from jaxprot.tracks.statistics import ChangeInTime

    change = found["change_in_time"]
    return ChangeInTime(**change).in_words(shown(found["time_unit"], "time")) if change else ""


def _course_text(found: dict[str, Any]) -> list[str]:
    """As many of the periods as fit in a line."""
    course = found["time_course"]
    if len(course["times"]) < 2:
        return []
    shown = slice(None, None, -(-len(course["times"]) // _PERIODS_SHOWN))
    rows = [
        ("time", *(f"{time:.6g}" for time in course["times"][shown])),
        ("speed", *(f"{speed:.3g}" for speed in course["speed"][shown])),
        ("heading in x", *(f"{x:z.2f}" for x, _ in course["heading"][shown])),
        ("heading in y", *(f"{y:z.2f}" for _, y in course["heading"][shown])),
    ]
    return ["", table(rows)]


def _way(taxis: dict[str, Any]) -> str:
    if taxis["towards"]:
        return "towards ({:g}, {:g})".format(*taxis["towards"])
    return f"at {taxis['cue_degrees']:.0f}°"


def _lag(found: dict[str, Any]) -> str:
    from jaxprot.tracks._data.units import shown

    return f"{found['msd']['lag']:g} {shown(found['time_unit'], 'time')}" if found["msd"] else ""


def _printed(rows: list[tuple[str, ...]]) -> str:
    return table([tuple(map(printable, row)) for row in rows])


def depth_text(found: dict[str, Any]) -> str:
    """The measures in 3D beside those of the plane; empty if there is no z."""
    if not found["in_3d"]:
        return ""
    rows: list[tuple[str, ...]] = [("", "x-y", "3D")]
    for key, name in _IN_3D.items():
        cells = [_measured(each[key]) if each[key] else "" for each in (found, found["in_3d"])]
        if any(cells):
            rows.append((f"{name} at {_lag(found)}" if key == "msd" else name, *cells))
    return _printed(rows)


def depth_of_dishes(dishes: list[dict[str, Any]]) -> str:
    def pair(dish: dict[str, Any], key: str) -> str:
        digits = "z.4g" if key == "msd" else "z.3g" if key == "speed" else "z.2f"
        both = dish[key], dish["in_3d"][key]
        return " / ".join(format(one["value"], digits) if one else "-" for one in both)

    rows = [
        (dish["condition"], dish["replicate"], *(pair(dish, key) for key in _IN_3D), _lag(dish))
        for dish in dishes
        if dish["in_3d"]
    ]
    headings = ("condition", "replicate", *_IN_3D.values(), "MSD's lag")
    return f"x-y / 3D, in each dish's units\n{_printed([headings, *rows])}" if rows else ""


def left_out_of_dishes(dishes: list[dict[str, Any]]) -> str:
    if not (reasons := list(dishes[0]["left_out"])):
        return ""
    rows = [
        (
            dish["condition"],
            dish["replicate"],
            f"{dish['tracks']}",
            f"{dish['tracks'] / (dish['tracks'] + sum(dish['left_out'].values())):.0%}",
            *(f"{dish['left_out'][reason]}" for reason in reasons),
        )
        for dish in dishes
    ]
    headings = ("condition", "replicate", "kept", "share kept", *reasons)
    return "Tracks left out. A share that differs by condition can make an effect.\n" + _printed(
        [headings, *rows]
    )


def flagged_text(dishes: list[dict[str, Any]]) -> str:
    """Every flagged id, of each dish or of the one set of tracks."""
    lines = [
        (f"{dish['condition']}/{dish['replicate']}, " if "condition" in dish else "")
        + f"{reason} ({len(ids):,}): {', '.join(ids)}"
        for dish in dishes
        for reason, ids in dish["flagged"].items()
        if ids
    ]
    if not lines:
        return ""
    again = any(dish["flagged"].keys() & dish["left_out"].keys() for dish in dishes)
    title = (
        "Flagged only among the tracks that were kept"
        if again
        else "Flagged tracks, which --drop-flagged leaves out"
    )
    return "\n".join([f"{title}:", *map(printable, lines)])
