"""A sheet that lists files, each with its condition and replicate."""

import csv
import dataclasses
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

from jaxprot._wording import listed, quoted
from jaxprot.tracks._data.ids import tidy
from jaxprot.tracks._data.units import UNKNOWN
from jaxprot.tracks._reading.formats.text import find_encoding, looks_binary, open_text
from jaxprot.tracks._reading.formats.workbook import first_rows
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.tables.dishes import ONLY_REPLICATE
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table

_LARGEST, _MOST_ROWS, _TITLE_ROWS = 1 << 20, 20_000, 10
_FILE = re.compile("(?:track|tracks|tracking|data)?(?:files?|path|filename|filepath)|tracks")
_SCALES = {"frame_interval": "time_unit", "pixel_size": "space_unit"}
_SETTINGS = {
    "frameinterval|interval|timeinterval|dt": "frame_interval",
    "pixelsize": "pixel_size",
    "timeunit": "time_unit",
    "spaceunit|lengthunit": "space_unit",
    "sheet": "sheet",
}


class Entry(NamedTuple):
    """One file of an experiment."""

    condition: str
    replicate: str
    path: Path
    options: Options


def listed_files(path: Path, options: Options, notes: list[str]) -> list[Entry] | None:
    """The files that this one lists; None if it is no such list."""
    table = _rows(path, options)
    # A title or a remark may stand above the headings.
    top = next((at for at, row in enumerate(table[:_TITLE_ROWS]) if _are_headings(row)), 0)
    names, *rows = table[top:] or [[]]
    words = [parse_heading(name).word for name in names]
    files = [index for index, word in enumerate(words) if _FILE.fullmatch(word)]
    if not files or candidates(words, "x") or options.x_column is not None:
        return None
    own = Options(
        condition_column=options.condition_column, replicate_column=options.replicate_column
    )
    conditions, replicates = Roles(Table(names=names, load=lambda _: [], notes=notes), own).design()
    if not conditions:
        return None
    entries: list[Entry] = []
    for number, cells in enumerate(rows, top + 2):
        row = [*cells, *[""] * len(names)]
        try:
            if empty := [at for at in (files[0], *conditions, *replicates) if not row[at]]:
                raise ValueError(f"{quoted(names[empty[0]])} is empty. Fill it in on every row.")
            condition, replicate = (" ".join(row[at] for at in a) for a in (conditions, replicates))
            file = _located(row[files[0]], path.parent)
            if file.resolve() in [entry.path.resolve() for entry in entries]:
                raise ValueError(f"{quoted(row[files[0]])} is listed twice. Give each file once.")
            settings = dataclasses.replace(options, **_settings(names, row))
        except ValueError as error:
            raise ValueError(f"Row {number}: {error}") from None
        entries.append(Entry(condition, replicate or ONLY_REPLICATE, file, settings))
    for name in _SCALES:
        unset = [entry.path.name for entry in entries if getattr(entry.options, name) is None]
        if 0 < len(unset) < len(entries):
            notes.append(f"No {name} is given for {listed(unset)}, so the file's own is used.")
    return entries


def _are_headings(row: list[str]) -> bool:
    words = [parse_heading(cell).word for cell in row]
    return any(map(_FILE.fullmatch, words)) and bool(candidates(words, "condition"))


def _rows(path: Path, options: Options) -> list[list[str]]:
    """The filled rows of a small text table or workbook."""
    if not path.is_file() or path.stat().st_size > _LARGEST:
        return []
    try:
        start = path.read_bytes()[:4096]
        encoding = find_encoding(start, options.encoding)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows = first_rows(path, _MOST_ROWS)
        elif looks_binary(text := start.decode(encoding, "replace")):
            return []
        else:
            delimiter = max("\t;,", key=text.count)
            with open_text(path, encoding) as file:
                rows = list(itertools.islice(csv.reader(file, delimiter=delimiter), _MOST_ROWS))
    except (OSError, ValueError, csv.Error):
        # Reading it as tracks will name the fault.
        return []
    return [cells for row in rows if any(cells := [tidy(cell) for cell in row])]


def _located(name: str, folder: Path) -> Path:
    """A list written on Windows has backslashes."""
    for spelling in (name, name.replace("\\", "/")):
        if (file := folder / Path(spelling).expanduser()).exists():
            return file
    raise ValueError(
        f"{quoted(name)} does not exist. Give its path from the folder of this list, {folder}."
    )


def _settings(names: list[str], row: list[str]) -> dict[str, Any]:
    """The reading options that a row sets for its own file."""
    found: dict[str, Any] = {}
    for name, cell in zip(names, row, strict=False):
        word, unit = parse_heading(name)
        for setting in [
            one for words, one in _SETTINGS.items() if cell and re.fullmatch(words, word)
        ]:
            if setting not in _SCALES:
                found[setting] = cell
                continue
            try:
                found[setting] = float(cell.replace(",", "."))
            except ValueError:
                raise ValueError(f"{quoted(name)} must be a number, not {quoted(cell)}.") from None
            if unit != UNKNOWN:
                found.setdefault(_SCALES[setting], unit)
    return found
