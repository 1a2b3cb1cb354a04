"""The model's parameters as a checked pytree."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import jax
import numpy as np

from jaxprot import _pytrees
from jaxprot._extra import Extra, check_names
from jaxprot._fields import (
    FIELDS,
    FINITE,
    MEANINGS,
    NOT_NEGATIVE,
    AdditionFields,
    Fields,
    Range,
    Value,
    in_range,
)

_TRACER = jax.core.Tracer
_NO_EXTRA = Extra()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Params(Fields):
    """Parameters of the model: an immutable pytree. The defaults are the paper's.

    Each field is a number, or a one-dimensional array with one value for each cell. So is each
    value of `extra`, a dict of parameters of your own, which `Laws` read as `params.extra[name]`.
    """

    # It is no field, so that `dataclasses.asdict` and `astuple` give numbers alone.
    extra: Mapping[str, Value] = _NO_EXTRA
    if not TYPE_CHECKING:
        extra: dataclasses.InitVar[Mapping[str, Value]] = _NO_EXTRA

    def __post_init__(self, extra: Mapping[str, Value]) -> None:  # type: ignore[override]
        check_names(extra)
        values = {name: as_value(name, value) for name, value in {**vars(self), **extra}.items()}
        vars(self).update(vars(from_values(values)))
        check(self)

    def replace(self, **changes: Value) -> Self:
        """A copy with some fields changed, or some of the values in `extra`."""
        extra = changes.pop("extra", self.extra)
        check_names(extra)
        extra = {name: changes.pop(name, value) for name, value in extra.items()}
        return type(self)(**vars(self) | changes | {"extra": extra})

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, Params) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"Params({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Additions(AdditionFields):
    """What real cells have and the paper's lack: an immutable pytree. By default all are off.

    Each field is a number, or a one-dimensional array with one value for each cell.
    """

    def __post_init__(self) -> None:
        vars(self).update({name: as_value(name, value) for name, value in vars(self).items()})
        check(self)

    def replace(self, **changes: Value) -> Self:
        """A copy with some fields changed."""
        return type(self)(**vars(self) | changes)


def values_of(params: Params | Additions) -> dict[str, Value]:
    """Every value by name, with the user's own last."""
    values = dict(vars(params))
    return values | extra if (extra := values.pop("extra", None)) else values


def from_values(values: Mapping[str, Value]) -> Params:
    """The inverse, with nothing checked."""
    extra = Extra(sorted((name, value) for name, value in values.items() if name not in FIELDS))
    fields = {name: values[name] for name in FIELDS}
    return _pytrees.unchecked(Params, fields | {"extra": extra} if extra else fields)


def with_fields(params: Params, **changes: Value) -> Params:
    """A copy with some values changed, and nothing checked."""
    return from_values(values_of(params) | changes)


for _kind in (Params, Additions):
    _meanings = (f"{field.name}: {MEANINGS[field.name]}" for field in dataclasses.fields(_kind))
    _kind.__doc__ = "\n    ".join([f"{inspect.getdoc(_kind)}\n\nAttributes:", *_meanings])
_pytrees.register(Additions)
jax.tree_util.register_pytree_with_keys(
    Params,
    lambda each: (
        [(jax.tree_util.GetAttrKey(name), value) for name, value in values_of(each).items()],
        tuple(each.extra),
    ),
    lambda extra, values: from_values(dict(zip((*FIELDS, *extra), values, strict=True))),
)


def is_traced(*trees: Any) -> bool:
    """Whether any value is a stand-in made by `jit`, `vmap` or `grad`."""
    if len(trees) == 1 and type(trees[0]) in (float, np.ndarray):
        return False
    return any(isinstance(leaf, _TRACER) for leaf in jax.tree.leaves(trees))


def library_for(*trees: Any) -> Any:
    """NumPy where the values are known, and otherwise JAX."""
    return jax.numpy if is_traced(*trees) else np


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


def check(params: Params | Additions) -> None:
    """Raise `ValueError` for a bad shape, or for a bad value where the value is known."""
    lengths = {}
    for name, value in values_of(params).items():
        if type(value) is float and in_range(name, value, FINITE)[0]:
            continue
        if np.ndim(value) > 1 or np.size(value) == 0:
            raise ValueError(
                f"{name} has shape {np.shape(value)}; give a number, or a one-dimensional array "
                "with one value for each cell."
            )
        if np.ndim(value) == 1:
            lengths[name] = len(value)
        if not is_traced(value):
            check_range(name, np.asarray(value), FINITE)
    if len(set(lengths.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"Parameter arrays need one value for each cell, but {listed}.")


def check_range(name: str, value: np.ndarray, otherwise: Range = NOT_NEGATIVE) -> None:
    """Raise `ValueError`, naming the first value outside the field's range."""
    allowed, rule = in_range(name, value, otherwise)
    if not allowed.all():
        index = int(np.argmin(allowed))
        where = f" for cell {index}" if value.ndim else ""
        raise ValueError(f"{name} must be {rule}, but is {np.ravel(value)[index]:g}{where}.")
