"""Dataclasses that check their fields when a user makes them, but not when JAX does."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import jax

Checked = TypeVar("Checked")


def unchecked(kind: type[Checked], values: Mapping[str, Any]) -> Checked:
    """An instance that holds these values as they are."""
    instance = object.__new__(kind)
    instance.__dict__.update(values)
    return instance


def register(kind: type[Any]) -> None:
    """Make a pytree of a dataclass, with a child for each field."""
    names = [field.name for field in dataclasses.fields(kind)]
    jax.tree_util.register_pytree_with_keys(
        kind,
        lambda each: ([(jax.tree_util.GetAttrKey(n), getattr(each, n)) for n in names], None),
        # JAX rebuilds pytrees from gradients, axes and placeholders, which no range applies to.
        lambda _, values: unchecked(kind, dict(zip(names, values, strict=True))),
    )
