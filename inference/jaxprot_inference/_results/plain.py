"""Between typed records and the plain values that JSON holds.

A record is a named tuple or a dataclass. A named tuple's field that defaults to None is left out
while it is None.
"""

import dataclasses
import functools
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def to_plain(value: Any, arrays: dict[str, Any] | None = None, path: str = "") -> Any:
    """Dicts, lists and scalars. Arrays go into `arrays`, named by their `path` in the record."""
    if isinstance(value, np.ndarray) and arrays is not None:
        arrays[path] = value
        return {"array": path}
    kind: Any = type(value)
    if fields := _fields(kind):
        optional = _optional(kind)
        items = ((name, getattr(value, name)) for name in fields)
        value = {name: item for name, item in items if item is not None or name not in optional}
    if isinstance(value, dict):
        return {key: to_plain(item, arrays, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, list):
        return [to_plain(item, arrays, f"{path}.{index}") for index, item in enumerate(value)]
    return value


def from_plain(
    value: Any,
    kind: type[Record],
    arrays: Mapping[str, Any] | None = None,
    instead: Mapping[type, type] | None = None,
) -> Record:
    """The inverse; keys that are no field are passed over, and a missing one raises TypeError.

    `instead` gives types to read in place of some that the record declares.
    """

    def decode(value: Any, hint: Any) -> Any:
        hint = (instead or {}).get(hint, hint)
        origin, inner = typing.get_origin(hint), typing.get_args(hint)
        if origin is types.UnionType:
            return None if value is None else decode(value, inner[0])
        if origin is list:
            return [decode(item, inner[0]) for item in value]
        if origin is dict:
            return {key: decode(value[key], inner[1]) for key in value}
        if fields := _fields(hint):
            return hint(**{n: decode(value[n], each) for n, each in fields.items() if n in value})
        return (arrays or {})[value["array"]] if hint is np.ndarray else value

    return decode(value, kind)


@functools.cache
def _fields(kind: Any) -> dict[str, Any]:
    is_record = hasattr(kind, "_fields") or dataclasses.is_dataclass(kind)
    return typing.get_type_hints(kind) if is_record else {}


def _optional(kind: Any) -> set[str]:
    defaults = getattr(kind, "_field_defaults", {})
    return {name for name, default in defaults.items() if default is None}
