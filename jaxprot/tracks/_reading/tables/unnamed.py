"""Tables whose headings say nothing: the order of columns is accepted only on evidence."""

import re

import numpy as np

from jaxprot._wording import option
from jaxprot.tracks._data.units import FRAME, PIXEL
from jaxprot.tracks._reading.points import NoTracksError
from jaxprot.tracks._reading.tables.labels import encode
from jaxprot.tracks._reading.tables.numbers import decimal_marks, to_numbers
from jaxprot.tracks._reading.tables.reused_ids import Rows
from jaxprot.tracks._reading.tables.roles import Roles

# What ImageJ, R, MATLAB, Excel and pandas call a column that has no name.
_PLACEHOLDER = re.compile(r"(?:c|v|x|var|col|column|field|unnamed|spalte|colonne)?\d*")


def infer_columns(roles: Roles) -> None:
    """Recognise track, time, x, y, perhaps after a row number as in ibidi's layout."""
    table = roles.table
    if not 3 <= len(table.names) <= 9:
        return
    cells = table.load(range(len(table.names)))
    marks = decimal_marks(cells, table.delimiter)
    values = [to_numbers(*pair)[0] for pair in zip(cells, marks, strict=True)]
    filled = np.any(np.isfinite(values), axis=0)
    values = [column[filled] for column in values]
    if _is_diper(roles, values) or len(values) < 4:
        return
    if len(values) == 4 and _is_lineage_table(*values):
        raise NoTracksError(
            "It holds no positions: its columns look like the Cell Tracking Challenge's label, "
            "first frame, last frame and parent, without coordinates. Export the cells' centroids."
        )
    first = int(len(values) > 4 and len(values[0]) > 2 and np.all(np.diff(values[0]) == 1))
    nameless = all(_PLACEHOLDER.fullmatch(re.sub(r"\W|_", "", n.lower())) for n in table.names)
    if not (nameless or first):
        return
    ids = encode(cells[first])[1][filled]
    time, x, y, *rest = values[first + 1 :]
    rest = [column for column in rest if np.isfinite(column).any()]
    # A fifth column could make it x, y, z or z, y, x; Manual Tracking's three more cannot.
    varying = [column for column in rest if len(np.unique(column)) > 1]
    manual = len(rest) == 3 and _gives_step_lengths(rest[0], ids, x, y)
    if (not varying or manual or (first and len(rest) == 3)) and _are_paths(ids, time, x, y):
        if manual:
            roles.units[first + 1 : first + 4] = FRAME, PIXEL, PIXEL
        roles.track = [first]
        roles.columns = {"time": first + 1, "x": first + 2, "y": first + 3}
        table.notes.append(
            f"No headings name the columns; {first + 1} to {first + 4} behave as track, time, x "
            f"and y, and were read so. If not, choose with {option('x_column')} and the like."
        )


def _gives_step_lengths(column: np.ndarray, ids: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    """As Manual Tracking's Distance does, in a unit of its own."""
    steps = np.hypot(np.diff(x), np.diff(y))
    moved = (np.diff(ids) == 0) & (steps > 0) & (column[1:] > 0)
    scales = column[1:][moved] / steps[moved]
    return bool(scales.size > 2 and np.median(abs(scales / np.median(scales) - 1)) < 0.02)


def _is_diper(roles: Roles, values: list[np.ndarray]) -> bool:
    """Recognise frame, x and y with no ids: the only columns of numbers, or the fourth to sixth."""
    varying = [at for at, one in enumerate(values) if len(np.unique(one[np.isfinite(one)])) > 1]
    if varying not in ([0, 1, 2], [3, 4, 5]) or (varying[0] == 0 and len(values) > 3):
        return False
    time, x, y = (values[at] for at in varying)
    runs = Rows(time, x, y).runs()
    if runs is None or np.any(time % 1 > 0) or not _are_paths(runs, time, x, y):
        return False
    roles.track, roles.columns = [], dict(zip(("time", "x", "y"), varying, strict=True))
    roles.units[varying[0]] = FRAME
    roles.table.notes.append(
        f"No headings name the columns; {varying[0] + 1} to {varying[2] + 1} behave as frame, x "
        f"and y, and were read so. If not, choose with {option('x_column')} and the like."
    )
    return True


def _is_lineage_table(
    label: np.ndarray, begin: np.ndarray, end: np.ndarray, parent: np.ndarray
) -> bool:
    return bool(
        len(np.unique(label)) == len(label)
        and np.all(begin <= end)
        and np.all(np.isin(parent, label) | (parent == 0))
    )


def _neighbours(group: np.ndarray, order: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    rows = np.lexsort((order, group))
    same = np.diff(group[rows]) == 0
    return [np.diff(column[rows])[same] for column in (order, *columns)]


def _are_paths(ids: np.ndarray, time: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    known = np.isfinite(time + x + y)
    ids, time, x, y = ids[known], time[known], x[known], y[known]
    waits, across, down = _neighbours(ids, time, x, y)
    if len(waits) < max(2, len(ids) / 2) or waits.min() <= 0:
        return False
    if np.mean(np.abs(waits / np.median(waits) - 1) < 0.25) < 0.7:
        return False
    # With track and time swapped, "steps" go from cell to cell and are much longer.
    _, *between = _neighbours(time, ids, x, y)
    step = np.median(np.hypot(across, down))
    return not between[0].size or bool(step < 0.5 * np.median(np.hypot(*between)))
