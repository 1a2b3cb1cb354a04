"""The model's parameters as a checked pytree."""

import dataclasses
import inspect
from typing import Any, Self

import jax
import numpy as np

from jaxprot import _pytrees
from jaxprot._fields import MEANINGS, AdditionFields, Fields, Value, in_range

_TRACER = jax.core.Tracer


class _Checked:
    """Fields that are each a number, or a one-dimensional array with one value for each cell."""

    def __post_init__(self) -> None:
        for name, value in dict(vars(self)).items():
            object.__setattr__(self, name, as_value(name, value))
        check(self)

    def replace(self, **changes: Value) -> Self:
        """A copy with some fields changed."""
        return type(self)(**vars(self) | changes)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Params(Fields, _Checked):
    """Parameters of the model: an immutable pytree. The defaults are the paper's.

    Each field is a number, or a one-dimensional array with one value for each cell.
    """


@dataclasses.dataclass(frozen=True, kw_only=True)
class Additions(AdditionFields, _Checked):
    """What real cells have and the paper's lack: an immutable pytree. By default all are off.

    Each field is a number, or a one-dimensional array with one value for each cell.
    """


for _kind in (Params, Additions):
    _meanings = (f"{field.name}: {MEANINGS[field.name]}" for field in dataclasses.fields(_kind))
    _kind.__doc__ = "\n    ".join([f"{inspect.getdoc(_kind)}\n\nAttributes:", *_meanings])
    _pytrees.register(_kind)


def is_traced(*trees: Any) -> bool:
    """Whether any value is a stand-in made by `jit`, `vmap` or `grad`."""
    if len(trees) == 1 and type(trees[0]) in (float, np.ndarray):
        return False
    return any(isinstance(leaf, _TRACER) for leaf in jax.tree.leaves(trees))


def as_value(name: str, value: Any) -> Value:
    """A float, or an array of them that nothing can change."""
    if is_traced(value):
        return jax.numpy.asarray(value, float)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a number or an array of numbers, not {value!r}.")
    if isinstance(value, jax.Array) and array.dtype.kind == "f":
        return value
    if array.ndim == 0:
        return float(array)
    array = array.astype(float)
    array.flags.writeable = False
    return array


def with_fields(params: Params, **changes: Value) -> Params:
    """A copy with some fields changed, and nothing checked."""
    return _pytrees.unchecked(Params, vars(params) | changes)


def check(params: _Checked) -> None:
    """Raise `ValueError` for a bad shape, or for a bad value where the value is known."""
    lengths = {}
    for name, value in vars(params).items():
        if type(value) is float and in_range(name, value)[0]:
            continue
        if np.ndim(value) > 1 or np.size(value) == 0:
            raise ValueError(
                f"{name} has shape {np.shape(value)}; give a number, or a one-dimensional array "
                "with one value for each cell."
            )
        if np.ndim(value) == 1:
            lengths[name] = len(value)
        if not is_traced(value):
            check_range(name, np.asarray(value))
    if len(set(lengths.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"Parameter arrays need one value for each cell, but {listed}.")


def check_range(name: str, value: np.ndarray) -> None:
    """Raise `ValueError`, naming the first value outside the field's range."""
    allowed, rule = in_range(name, value)
    if not allowed.all():
        index = int(np.argmin(allowed))
        where = f" for cell {index}" if value.ndim else ""
        raise ValueError(f"{name} must be {rule}, but is {value.flat[index]:g}{where}.")
