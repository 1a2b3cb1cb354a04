"""The model's parameters and their valid ranges."""

import dataclasses
import math
from typing import Any, Self

import jax
import numpy as np

from jaxprot import _pytrees

# A number, or an array with one value for each cell.
Value = Any


@dataclasses.dataclass(frozen=True, kw_only=True)
class Params:
    """Parameters of the model: an immutable pytree. The defaults are the paper's.

    Each field is a number, or a one-dimensional array with one value for each cell.

    Attributes:
        creation_rate: c, filopodia made at a uniform angle, per unit time.
        death_rate: d, the rate at which each filopodium disappears.
        reproduction_rate: r*, which a von Mises density about the direction of motion multiplies
            to give each filopodium's rate of reproduction.
        alpha: α, the strength of polarisation (time/length): κ = κ_max·tanh(α|V|).
        mu: μ, the probability that an offspring's angle differs from its parent's.
        mutation_kappa: k, the von Mises concentration of a mutant's angle about its parent's.
        friction: γ (time/length); one filopodium alone pulls the cell at speed 1/γ.
        kappa_max: κ_max, the greatest concentration of reproduction about the direction of motion.
        carrying_capacity: λ; all births are slowed by the factor max(0, 1 − N/λ).
    """

    creation_rate: Value = 1.0
    death_rate: Value = 1.0
    reproduction_rate: Value = 0.95
    alpha: Value = 10.0
    mu: Value = 0.2
    mutation_kappa: Value = 10.0
    friction: Value = 90.0
    kappa_max: Value = 8.0
    carrying_capacity: Value = math.inf

    def __post_init__(self) -> None:
        for name in FIELDS:
            object.__setattr__(self, name, as_value(name, getattr(self, name)))
        check(self)

    def replace(self, **changes: Value) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)


FIELDS = tuple(field.name for field in dataclasses.fields(Params))
_pytrees.register(Params)


def is_traced(*trees: Any) -> bool:
    """Whether any value is a stand-in made by `jit`, `vmap` or `grad`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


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


def in_range(name: str, value: Value) -> tuple[Value, str]:
    """Which of a field's values are allowed, and the rule in words."""
    if name == "mu":
        return (value >= 0) & (value <= 1), "a probability from 0 to 1"
    if name == "carrying_capacity":
        return value > 0, "above 0 (or inf for no limit)"
    if name == "friction":
        return (value > 0) & (value < math.inf), "finite and above 0"
    return (value >= 0) & (value < math.inf), "finite and at least 0"


def with_fields(params: Params, **changes: Value) -> Params:
    """A copy with some fields changed, and nothing checked."""
    return _pytrees.unchecked(Params, vars(params) | changes)


def check(params: Params) -> None:
    """Raise `ValueError` for a bad shape, or for a bad value where the value is known."""
    lengths = {}
    for name in FIELDS:
        value = getattr(params, name)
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
    if not np.all(allowed):
        index = int(np.argmin(allowed))
        where = f" for cell {index}" if value.ndim else ""
        raise ValueError(f"{name} must be {rule}, but is {value.flat[index]:g}{where}.")
