"""The cells of a sheet of files: finding its headings, and what each row says."""

import csv
import itertools
import re
import urllib.parse
from pathlib import Path
from typing import Any, NamedTuple

from jaxprot._file_names import as_stored, expanded
from jaxprot._spreadsheets import would_run
from jaxprot._wording import quoted
from jaxprot.tracks._data.ids import tidy
from jaxprot.tracks._data.units import LENGTHS, UNKNOWN, factor
from jaxprot.tracks._reading.designs.design import Listed
from jaxprot.tracks._reading.designs.parts import Part
from jaxprot.tracks._reading.formats.text import find_encoding, looks_binary, open_text
from jaxprot.tracks._reading.formats.workbook import first_rows
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table

_LARGEST, _MOST_ROWS, _TITLE_ROWS = 1 << 22, 20_000, 10
_FILE = re.compile("(?:track|tracks|tracking|data)?(?:files?|path|filename|filepath)|tracks")
_FILOPODIA = re.compile(r"filopodia(?:files?|counts|lifetimes|histories|interval)?\d*")
SCALES = {"frame_interval": "time_unit", "pixel_size": "space_unit"}
# The reading options that a row may set for its own file.
SETTINGS = (
    *itertools.chain(*SCALES.items()),
    *("file_pixel_size", "z_step", "sheet", "track_column", "time_column", "x_column", "y_column"),
    *("z_column", "decimal", "encoding", "correct_drift"),
)
_BY_WORD = {name.replace("_", ""): name for name in SETTINGS} | {"lengthunit": "space_unit"}
_BY_WORD |= dict.fromkeys(("interval", "timeinterval", "dt"), "frame_interval")
# Columns with headings that start so describe a condition or a replicate, and divide none.
FACTOR, LEVEL = "factor: ", "level: "
_YES, _NO = ("", "yes", "y", "true", "1"), ("no", "n", "false", "0")


class Row(NamedTuple):
    """One that is in use."""

    number: int
    cells: list[str]
    path: Path
    selection: dict[str, str]  # the value that the table's rows must have in each of these columns
    settings: dict[str, Any]
    filopodia: Listed


class Sheet(NamedTuple):
    folder: Path
    names: list[str]
    cells: dict[int, list[str]]  # by the numbers of their rows
    file: int
    conditions: list[int]
    replicates: list[int]

    @property
    def other_columns(self) -> list[int]:
        """Those that are none of the sheet's own."""
        own = {self.file, *self.conditions, *self.replicates}
        return [
            at
            for at, name in enumerate(self.names)
            if at not in own and not name.startswith((FACTOR, LEVEL))
            if parse_heading(name).word not in ("use", "rows", *_BY_WORD)
            if not _FILOPODIA.fullmatch(parse_heading(name).word)
        ]

    def rows(self) -> tuple[list[Row], list[str]]:
        """Those in use, and what the others name."""
        rows, unused = [], []
        for number, cells in self.cells.items():
            by_word = {parse_heading(n).word: one for n, one in zip(self.names, cells, strict=True)}
            try:
                if _is_yes("use", by_word.get("use", "")):
                    rows.append(self._row(number, cells, by_word.get("rows", "")))
                else:
                    unused.append(f"{cells[self.file]} {by_word.get('rows', '')}".strip())
            except ValueError as error:
                raise ValueError(f"Row {number}: {error}") from None
        return rows, unused

    def _row(self, number: int, cells: list[str], selection: str) -> Row:
        if empty := [at for at in (self.file, *self.conditions, *self.replicates) if not cells[at]]:
            raise ValueError(f"{quoted(self.names[empty[0]])} is empty. Fill it in on every row.")
        path, settings = self._path(cells[self.file]), _settings(self.names, cells)
        return Row(number, cells, path, _selection(selection), settings, self._filopodia(cells))

    def _path(self, name: str) -> Path:
        if (path := _located(name, self.folder)) is None:
            raise ValueError(
                f"{quoted(name)} does not exist. Give its path from the folder of this list, "
                f"{self.folder}."
            )
        return path

    def _filopodia(self, cells: list[str]) -> Listed:
        files, interval = [], None
        for name, cell in zip(self.names, cells, strict=True):
            if (word := parse_heading(name).word) == "filopodiainterval" and cell:
                interval = _number(name, cell)
            # A column of this name may also say yes or no, of a treatment or of the cells.
            elif _FILOPODIA.fullmatch(word) and re.search(r"\.[a-zA-Z]|\*", cell):
                for one in filter(None, map(str.strip, cell.split(";"))):
                    files += expanded([self.folder / one]) if "*" in one else [self._path(one)]
        return Listed(tuple(files), interval)


def find_sheet(path: Path, options: Options, notes: list[str]) -> Sheet | None:
    """None if the file is no sheet of files."""
    table = _filled_rows(path, options)
    # A title or a remark may stand above the headings.
    first = itertools.islice(table, _TITLE_ROWS)
    top = min([number for number in first if _are_headings(table[number])] or table, default=0)
    names = table.get(top, [])
    words = [parse_heading(name).word for name in names]
    files = [index for index, word in enumerate(words) if _FILE.fullmatch(word)]
    # A table of points may have a column of files too.
    if not files or candidates(words, "x"):
        return None
    cells = {n: [*row, *[""] * len(names)][: len(names)] for n, row in table.items() if n > top}
    if options.x_column is not None:
        named = {row[files[0]] for row in cells.values()}
        if len(named) < len(cells) / 3 or not any(_located(name, path.parent) for name in named):
            return None
    own = Options(
        condition_column=options.condition_column, replicate_column=options.replicate_column
    )
    conditions, replicates = Roles(Table(names=names, load=lambda _: [], notes=notes), own).design()
    return (
        Sheet(path.parent, names, cells, files[0], conditions, replicates) if conditions else None
    )


def _are_headings(row: list[str]) -> bool:
    words = [parse_heading(cell).word for cell in row]
    return any(map(_FILE.fullmatch, words)) and bool(candidates(words, "condition"))


def _filled_rows(path: Path, options: Options) -> dict[int, list[str]]:
    """Of a small text table or workbook, by their numbers."""
    if not path.is_file() or path.stat().st_size > _LARGEST:
        return {}
    try:
        with path.open("rb") as binary:
            start = binary.read(4096)
        encoding = find_encoding(start, options.encoding)
        text = start.decode(encoding, "replace")
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows = first_rows(path, _MOST_ROWS)
        elif looks_binary(text) or not re.search("file|path|tracks", text, re.IGNORECASE):
            return {}
        else:
            # Cells may hold any delimiter, so the one that gives the headings decides.
            delimiter = max("\t;,", key=lambda one: (_gives_headings(text, one), text.count(one)))
            with open_text(path, encoding) as file:
                lines = itertools.islice(csv.reader(file, delimiter=delimiter), _MOST_ROWS)
                rows = [list(map(_unguarded, row)) for row in lines]
    except (OSError, ValueError, csv.Error):
        # Reading it as tracks will name the fault.
        return {}
    return {n: cells for n, row in enumerate(rows, 1) if any(cells := [tidy(one) for one in row])}


def _gives_headings(text: str, delimiter: str) -> bool:
    return any(_are_headings(line.split(delimiter)) for line in text.splitlines()[:_TITLE_ROWS])


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and would_run(cell[1:]) else cell


def _located(name: str, folder: Path) -> Path | None:
    """A list written on Windows has backslashes."""
    files = (as_stored(folder / Path(one).expanduser()) for one in (name, name.replace("\\", "/")))
    return next(filter(Path.exists, files), None)


def selection_of(part: Part) -> str:
    """What the column `rows` says of a part: "well=A1; dose=5"."""

    def plain(text: str) -> str:
        return re.sub(r"[;=]|%(?=[0-9a-fA-F]{2})", lambda found: f"%{ord(found[0]):X}", text)

    pairs = ((level.name, level.values[part.number]) for level in part.source.varying)
    return "; ".join(f"{plain(name)}={plain(value)}" for name, value in pairs)


def _selection(text: str) -> dict[str, str]:
    pairs = [one.partition("=") for one in text.split(";") if one.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError(f"'rows' is {quoted(text)}. Write it as well=A1; dose=5, or empty it.")
    plain = urllib.parse.unquote
    return {plain(name.strip()): plain(value.strip()) for name, _, value in pairs}


def _is_yes(heading: str, cell: str) -> bool:
    if cell.lower() not in (*_YES, *_NO):
        raise ValueError(f"{quoted(heading)} must be yes or no, not {quoted(cell)}.")
    return cell.lower() in _YES


def _number(heading: str, cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quoted(heading)} must be a number, not {quoted(cell)}.") from None


def _settings(names: list[str], cells: list[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    step_unit = UNKNOWN
    for name, cell in zip(names, cells, strict=True):
        word, unit = parse_heading(name)
        if not cell or (setting := _BY_WORD.get(word)) is None:
            continue
        if setting in (*SCALES, "file_pixel_size", "z_step"):
            found[setting] = _number(name, cell)
            if unit != UNKNOWN and setting in SCALES:
                found.setdefault(SCALES[setting], unit)
            if setting == "z_step":
                step_unit = unit
        elif setting == "correct_drift":
            found[setting] = _is_yes(name, cell)
        else:
            found[setting] = cell.split("; ") if setting == "track_column" else cell
    if step_unit != UNKNOWN and "space_unit" in found:
        found["z_step"] *= factor(step_unit, found["space_unit"], LENGTHS) or 1
    return found
