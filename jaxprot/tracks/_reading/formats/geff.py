"""GEFF, the graph exchange format: a folder of Zarr arrays."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from jaxprot._wording import listed, quoted
from jaxprot.tracks._data.timing import widen
from jaxprot.tracks._data.units import FRAME, LENGTHS, PIXEL, UNKNOWN, factor, standard
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.limits import check_rows
from jaxprot.tracks._reading.lineage import find_rows
from jaxprot.tracks._reading.points import NoTracksError, Points
from jaxprot.tracks._reading.tables.labels import encode

_HINTS = {
    "x": "display_horizontal",
    "y": "display_vertical",
    "z": "display_depth",
    "t": "display_time",
}
_NAMES = {"x": {"x", "col", "column"}, "y": {"y", "row"}, "z": {"z", "plane", "depth", "slice"}}


def _description(folder: Path, *names: str) -> dict[str, Any]:
    """The metadata of a Zarr group or array, in either version of Zarr."""
    for name in names:
        try:
            found = json.loads((folder / name).read_bytes())
        except (OSError, ValueError, RecursionError):
            continue
        if isinstance(found, dict) and isinstance(found.get("attributes", {}), dict):
            return found | found.get("attributes", {})
    return {}


def find_geff(folder: Path) -> Path:
    """The graph in this folder, or in a Zarr store around it."""
    inside = [*folder.glob("*/"), *folder.glob("*/*/")] if folder.suffix == ".zarr" else []
    graphs = [
        one for one in (folder, *inside) if "geff" in _description(one, ".zattrs", "zarr.json")
    ]
    if not graphs:
        raise ValueError(
            "It is a folder, and not an intact GEFF graph. Name the track files in it, as in "
            f"{folder / '*.csv'}."
        )
    if len(graphs) > 1 and graphs[0] != folder:
        raise ValueError(f"It holds several graphs; name one of {listed(graphs)}.")
    return graphs[0]


def read_geff(folder: Path) -> Points:
    try:
        from geff import GeffMetadata
        from geff.core_io import read_to_memory
    except ImportError as error:
        raise ImportError(
            "Reading GEFF needs the geff extra. In the jaxprot checkout, run: "
            "python -m pip install '.[geff]'"
        ) from error
    for part in ("nodes", "edges"):
        match _description(folder / part / "ids", ".zarray", "zarr.json"):
            case {"shape": [int(rows), *_]}:
                check_rows(rows)
    try:
        with warnings.catch_warnings():
            # Its remarks on metadata are for those who write the format.
            warnings.simplefilter("ignore")
            metadata = GeffMetadata.read(folder)
            axes = _axes(metadata.axes or [], metadata.display_hints)
            stored = {one.name for one in (folder / "nodes" / "props").iterdir()}
            names = [(metadata.track_node_props or {}).get("tracklet"), "tracklet_id", "track_id"]
            label = [name for name in names if name in stored][:1]
            wanted = [axis.name for axis in axes.values()] + label
            hollow = [axes[a].name for a in "xy" if _lacks_chunks(folder, axes[a].name)]
            graph = read_to_memory(folder, node_props=wanted, edge_props=[])
    except NoTracksError:
        raise
    except Exception as error:  # Zarr, its codecs and pydantic share no base class.
        raise ValueError(
            f"This GEFF graph cannot be read ({quoted(error)}). Copy or export it again."
        ) from None
    points = _points(graph, axes, label)
    if hollow:
        points.notes.append(
            f"Part of {listed(hollow)} is not stored, and reads as 0. Unless the cells really were "
            "at 0, copy the folder again."
        )
    return points


def _lacks_chunks(folder: Path, name: str) -> bool:
    """Zarr does not tell a lost chunk from one that holds only zeros."""
    import zarr

    values = zarr.open_array(folder / "nodes" / "props" / name / "values", mode="r")
    return values.nchunks_initialized < values.nchunks


def _axes(axes: list[Any], hints: Any) -> dict[str, Any]:
    """The axes of time, x, y and z: by the display hints, else by name, else in NumPy's order."""
    by_name = {axis.name: axis for axis in axes}
    shown = {
        letter: by_name[name]
        for letter, hint in _HINTS.items()
        if (name := getattr(hints, hint, None)) in by_name
    }
    time = [shown.pop("t")] if "t" in shown else [axis for axis in axes if axis.type == "time"]
    time = time or [axis for axis in axes if _words(axis) & {"t", "time", "frame"}]
    space = [axis for axis in axes if axis not in time and axis.type not in ("channel", "time")]
    if not time or len(space) < 2:
        raise NoTracksError(
            "It holds no positions: the graph lacks an axis of time or two of space. Export it "
            "with its axes."
        )
    named = {letter: axis for letter, axis in shown.items() if axis in space}
    if not {"x", "y"} <= named.keys():
        named = {}
    for letter, words in _NAMES.items():
        free = [axis for axis in space if axis not in named.values() and _words(axis) & words]
        if letter not in named and len(free) == 1:
            named[letter] = free[0]
    rest = [axis for axis in reversed(space) if axis not in named.values()]
    named |= dict(zip([one for one in "xyz" if one not in named], rest, strict=False))
    return {"t": time[0]} | named


def _words(axis: Any) -> set[str]:
    """The words of a name such as x_um, POSITION_X, centroidX or posx."""
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", axis.name)]
    return {
        re.sub(
            "^(?:pos|position|coord|centroid|center|c)(?=[txyz]$)|(?<=^[xyz])(?:pos|um|px)$",
            "",
            word,
        )
        for word in words
    }


def _unit(axis: Any) -> str:
    """`unit` is that of the stored values, and `scaled_unit` that of their product with `scale`."""
    if axis.scale is not None and axis.scaled_unit:
        return standard(axis.scaled_unit)
    unit = standard(axis.unit)
    return UNKNOWN if axis.scale not in (None, 1) and unit in (FRAME, PIXEL) else unit


def _points(graph: Any, axes: dict[str, Any], label: list[str]) -> Points:
    raw, values, units = {}, {}, {}
    for letter, axis in axes.items():
        stored = graph["node_props"][axis.name]
        column = widen(stored["values"]) if letter == "t" else stored["values"].astype(float)
        raw[letter] = (
            column if stored["missing"] is None else np.where(stored["missing"], np.nan, column)
        )
        values[letter] = raw[letter] * (axis.scale or 1) + (axis.offset or 0)
        units[letter] = _unit(axis)
    whole = bool(np.all(raw["t"] % 1 == 0))
    counts_frames = whole and standard(axes["t"].unit) in (UNKNOWN, FRAME)
    unscaled = axes["t"].scale in (None, 1) and units["t"] == UNKNOWN
    names, track = [""], np.zeros(len(values["t"]), np.int64)
    if label:
        ids = graph["node_props"][label[0]]
        names, track = encode(pa.array(ids["values"], mask=ids["missing"]))
    links = find_rows(graph["node_ids"], graph["edge_ids"].ravel()).reshape(-1, 2)
    stretch = factor(units["y"], units["x"], LENGTHS) or 1
    width, height = axes["x"].scale, axes["y"].scale
    return Points(
        names=names,
        track=track,
        time=values["t"],
        frame=raw["t"] if counts_frames else None,
        x=values["x"],
        y=values["y"] * stretch,
        z=values.get("z"),
        depth=Depth(units["z"], axes["z"].scale) if "z" in axes else Depth(),
        links=links[(links >= 0).all(axis=1)] if len(links) or not label else None,
        time_unit=FRAME if counts_frames and unscaled else units["t"],
        space_unit=units["x"],
        pixel_size=(width, height * stretch) if width and height else None,
    )
