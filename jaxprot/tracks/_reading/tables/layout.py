"""Finding the headings and the first row of data among a table's first rows."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from jaxprot.tracks._data.units import is_unit
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading, words_for_axes

HEAD_ROWS = 300
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,:]*(?:[eE][-+]?\d+)?")


class Layout(NamedTuple):
    """`score` ranks rival readings of the same rows; `start` is the first row of data."""

    names: list[str]
    units: list[str]
    start: int
    score: tuple[int, int]
    blocks: bool = False


def count_numbers(row: list[str]) -> int:
    return sum(_NUMBER.fullmatch(cell.strip()) is not None for cell in row)


def starts_block(cell: str) -> bool:
    return cell.lower().replace(" ", "") == "track#"


def find_layout(rows: list[list[str]], options: Options) -> Layout:
    numbers = [count_numbers(row) for row in rows]
    usual = Counter(number for number in numbers if number).most_common(1)
    typical = usual[0][0] if usual else 0
    rows = _with_split_headings_joined(rows, numbers, options)
    scores = [
        _roles_named(row, options) if 2 * number < max(len(row), 1) else 0
        for row, number in zip(rows, numbers, strict=True)
    ]
    if max(scores, default=0) < 2:
        return _without_known_headings(rows, numbers, scores, typical)
    # A title may mention the columns too, but is seldom as wide as the data.
    widths = Counter(len(row) for row, number in zip(rows, numbers, strict=True) if number)
    at = max(range(len(rows)), key=lambda at: (scores[at], widths[len(rows[at])]))
    names, score = rows[at], (scores[at], typical)
    if at and rows[at - 1] and starts_block(rows[at - 1][0]):
        return Layout(names, [], at - 1, score, blocks=True)
    # TrackMate puts two rows of long names and a row of units here.
    start, units = at + 1, []
    while start < min(len(rows), at + 5) and _is_caption(rows[start], numbers[start]):
        cells = [cell.strip() for cell in rows[start]]
        if any(_names_unit(cell) for cell in cells):
            units = [cell.strip("()[] ") for cell in cells]
        start += 1
    data = [row for row, number in zip(rows[start:], numbers[start:], strict=True) if number]
    if _has_row_names(names, data):
        names, units = ["", *names], ["", *units]
    return Layout(names, units, start, score)


def _with_split_headings_joined(
    rows: list[list[str]], numbers: list[int], options: Options
) -> list[list[str]]:
    """Mastodon writes "Spot position" three times, above a row with X, Y and Z."""
    for at, (upper, lower) in enumerate(itertools.pairwise(rows)):
        if numbers[at] or numbers[at + 1] or len(upper) != len(lower):
            continue
        joined = [f"{one} {other}".strip() for one, other in zip(upper, lower, strict=True)]
        if _roles_named(joined, options) > max(
            2, *(_roles_named(r, options) for r in (upper, lower))
        ):
            return [*rows[:at], joined, [""] * len(lower), *rows[at + 2 :]]
    return rows


def _roles_named(row: list[str], options: Options) -> int:
    words = words_for_axes([parse_heading(cell).word for cell in row])
    known = sum(bool(candidates(words, role)) for role in ("track", "x", "y"))
    known += bool(candidates(words, "time") or candidates(words, "frame"))
    cells = {cell.strip().lower() for cell in row}
    asked = [getattr(options, f"{role}_column") for role in ("track", "time", "x", "y", "z")]
    return known + sum(
        isinstance(name, str) and not name.isdigit() and name.strip().lower() in cells
        for name in asked
    )


def _is_caption(row: list[str], numbers: int) -> bool:
    return not numbers and sum(bool(re.match(r"\s*[-+]?\d", cell)) for cell in row) < 2


def _names_unit(cell: str) -> bool:
    bracketed = cell.startswith(("(", "[")) and cell.endswith((")", "]"))
    return bracketed or is_unit(cell)


def _has_row_names(names: list[str], data: list[list[str]]) -> bool:
    """R and ImageJ can start each row with a label that has no heading above it."""
    longer = all(len(row) == len(names) + 1 for row in data)
    return (
        len(data) > 1
        and longer
        and any(row[-1].strip() for row in data)
        and len({row[0] for row in data if "." not in row[0]}) == len(data)
    )


def _without_known_headings(
    rows: list[list[str]], numbers: list[int], scores: list[int], typical: int
) -> Layout:
    enough = max(1, min(typical, 3))
    start = next((at for at, number in enumerate(numbers) if number >= enough), len(rows))
    width = len(rows[start]) if start < len(rows) else 0
    above = [at for at in range(start) if len(rows[at]) == width and any(rows[at])]
    if not above:
        return Layout([""] * width, [], start, (0, typical))
    best = max(above, key=lambda at: (scores[at], sum(map(bool, rows[at]))))
    return Layout(rows[best], [], start, (0, typical))
