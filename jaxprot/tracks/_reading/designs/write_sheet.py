"""A design written as a sheet of files, for its owner to correct."""

import contextlib
import os
from pathlib import Path
from typing import Any

from jaxprot._spreadsheets import as_csv, as_workbook
from jaxprot.tracks._reading.designs.design import Design, Entry
from jaxprot.tracks._reading.designs.read_sheet import FACTOR, LEVEL, SETTINGS, selection_of
from jaxprot.tracks._reading.options import Options

# These stand even when empty, since they are the ones that most often need filling in.
_ALWAYS = (
    "file",
    "condition",
    "replicate",
    "use",
    "frame_interval",
    "time_unit",
    "pixel_size",
    "space_unit",
)
_ENDINGS = (".csv", ".xlsx")


def check_name(out: Path) -> None:
    if out.suffix.lower() not in _ENDINGS:
        raise ValueError(f"Cannot tell which format {out} is: end it in .xlsx or .csv.")


def as_sheet(design: Design, out: Path, options: Options) -> bytes:
    """The file to be written at `out`, whose folder its paths start from."""
    folder = out.resolve().parent
    rows = [_row(entry, folder) for entry in design.entries]
    rows += [
        {"file": _path(path, folder), "use": "no", "remark": reason}
        | _settings(options)
        | {"sheet": sheet}
        for path, sheet, reason in design.left_out
    ]
    filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell is not None)
    last = [name for name in filled if name.endswith(("_found", "remark"))]
    first = [*_ALWAYS[:4], *(name for name in filled if name not in (*SETTINGS, *last))]
    names = list(dict.fromkeys([*first, *_ALWAYS, *filled]))
    names = [name for name in names if name not in last] + last
    table: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    return as_workbook({"design": table}) if out.suffix.lower() == ".xlsx" else as_csv(table)


def _row(entry: Entry, folder: Path) -> dict[str, Any]:
    source = entry.part.source
    row: dict[str, Any] = {
        "file": _path(source.path, folder),
        "condition": entry.condition,
        "replicate": entry.replicate,
        "use": "yes",
        "rows": selection_of(entry.part) or None,
    }
    for prefix, values in ((FACTOR, entry.factors), (LEVEL, entry.levels)):
        row |= {prefix + name: value for name, value in values.items() if len(values) > 1}
    # A fault in the tracks is named when the sheet is read.
    with contextlib.suppress(ValueError):
        tracks = source.tracks([entry.part])
        row |= {
            "tracks_found": len(tracks),
            "units_found": f"{tracks.space_unit}, {tracks.time_unit}",
        }
    return row | _settings(source.options)


def _settings(options: Options) -> dict[str, str | None]:
    def text(value: Any) -> str | None:
        if value is None or value is False:
            return None
        if isinstance(value, list | tuple):
            return "; ".join(map(str, value))
        return "yes" if value is True else str(value)

    return {name: text(getattr(options, name)) for name in SETTINGS}


def _path(file: Path, folder: Path) -> str:
    whole = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(whole, folder)).as_posix()
    except ValueError:
        return whole.as_posix()  # on another of Windows' drives
