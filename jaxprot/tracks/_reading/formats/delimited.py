"""Text tables, with any of the usual delimiters."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa
import pyarrow.csv

from jaxprot._wording import option, quoted
from jaxprot.tracks._reading.formats.text import open_text
from jaxprot.tracks._reading.limits import MAX_LINE, check_rows
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import NoCellsError, Points
from jaxprot.tracks._reading.tables.interpret import interpret
from jaxprot.tracks._reading.tables.layout import HEAD_ROWS, Layout, count_numbers, find_layout
from jaxprot.tracks._reading.tables.table import Table

_DELIMITERS = "\t;,| "
_BLOCK = 1 << 23
# Several numbers in one cell, unless the spaces only group thousands.
_RUN_ON = re.compile(
    r"(?!\s*-?\d{1,3}(?: \d{3})+(?:[.,]\d+)?\s*$)\s*[-\d.,]+(?:[\s;|]+[-\d.,]+)+\s*"
)


def read_delimited(path: Path, encoding: str, options: Options) -> Points:
    with open_text(path, encoding) as file:
        lines = _head(file)
    readings = [_Text(path, encoding, lines, delimiter, options) for delimiter in _DELIMITERS]
    text = max(readings, key=_Text.rank)
    layout = text.layout
    if not layout.names:
        raise NoCellsError(
            f"It holds no positions: it is not a table of numbers, and starts {quoted(lines[0])}. "
            "Export the tracks as CSV, with one row a point."
        )
    table = Table(
        names=layout.names,
        units=layout.units,
        blocks=layout.blocks,
        load=text.load,
        after_blank_lines=text.after_blank_lines,
        delimiter=text.delimiter,
        notes=text.notes,
    )
    points = interpret(table, options)
    if options.encoding is None and not all(name.isascii() for name in points.names):
        _note_code_page(path, encoding, points)
    return points


def _note_code_page(path: Path, encoding: str, points: Points) -> None:
    try:
        with path.open(encoding=encoding) as file:
            while file.read(_BLOCK):
                pass
    except UnicodeDecodeError:
        points.notes.append(
            "The text is not UTF-8, and was read as Windows-1252. If the track ids look wrong, "
            f"give {option('encoding')}."
        )


def _line(file: TextIO) -> str:
    line = file.readline(MAX_LINE + 1)
    if len(line) > MAX_LINE:
        raise ValueError(
            f"A line is longer than the limit of {MAX_LINE:,} characters. Export a table with one "
            "row a point."
        )
    return line


def _head(file: TextIO) -> list[str]:
    lines: list[str] = []
    size = 0
    while len(lines) < HEAD_ROWS and size < MAX_LINE and (line := _line(file)):
        lines.append(line)
        size += len(line)
    return lines


class _Text:
    """A file as it reads with one delimiter."""

    def __init__(
        self, path: Path, encoding: str, lines: list[str], delimiter: str, options: Options
    ) -> None:
        self.path, self.encoding, self.delimiter = path, encoding, delimiter
        self.notes: list[str] = []
        rows, ends = [], [0]
        if any(delimiter in line for line in lines):
            reader = self._reader(lines)
            try:
                for row in reader:
                    rows.append(_mend_headings(row) if delimiter == " " else row)
                    ends.append(reader.line_num)
            except csv.Error:
                pass
        self.layout: Layout = find_layout(rows, options)
        self.skip = ends[self.layout.start]
        data = [row for row in rows[self.layout.start :] if count_numbers(row)]
        widths = Counter(len(row) for row in data)
        self.width = widths.most_common(1)[0][0] if widths else len(self.layout.names)
        self.shortest_end = min((len(row[-1]) for row in data[:-1]), default=0)
        self.regular = self.width == len(self.layout.names) or not any(row[-1] for row in data)
        even = bool(data) and widths[self.width] >= 0.9 * len(data) and self.layout.score[1] >= 2
        self.is_table = even and not any(_RUN_ON.fullmatch(cell) for cell in data[0])
        # Arrow would keep the quotes of a field that starts with a space.
        padded = re.compile(f'(?:^|[{delimiter}]) +"')
        self.regular &= not any(padded.search(line) for line in lines)

    def rank(self) -> tuple[bool, int, bool, int]:
        """Structure decides before headings do, and spaces are a last resort: text has them too."""
        sure = self.is_table and self.delimiter != " "
        headed = sum(map(bool, self.layout.names)) >= 3 and self.width >= len(self.layout.names)
        named, numbers = self.layout.score
        return sure and headed, named, sure, numbers

    def _reader(self, lines: Iterable[str], strict: bool = False) -> Any:
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=strict)

    def load(self, indices: Sequence[int]) -> list[pa.Array]:
        parts: list[list[pa.Array]] = [[pa.array([], pa.large_string())] for _ in indices]
        rows = 0
        for block in self._blocks():
            columns = self._parse_fast(block, indices) or self._parse(block, indices)
            for part, column in zip(parts, columns, strict=True):
                part.append(column)
            rows += len(columns[0])
            check_rows(rows)
            if not block.endswith(("\n", "\r")):
                self._check_end(block)
        return [pa.concat_arrays(parts.pop(0)) for _ in indices]

    def after_blank_lines(self) -> list[int]:
        lines = (line for block in self._blocks() for line in io.StringIO(block, newline=""))
        filled = [bool(row) for row in self._reader(lines)]
        return [n for n, full in zip(itertools.accumulate(filled), filled, strict=True) if not full]

    def _blocks(self) -> Iterator[str]:
        with open_text(self.path, self.encoding) as file:
            for _ in range(self.skip):
                _line(file)
            while block := file.read(_BLOCK):
                more = [_line(file)]
                # A quoted field may hold line breaks.
                quotes = block.count('"') + more[0].count('"')
                while quotes % 2 and len(more) < 1000 and more[-1]:
                    more.append(_line(file))
                    quotes += more[-1].count('"')
                if "\0" in block and "\0" * 8 in block:
                    raise ValueError("It is damaged: part of it is zero bytes. Copy it again.")
                yield block + "".join(more)

    def _parse_fast(self, block: str, indices: Sequence[int]) -> list[pa.Array] | None:
        """Arrow's parser, which takes only rows of equal length."""
        if not self.regular or max(indices) >= self.width or block.count('"') % 2:
            return None
        names = [str(index) for index in range(self.width)]
        wanted = [names[index] for index in indices]
        data = block.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted, column_types=dict.fromkeys(wanted, pa.large_string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        return [column.combine_chunks() for column in table.columns]

    def _parse(self, block: str, indices: Sequence[int]) -> list[pa.Array]:
        width = len(self.layout.names)
        columns: list[list[str]] = [[] for _ in indices]
        reader = self._reader(io.StringIO(block, newline=""), strict=block.count('"') % 2 == 1)
        try:
            while batch := list(itertools.islice(filter(None, reader), 500)):
                rows = [row if len(row) == width else self._squared(row, width) for row in batch]
                for column, index in zip(columns, indices, strict=True):
                    column += [row[index] for row in rows]
        except csv.Error as error:
            raise ValueError(
                f"It is truncated, or a quotation mark is not closed ({error}). Export it again."
            ) from None
        return [pa.array(column, pa.large_string()) for column in columns]

    def _squared(self, row: list[str], width: int) -> list[str]:
        """A row of the wrong length, padded or cut, unless its fields may have shifted."""
        if self.delimiter == " ":
            shifted = count_numbers(row) > 1 and not row[0].startswith("#")
        else:
            shifted = self.delimiter == "," and count_numbers(row[width:]) > 0
        if shifted:
            raise ValueError(
                f"The row {quoted(self.delimiter.join(row))} has {len(row)} fields, but there are "
                f"{width} headings. It may be truncated, or a value may hold the delimiter; "
                "correct it, or save the table with tabs or semicolons."
            )
        return (row + [""] * width)[:width]

    def _check_end(self, block: str) -> None:
        """Look for signs that a file without a last line break was cut short."""
        lines = block[-MAX_LINE:].splitlines()[-20:]
        *before, last = (line.split(self.delimiter) for line in lines)
        if self.delimiter == " " or not before or not count_numbers(last):
            return
        if len(last) < min(len(row) for row in before[-10:]):
            raise ValueError(
                f"It is truncated: the last row, {quoted(lines[-1])}, stops short. Copy or export "
                "it again, or delete that row."
            )
        if len(last[-1]) < self.shortest_end - 1 and not self.notes:
            self.notes.append(f"It may be truncated: it ends in a short value, {quoted(last[-1])}.")


def _mend_headings(row: list[str]) -> list[str]:
    """Among spaces, "#" is no heading, and "(µm)" or "n°" belongs to the heading before it."""
    cells: list[str] = []
    for cell in row[1:] if row[:1] in (["#"], ["%"]) else row:
        if cells and re.fullmatch(r"[(\[].*[)\]]|n[°º]", cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells
