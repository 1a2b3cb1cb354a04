"""The simulator's parameters, each declared once: for `Params`, its checks and the command line.

This needs no JAX, so that `--help` is quick.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

# A number, or an array with one value for each cell.
Value = Any


class Range(NamedTuple):
    holds: Callable[[Value], Value]
    rule: str


NOT_NEGATIVE = Range(lambda v: (v >= 0) & (v < math.inf), "finite and at least 0")
POSITIVE = Range(lambda v: (v > 0) & (v < math.inf), "finite and above 0")
PROBABILITY = Range(lambda v: (v >= 0) & (v <= 1), "a probability from 0 to 1")
LIMIT = Range(lambda v: v > 0, "above 0 (or inf for no limit)")


def _field(default: float, meaning: str, allowed: Range = NOT_NEGATIVE) -> Any:
    return dataclasses.field(default=default, metadata={"meaning": meaning, "allowed": allowed})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Fields:
    creation_rate: Value = _field(1.0, "c, filopodia made at a uniform angle, per unit time.")
    death_rate: Value = _field(1.0, "d, the rate at which each filopodium disappears.")
    reproduction_rate: Value = _field(
        0.95,
        "r*, which a von Mises density about the direction of motion multiplies to give each "
        "filopodium's rate of reproduction.",
    )
    alpha: Value = _field(
        10.0, "The strength of polarisation (time/length): kappa = kappa_max tanh(alpha speed)."
    )
    mu: Value = _field(
        0.2, "The probability that an offspring's angle differs from its parent's.", PROBABILITY
    )
    mutation_kappa: Value = _field(
        10.0, "k, the von Mises concentration of a mutant's angle about its parent's."
    )
    friction: Value = _field(
        90.0, "gamma (time/length); one filopodium alone gives the speed 1/gamma.", POSITIVE
    )
    kappa_max: Value = _field(
        8.0, "The greatest concentration of reproduction about the direction of motion."
    )
    carrying_capacity: Value = _field(
        math.inf, "lambda; N filopodia slow all births by the factor max(0, 1 - N/lambda).", LIMIT
    )


FIELDS = tuple(field.name for field in dataclasses.fields(Fields))
MEANINGS = {field.name: field.metadata["meaning"] for field in dataclasses.fields(Fields)}
_RANGES = {field.name: field.metadata["allowed"] for field in dataclasses.fields(Fields)}


def in_range(name: str, value: Value) -> tuple[Value, str]:
    """Which values are allowed, and the rule in words. What is no field may not be negative."""
    allowed = _RANGES.get(name, NOT_NEGATIVE)
    return allowed.holds(value), allowed.rule
