"""Which dish each row of a table comes from: its condition and its replicate."""

import numpy as np
import pandas as pd

from jaxprot._wording import counted, option, quoted
from jaxprot.tracks._reading.tables.labels import Labels, encode
from jaxprot.tracks._reading.tables.roles import Roles

# The name of a condition's replicate where it has but one.
ONLY_REPLICATE = "1"


def dish_mark(dish: int) -> str:
    """What keeps the ids of different dishes apart until the table is split."""
    return f"dish\0{dish}"


def dishes_of(roles: Roles, rows: np.ndarray) -> tuple[list[tuple[str, str]], np.ndarray] | None:
    """The dishes in the order of the table, and each row's index among them.

    Only the `rows` that hold points need a dish. None if the table has no conditions.
    """
    columns = roles.design()
    if not columns[0] or not rows.any():
        return None
    (conditions, condition), (replicates, replicate) = (
        _labels(roles, indices, rows, role)
        for indices, role in zip(columns, ("condition", "replicate"), strict=True)
    )
    dish = np.full(len(rows), -1)
    dish[rows], pairs = pd.factorize(condition * len(replicates) + replicate)
    names = [divmod(pair, len(replicates)) for pair in pairs]
    return [(conditions[one], replicates[other]) for one, other in names], dish


def _labels(roles: Roles, indices: list[int], rows: np.ndarray, role: str) -> Labels:
    """What these columns say together, for each of the rows."""
    table, names, codes = roles.table, [""], np.zeros(rows.sum(), np.int64)
    for index, column in zip(indices, table.load(indices) if indices else [], strict=True):
        own, found = encode(column, guarded=table.delimiter is not None, keep_words=True)
        if (empty := np.flatnonzero(rows & (found < 0))).size:
            raise ValueError(
                f"Column {quoted(table.names[index] or index + 1)} gives no {role} for "
                f"{counted(empty.size, 'row')}, the first being row {empty[0] + 1} of the data. "
                f"Fill it in on every row, or choose another with {option(f'{role}_column')}."
            )
        codes, pairs = pd.factorize(codes * len(own) + found[rows])
        names = [f"{names[pair // len(own)]} {own[pair % len(own)]}".strip() for pair in pairs]
    return (names if indices else [ONLY_REPLICATE]), codes
