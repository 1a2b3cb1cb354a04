"""Tables for people to open in a spreadsheet or in R. Users' text stays text."""

import datetime
import io
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Rows = Iterable[Sequence[Any]]

# Excel runs what starts with one of these four signs, or their full-width forms, unless it is a
# plain number or has nothing to run, as in the genotype +/-.
_FORMULA = re.compile(r"\s*(?:[=＝]|[-+@－＋＠].*[\w(\"'{#]).*", re.DOTALL)
_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Where the list separator is a semicolon, Excel splits there.
_SEPARATORS = re.compile(r'[,;"\t\r\n]')
_ROWS_OF_A_SHEET = 1_048_576
AUTHOR = "jaxprot"


def would_run(text: str) -> bool:
    return _FORMULA.fullmatch(text) is not None and _NUMBER.fullmatch(text) is None


def as_csv(rows: Rows) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    lines = (",".join(map(_field, row)) + "\n" for row in rows)
    return "".join(lines).encode("utf-8-sig", "replace")


def _field(value: Any) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    text = "" if value is None else str(value)
    text = f"'{text}" if would_run(text) else text
    return '"' + text.replace('"', '""') + '"' if _SEPARATORS.search(text) else text


def as_workbook(sheets: Mapping[str, Rows]) -> bytes:
    """An xlsx file with every name exactly as it is. Each table's first row is its headings."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # A fixed date makes the same tables the same bytes.
        book.set_properties({"author": AUTHOR, "created": datetime.datetime(2000, 1, 1)})
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for title, table in sheets.items():
            headings, *rows = table
            firsts = range(0, max(len(rows), 1), _ROWS_OF_A_SHEET - 1)
            for number, first in zip(itertools.count(1), firsts):
                sheet = book.add_worksheet(title if number == 1 else f"{title} {number}")
                sheet.freeze_panes(1, 0)
                for column, heading in enumerate(headings):
                    sheet.write_string(0, column, _encodable(heading), bold)
                for row, values in enumerate(rows[first : first + _ROWS_OF_A_SHEET - 1], 1):
                    for column, value in enumerate(values):
                        _write(sheet, row, column, value, text)
                sheet.autofit()
    return file.getvalue()


def _write(sheet: Any, row: int, column: int, value: Any, as_text: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, str):
        if value:
            sheet.write_string(row, column, _encodable(value), as_text)
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, value)


def _encodable(text: str) -> str:
    """A file's name may hold bytes that are no text."""
    return text.encode("utf-8", "replace").decode()
