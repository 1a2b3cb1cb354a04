"""The engine's inputs that a mean can be differentiated in, and how each acts.

A *dial* is one of those arrays, named by its place in the inputs, such as "params.alpha". One that
changes which events happen is *scored*. One that only moves a path is *smooth*. Friction is both.
"""

from typing import Any

import jax

from jaxprot.engine._inputs import Inputs

FRICTION = "params.friction"
_SCORED_HABITS = ("polarity", "turning", "swing_rate", "steering", "cue")
_SMOOTH_HABITS = ("swing", "recoil", "recoil_time")
# These are turned by a share of themselves, and the other smooth ones by an amount.
_BY_RATIO = ("friction", "mobility", "pace", "speed", "wobble", "recoil_time", "wobble_time")


def dials_of(inputs: Inputs) -> dict[str, Any]:
    """Every array of the inputs, or of their tangents, by name."""
    return {_name(path): leaf for path, leaf in jax.tree.leaves_with_path(inputs)}


def turned(inputs: Inputs, dial: str, value: Any) -> Inputs:
    return jax.tree.map_with_path(lambda path, old: value if _name(path) == dial else old, inputs)


def _name(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".")


def parts(dial: str) -> tuple[str, str]:
    """Its group, such as "params", "habits" or "periods", and its name in that."""
    group, _, name = dial.removeprefix("changes.").rpartition(".")
    return group, name


def is_scored(dial: str) -> bool:
    group, name = parts(dial)
    return name in {
        "params": [name],
        "habits": _SCORED_HABITS,
        "periods": ("angles", "kappas"),
    }.get(group, ())


def is_smooth(dial: str) -> bool:
    group, name = parts(dial)
    if dial in (FRICTION, "changes.mobility", "memory.pace") or group == "looks":
        return True
    return group == "habits" and name in _SMOOTH_HABITS


def is_replaced(dial: str, inputs: Inputs) -> bool:
    """Whether the events follow its values for each period instead."""
    return f"changes.{dial}" in dials_of(inputs)


def unit_of(dial: str, value: Any) -> Any:
    """What counts as a turn of 1 in a smooth dial."""
    return value + (value == 0) if parts(dial)[1] in _BY_RATIO else 1 + 0 * value


def by_period(values: Any, n_cells: int) -> Any:
    """As (periods, cells); a dial that never changes has one period."""
    rows = values.reshape(len(values), -1)
    return jax.numpy.broadcast_to(rows, (n_cells, rows.shape[1])).T
