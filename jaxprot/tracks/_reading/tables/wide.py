"""Tables with one row a frame and one pair of columns a cell."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import counted, option
from jaxprot.tracks._data.units import UNKNOWN, is_unit, standard
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading
from jaxprot.tracks._reading.tables.labels import encode
from jaxprot.tracks._reading.tables.numbers import (
    MISSING,
    decimal_marks,
    is_text,
    matches,
    to_numbers,
)
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table

_TOKENS = re.compile(r"[A-Z]?[a-zµμ]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_FILLERS = {"pos", "position", "coord", "coordinate", "centroid", "center", "centre", "location"}
_QUANTITIES = {"x": "x", "y": "y", "z": "z", "t": "t", "time": "t", "frame": "frame"}

# For each quantity of one cell, its column and unit.
_Cell = dict[str, tuple[int, str]]


def one_row_a_point(table: Table, options: Options) -> Table | None:
    """The same tracks as a long table, if this is a wide one."""
    named = options.track_column, options.x_column, options.y_column, options.z_column
    if table.blocks or any(named):
        return None
    cells = _cells(table)
    if len(cells) < 2 or len({cell["x"][1] for cell in cells.values()} - {UNKNOWN}) > 1:
        return None
    roles = Roles(table, options)
    paired = {index for cell in cells.values() for index, _ in cell.values()}
    ids = [index for rank in candidates(roles.words, "track") for index in rank]
    if ids and any(_repeats(column) for column in table.load(ids)):
        return None
    if _are_one_object(table, list(cells.values())):
        return None
    clocks = _clocks(roles, list(cells.values()), paired)
    if any(
        len(set(columns)) == 1 and _repeats(table.load(columns[:1])[0]) for _, columns in clocks
    ):
        return None
    first = next(iter(cells.values()))
    z_units = {cell["z"][1] if "z" in cell else None for cell in cells.values()}
    axes = "xy" if None in z_units or len(z_units) > 1 else "xyz"
    if len(z_units) > 1:
        table.notes.append("z was dropped. To keep it, give every cell a column of z in one unit.")
    wanted = clocks + [
        (f"{axis} ({first[axis][1]})", [cell[axis][0] for cell in cells.values()]) for axis in axes
    ]
    indices = sorted({index for _, columns in wanted for index in columns})
    loaded = dict(zip(indices, table.load(indices), strict=True))
    long = {name: _stacked([loaded[index] for index in columns]) for name, columns in wanted}
    size = len(loaded[indices[0]])
    table.notes.append(
        f"Read each pair of x and y columns as a cell, {counted(len(cells), 'track')} in all. If "
        f"they are not, choose one with {option('x_column')} and {option('y_column')}."
    )
    if not clocks:
        long["frame"] = pa.array(np.tile(np.arange(size), len(cells)))
        table.notes.append("No column gives the time, so each row was taken for a frame.")
    long["track"] = pa.array(list(cells)).take(np.repeat(np.arange(len(cells)), size))
    x, y = (_is_empty(long[f"{axis} ({first[axis][1]})"]) for axis in "xy")
    columns = [column.filter(~(x & y)) for column in long.values()]
    names = [name.removesuffix(f" ({UNKNOWN})") for name in long]
    return dataclasses.replace(
        table, names=names, units=[], load=lambda at: [columns[index] for index in at]
    )


def _are_one_object(table: Table, cells: list[_Cell]) -> bool:
    """Whether two pairs are two kinds of centre of one thing: they keep closer than they move."""
    indices = [cell[axis][0] for cell in cells[:2] for axis in "xy"]
    columns = table.load(indices)
    marks = decimal_marks(columns, table.delimiter)
    x, y, other_x, other_y = (to_numbers(*pair)[0] for pair in zip(columns, marks, strict=True))
    places = np.stack([x + 1j * y, other_x + 1j * other_y])
    one, other = places[:, np.isfinite(places).all(axis=0)]
    return len(one) > 2 and bool(abs(one - other).max() < abs(one - one.mean()).max() / 10)


def _cells(table: Table) -> dict[str, _Cell]:
    """The columns of each cell that has an x and a y, by the rest of their headings."""
    found: dict[tuple[str, int], _Cell] = {}
    for index, heading in enumerate(table.names):
        tokens = _TOKENS.findall(re.sub(r"\.\d+$", "", heading) if "." in heading[-5:] else heading)
        quantities = [one for one in tokens if one.lower() in _QUANTITIES]
        axes = [one for one in quantities if one.lower() in "xyz"] or quantities
        if len(axes) != 1:
            continue
        tokens.remove(axes[0])
        units = [one for one in tokens[-1:] if is_unit(one) and not one.isupper()]
        label = " ".join(one for one in tokens if one.lower() not in _FILLERS and one not in units)
        below = table.units[index] if index < len(table.units) else UNKNOWN
        quantity, copy = _QUANTITIES[axes[0].lower()], 0
        while quantity in found.setdefault((label, copy), {}):
            copy += 1
        found[label, copy][quantity] = index, standard(units[0] if units else below)
    pairs = {key: cell for key, cell in found.items() if {"x", "y"} <= cell.keys()}
    labels = [label for label, _ in pairs]
    # Beside a plain x and y, a pair such as x_smooth and y_smooth is the same cell.
    if "" in labels and not all(label.isdecimal() for label in labels if label):
        pairs = {key: cell for key, cell in pairs.items() if not key[0]}
    named = len(set(labels) - {""}) == len(labels)
    return {
        label if named else str(number): cell
        for number, ((label, _), cell) in enumerate(pairs.items(), 1)
    }


def _clocks(roles: Roles, cells: list[_Cell], paired: set[int]) -> list[tuple[str, list[int]]]:
    """The heading of the times and of the frames, and each cell's column of them."""
    table, clocks = roles.table, []
    if "time" in roles.columns:
        index = roles.columns["time"]
        kind = "frame" if roles.is_frame_count() else "t"
        return [(f"{kind} ({parse_heading(table.names[index]).unit})", [index] * len(cells))]
    for quantity, role in (("t", "time"), ("frame", "frame")):
        if all(quantity in cell for cell in cells):
            unit = cells[0][quantity][1]
            clocks.append((f"{quantity} ({unit})", [cell[quantity][0] for cell in cells]))
        elif ranks := candidates(roles.words, role):
            index = ranks[0][0]
            clocks.append((f"{quantity} ({roles.units[index]})", [index] * len(cells)))
    if not clocks and 0 not in paired:
        values = to_numbers(table.load([0])[0])[0]
        if len(values) > 1 and np.all(np.diff(values) > 0):
            table.notes.append("The first column rises steadily, and was taken for the time.")
            clocks.append((f"t ({roles.units[0]})", [0] * len(cells)))
    return clocks


def _repeats(column: pa.Array) -> bool:
    names, codes = encode(column)
    return len(names) < 0.75 * (codes >= 0).sum()


def _stacked(columns: Sequence[pa.Array]) -> pa.Array:
    if len({column.type for column in columns}) > 1:
        common = pa.large_string() if any(map(is_text, columns)) else pa.float64()
        columns = [column.cast(common) for column in columns]
    return pa.concat_arrays(columns)


def _is_empty(column: pa.Array) -> np.ndarray:
    absent = column.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
    return absent | matches(pc.utf8_trim_whitespace(column), MISSING) if is_text(column) else absent
