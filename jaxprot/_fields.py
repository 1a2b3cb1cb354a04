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
FRACTION = Range(PROBABILITY.holds, "from 0 to 1")
CORRELATION = Range(lambda v: (v >= -1) & (v <= 1), "from -1 to 1")
FINITE = Range(lambda v: abs(v) < math.inf, "finite")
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


@dataclasses.dataclass(frozen=True, kw_only=True)
class AdditionFields:
    speed_variation: Value = _field(
        0.0, "Cells differ in speed: the standard deviation of the log of a factor on the velocity."
    )
    rate_variation: Value = _field(
        0.0,
        "Cells differ in tempo: the standard deviation of the log of a factor on all their rates.",
    )
    speed_rate_correlation: Value = _field(
        0.0, "The correlation of those two logs; below 0, fast cells are persistent.", CORRELATION
    )
    polarity: Value = _field(
        0.0,
        "Filopodia are created about a lasting front: their mean cosine with it.",
        FRACTION,
    )
    polarity_time: Value = _field(
        10.0, "The time in which the front forgets its direction.", POSITIVE
    )
    speed_swing: Value = _field(
        0.0,
        "Each cell slows down and speeds up: the standard deviation of the log of its pace.",
    )
    swing_time: Value = _field(10.0, "The mean time for which a pace lasts.", POSITIVE)
    recoil: Value = _field(
        0.0, "The surroundings pull back: the share of each move that they undo in time.", FRACTION
    )
    recoil_time: Value = _field(10.0, "The time that they take to do so.", POSITIVE)
    anisotropy: Value = _field(
        0.0,
        "Each cell has an axis: motion is multiplied by 1 plus this along it, 1 minus this across.",
        FRACTION,
    )
    wobble: Value = _field(
        0.0, "Changes of shape move the tracked point: its standard deviation in each coordinate."
    )
    wobble_time: Value = _field(1.0, "The time in which a wobble is forgotten.", POSITIVE)
    steering: Value = _field(
        0.0,
        "A cue draws creation: the share of filopodia made about it; below 0, away.",
        CORRELATION,
    )
    steering_angle: Value = _field(0.0, "That cue's direction, in radians.", FINITE)


FIELDS = tuple(field.name for field in dataclasses.fields(Fields))
ADDITION_FIELDS = tuple(field.name for field in dataclasses.fields(AdditionFields))
_ALL = (*dataclasses.fields(Fields), *dataclasses.fields(AdditionFields))
MEANINGS = {field.name: field.metadata["meaning"] for field in _ALL}
_RANGES = {field.name: field.metadata["allowed"] for field in _ALL}


def in_range(name: str, value: Value, otherwise: Range = NOT_NEGATIVE) -> tuple[Value, str]:
    """Which values are allowed, and the rule in words; `otherwise` is for what is no field."""
    allowed = _RANGES.get(name, otherwise)
    return allowed.holds(value), allowed.rule
