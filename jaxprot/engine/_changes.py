"""Parameters that change at given times."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import jax
import numpy as np

from jaxprot._fields import ADDITION_FIELDS, Value
from jaxprot._params import (
    Additions,
    Params,
    as_value,
    is_traced,
    library_for,
    values_of,
    with_fields,
)
from jaxprot.engine._inputs import Changes, Inputs
from jaxprot.engine._memory import Habits

# As the user gives them, and in order.
Given = Mapping[float, Mapping[str, Value]] | Iterable[tuple[Value, Mapping[str, Value]]]
Listed = list[tuple[Value, dict[str, Value]]]

_FOR_LIFE = (
    *("speed_variation", "rate_variation", "speed_rate_correlation"),
    *("anisotropy", "wobble", "wobble_time"),
)
_FORM = 'changes must map each time to the values from then on, such as {30: {"friction": 180}}.'


def checked(changes: Given | None, params: Params) -> Listed:
    """In order of time, as far as the times are known."""
    try:
        pairs = changes.items() if isinstance(changes, Mapping) else changes or ()
        listed = [(as_value("A time in changes", time), {**values}) for time, values in pairs]
    except (TypeError, ValueError):
        raise TypeError(_FORM) from None
    for time, values in listed:
        if np.ndim(time):
            raise TypeError(_FORM)
        for name in values:
            _check_name(name, params)
        added = {name: value for name, value in values.items() if name in ADDITION_FIELDS}
        own = {name: value for name, value in values.items() if name not in added}
        every = values_of(params.replace(**own)) | values_of(Additions(**added))
        values.update({name: every[name] for name in values})
    if not is_traced(times := [time for time, _ in listed]):
        if not all(0 <= time < np.inf for time in times) or len(np.unique(times)) < len(times):
            raise ValueError(
                f"The times in changes must be finite, at least 0 and unequal: {times}."
            )
        listed.sort(key=lambda change: change[0])
    return listed if any(values for _, values in listed) else []


def _check_name(name: str, params: Params) -> None:
    if name in _FOR_LIFE:
        raise ValueError(
            f"{name} cannot be in changes, since it acts on a cell's whole path. Stop the run "
            "with keep_state=True, and go on from its final_state with other additions."
        )
    names = [n for n in (*values_of(params), *ADDITION_FIELDS) if n not in _FOR_LIFE]
    if name not in names:
        raise ValueError(f"changes names {name!r}. Choose from {', '.join(names)}.")


def tables(periods: list[tuple[Params, Habits | None]], names: set[str], durations: Any) -> Changes:
    """From each period's values for each cell, of which these `names` change."""
    changed = names - set(ADDITION_FIELDS)
    params = [{name: values_of(each)[name] for name in changed} for each, _ in periods]
    habits = [each if names - changed else None for _, each in periods]
    columns, by_habit = (jax.tree.map(_side_by_side, *each) for each in (params, habits))
    friction = columns.get("friction")
    mobility = None if friction is None else friction[:, :1] / friction
    return Changes(columns, by_habit, mobility, durations)


def _side_by_side(*columns: Any) -> Any:
    if is_traced(columns) or any(column.strides[0] for column in columns):
        return library_for(columns).stack(columns, axis=1)
    return np.broadcast_to(np.array([each[0] for each in columns]), (len(columns[0]), len(columns)))


def each_period(inputs: Inputs) -> Iterator[Inputs]:
    """NumPy inputs that last as long as each period does, with its values and no cue."""
    assert inputs.changes is not None
    last = np.nansum(inputs.gaps, axis=1, dtype=float)[:, None]
    ends = np.minimum(np.cumsum(inputs.changes.durations, axis=1, dtype=float), last)
    for period, duration in enumerate(np.diff(ends, prepend=0).T):
        params, habits = jax.tree.map(lambda table, at=period: table[:, at], inputs.changes[:2])
        yield inputs._replace(
            params=with_fields(inputs.params, **params),
            habits=habits or inputs.habits,
            burn_in=inputs.burn_in * (period == 0),
            gaps=duration[:, None],
            periods=None,
            changes=None,
        )
