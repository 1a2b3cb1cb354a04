"""Which rows of a table are one cell."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import listed
from jaxprot.tracks._data.ids import NO_TRACK, NOT_AVAILABLE
from jaxprot.tracks._reading.tables.labels import Labels, combine, encode
from jaxprot.tracks._reading.tables.layout import starts_block
from jaxprot.tracks._reading.tables.numbers import is_text, mask
from jaxprot.tracks._reading.tables.reused_ids import Rows, needed_groups
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table

_HEADINGS = "the repeated headings"


def written_ids(roles: Roles, cells: dict[int, pa.Array], rows: Rows) -> Labels:
    """The ids as the table gives them; one empty id for all rows if it gives none."""
    table = roles.table
    if table.blocks:
        marks, codes = _encode(table, cells[0])
        starts = np.isin(codes, [at for at, mark in enumerate(marks) if starts_block(mark)])
        numbered, numbers_at = _encode(table, cells[1])
        names = [numbered[code] if code >= 0 else "" for code in numbers_at[starts]]
        if "" in names or len(set(names)) < len(names):
            names = [str(number) for number in range(len(names))]
        return names, np.cumsum(starts) - 1
    if not roles.track:
        return [""], np.zeros(len(rows.time), np.int64)
    parts = [_encode(table, cells[index]) for index in roles.track]
    _untrack(roles, cells[roles.track[-1]], parts[-1], rows)
    return combine(parts)


def _encode(table: Table, column: pa.Array) -> Labels:
    return encode(column, verbatim=table.verbatim, guarded=table.delimiter is not None)


def _untrack(roles: Roles, column: pa.Array, ids: Labels, rows: Rows) -> None:
    """Untrack the points whose id is -1, or a word for none unless they make a path."""
    names, codes = ids
    for index, name in enumerate(names):
        if name.lower() in NO_TRACK or name in (*NOT_AVAILABLE, "-1"):
            marked = codes == index
            guarded = is_text(column) and mask(pc.starts_with(column.filter(marked), "'")).all()
            if roles.table.verbatim or guarded:
                continue
            # Icy numbers its tracks at random, with either sign.
            alone = name == "-1" and sum(one[:1] == "-" for one in names) == 1
            if alone or "positionx" in roles.words or not rows.is_path(marked, codes):
                codes[marked] = -1


class ToldApart(NamedTuple):
    ids: Labels
    by: list[str]  # the columns that it took
    pasted: np.ndarray  # for each row, which of several tables pasted together it is from


def tell_apart(
    ids: Labels, roles: Roles, cells: dict[int, pa.Array], rows: Rows, headings: np.ndarray
) -> ToldApart:
    """Give cells that share an id one each, and note how.

    Args:
        headings: the rows in which the headings are repeated, as when tables are pasted together.
    """
    table, pasted = roles.table, np.zeros(len(headings), np.int64)
    if table.blocks:
        return ToldApart(ids, [], pasted)
    if not roles.track:
        return ToldApart(_without_ids(ids, table, rows), [], pasted)
    groups = {table.caption(index): _encode(table, cells[index]) for index in roles.groups}
    if headings.any():
        groups[_HEADINGS] = _numbered(np.cumsum(headings))
    chosen = needed_groups(groups, ids, rows)
    ids = combine([*(groups[name] for name in chosen), ids])
    if _HEADINGS in chosen:
        pasted = groups[_HEADINGS][1]
    if rows.are_mixed(ids[1]) and (found := _any_column(ids, roles, rows)):
        chosen, ids = [*chosen, found[0]], found[1]
    if (restarts := rows.restarts(ids[1])) is not None:
        chosen, ids = [*chosen, "the order of rows"], combine([_numbered(restarts), ids])
        pasted = pasted + np.maximum.accumulate(restarts)
    if chosen:
        table.notes.append(f"Track ids are reused; told them apart by {listed(chosen)}.")
    return ToldApart(ids, chosen, pasted)


def _numbered(parts: np.ndarray) -> Labels:
    return [str(number + 1) for number in range(parts.max() + 1)], parts


def _without_ids(ids: Labels, table: Table, rows: Rows) -> Labels:
    if (runs := rows.runs(table.after_blank_lines())) is None:
        return ids
    table.notes.append(
        "There is no column of track ids, so a new track starts wherever the time falls back, the "
        "position leaps, or a blank line breaks the path."
    )
    return _numbered(runs) if ids[0] == [""] else combine([ids, _numbered(runs)])


def spare_labels(roles: Roles) -> dict[int, Labels]:
    """Each column that has no role, and few enough values to name tracks or groups of them."""
    table = roles.table
    spare = [index for index in roles.spare() if index not in roles.columns.values()]
    columns = zip(spare, table.load(spare) if spare else [], strict=True)
    every = ((at, _encode(table, one)) for at, one in columns if not pa.types.is_nested(one.type))
    return {at: labels for at, labels in every if 1 < len(labels[0]) <= len(labels[1]) / 3}


def _any_column(ids: Labels, roles: Roles, rows: Rows) -> tuple[str, Labels] | None:
    """A column, whatever its heading, that holds whole tracks and tells the cells apart."""
    found = []
    for index, group in spare_labels(roles).items():
        joint = combine([group, ids])
        if rows.makes_paths(joint) and rows.separates(group, ids):
            found.append((roles.table.caption(index), joint))
    whole = [one for one in found if not rows.are_mixed(one[1][1])]
    return min(whole, key=lambda one: len(one[1][0]), default=None)
