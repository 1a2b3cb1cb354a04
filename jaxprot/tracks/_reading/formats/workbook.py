"""Spreadsheets: xlsx, xls and their relatives."""

import functools
import itertools
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import IO, Any, TypeVar

import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from jaxprot._wording import listed, option, quoted
from jaxprot.tracks._reading.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import NoCellsError, NoTracksError, Points, SeveralSheetsError
from jaxprot.tracks._reading.tables.interpret import interpret
from jaxprot.tracks._reading.tables.layout import HEAD_ROWS, find_layout
from jaxprot.tracks._reading.tables.table import Table

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError)

_Content = TypeVar("_Content")


def read_workbook(path: Path, options: Options) -> Points:
    with path.open("rb") as file:
        return _opened(file, lambda book: _read_sheets(book, options))


def first_rows(path: Path, n_rows: int) -> list[list[str]]:
    """The text at the top of a workbook's first sheet."""

    def rows(book: CalamineWorkbook) -> list[list[str]]:
        cells = _sheet(book, book.sheet_names[0]).to_python(nrows=n_rows)
        return [[_text(cell) for cell in row] for row in cells]

    with path.open("rb") as file:
        return _opened(file, rows)


def all_rows(path: Path, sheet: str | int | None) -> dict[str, list[list[str]]]:
    """The text of one sheet, or of each."""

    def rows(book: CalamineWorkbook) -> dict[str, list[list[str]]]:
        names = book.sheet_names if sheet is None else [_find_sheet(book.sheet_names, sheet)]
        cells = (_sheet(book, name).to_python(skip_empty_area=False) for name in names)
        return {
            name: [[_exact_text(cell) for cell in row] for row in each]
            for name, each in zip(names, cells, strict=True)
        }

    with path.open("rb") as file:
        return _opened(file, rows)


def _sheet(book: CalamineWorkbook, name: str) -> CalamineSheet:
    return book.get_sheet_by_name(name, **_sheet_options())


@functools.cache
def _sheet_options() -> dict[str, bool]:
    """From 0.12 the reader warns unless it is told whether to list merged cells."""
    version = tuple(map(int, metadata.version("python-calamine").split(".")[:2]))
    return {"load_merged_cells": False} if version >= (0, 12) else {}


def _opened(file: IO[bytes], read: Callable[[CalamineWorkbook], _Content]) -> _Content:
    try:
        if file.read(2) == b"PK":
            _check_size(file)
        file.seek(0)
        return read(CalamineWorkbook.from_filelike(file))
    except BaseException as error:
        # A fault inside the Rust reader arrives as a PanicException, which cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(
            f"It is truncated, damaged or locked, or is not a workbook ({error}). Save it again "
            "as xlsx or CSV; if it is an archive, unpack it."
        ) from None


def _check_size(file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise ValueError(
                f"It unpacks to more than the limit of {MAX_WORKBOOK_BYTES:,} bytes. Save the "
                "tracks as CSV."
            )
        for entry in archive.infolist():
            if re.search(r"worksheets/[^/]*\.xml$", entry.filename) and not entry.flag_bits & 1:
                with archive.open(entry) as sheet:
                    _check_extent(sheet)


def _check_extent(sheet: IO[bytes]) -> None:
    """The reader allocates a sheet's whole rectangle, so one stray cell could exhaust memory."""
    rows, columns, tail = 0, 26, b""
    while data := sheet.read(1 << 22):
        data, tail = tail + data, data[-64:]
        # Formatted but empty cells close themselves, and take no room.
        for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', data)):
            columns = max(columns, sum((c - 64) * 26**at for at, c in enumerate(letters[::-1])))
        last = data[: data.rfind(b"</")][-4096:]
        rows = max([rows, *map(int, re.findall(rb' r="[A-Z]*(\d{1,9})"', last))])
        if rows * columns > MAX_SHEET_CELLS:
            raise ValueError(
                f"A sheet spans {rows:,} rows and {columns:,} columns, more than the limit of "
                f"{MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the tracks as CSV."
            )


def _read_sheets(book: CalamineWorkbook, options: Options) -> Points:
    names = book.sheet_names
    if options.sheet is not None:
        names = [_find_sheet(names, options.sheet)]
    tables = {
        name: table for name in names if (table := _table(_sheet(book, name), options)) is not None
    }
    found, complaints, plain = {}, [], True
    for name, table in tables.items():
        try:
            found[name] = interpret(table, options)
        except NoTracksError as error:
            complaints.append((not any(table.names), f"Sheet {quoted(name)}: {error}"))
            plain &= isinstance(error, NoCellsError)
        except ValueError as error:
            raise ValueError(
                f"Sheet {quoted(name)}: {error} Another sheet is chosen with {option('sheet')}."
            ) from None
    if not found:
        empty = "It holds no positions: there is no table of numbers in it. Export it again."
        message = min(complaints, key=lambda one: one[0])[1] if complaints else empty
        raise (NoCellsError if plain else NoTracksError)(message)
    # Imaris repeats the positions in other sheets, such as "Position Reference Frame".
    chosen = ["Position"] if "Position" in found else list(found)
    if len(chosen) > 1:
        raise SeveralSheetsError(
            f"The sheets {listed(chosen)} each hold tracks. Choose one with {option('sheet')}.",
            chosen,
        )
    points = found[chosen[0]]
    if others := [name for name in tables if name != chosen[0]]:
        points.notes.append(f"Read sheet {quoted(chosen[0])}, and not {listed(others)}.")
    return points


def _find_sheet(names: list[str], wanted: str | int) -> str:
    text = str(wanted).strip()
    found = [name for name in names if name.strip().lower() == text.lower()]
    if found and isinstance(wanted, str):
        return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    raise ValueError(
        f"{option('sheet')} is {quoted(wanted)}, but the sheets are {listed(names, 20)}. Give a "
        "name, or a number from 1."
    )


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _table(sheet: CalamineSheet, options: Options) -> Table | None:
    if sheet.start is None:
        return None
    filled = (row for row in sheet.iter_rows() if any(cell != "" for cell in row))
    head = [[_text(cell) for cell in row] for row in itertools.islice(filled, HEAD_ROWS)]
    layout = find_layout(head, options)
    if not layout.names:
        return None

    def load(indices: Sequence[int]) -> list[pa.Array]:
        rows = sheet.iter_rows()
        for _ in range(layout.start):
            next(row for row in rows if any(cell != "" for cell in row))
        columns: list[list[Any]] = [[] for _ in indices]
        while batch := list(itertools.islice(rows, 500)):
            for column, index in zip(columns, indices, strict=True):
                column += [row[index] for row in batch]
        return [_column(columns.pop(0)) for _ in indices]

    return Table(names=layout.names, units=layout.units, blocks=layout.blocks, load=load)


def _column(cells: list[Any]) -> pa.Array:
    if {type(cell) for cell in cells} <= {int, float}:
        return pa.array([float(cell) for cell in cells], pa.float64())
    return pa.array(list(map(_exact_text, cells)), pa.large_string())


def _exact_text(cell: Any) -> str:
    """A stored number is written with an exponent, so that 1.234 is never taken for thousands."""
    return f"{cell:.16e}" if isinstance(cell, float) and f"{cell}"[-4:-3] == "." else _text(cell)
