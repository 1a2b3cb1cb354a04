"""What a comparison found of causes. Each field is a key of the stored file."""

from typing import NamedTuple


class Cause(NamedTuple):
    """One explanation of a condition's difference from its reference.

    Attributes:
        probability: that it is the cause, if at most one acted. A condition's add up to 1.
        ruled_out: whether it is improbable by itself, beside other causes and several together.
        median: the change that it would need.
        low: the lower end of a 90% interval for that.
        high: the upper end.
        kind: whether those are a "ratio" or a "difference".
        quantity: what they are of.
        weighed: false if the model or the fixed values leave it no room, so that it was not tried.
    """

    probability: float
    ruled_out: bool
    median: float
    low: float
    high: float
    kind: str
    quantity: str
    weighed: bool


class Pair(NamedTuple):
    causes: list[str]
    probability: float  # among all the explanations
    ruled_out: bool


class Curve(NamedTuple):
    """How some summaries differ from the reference's, and what each remaining cause predicts."""

    places: list[float]  # lags in the user's units, or else 0, 1, 2…
    seen: list[float]
    errors: list[float]
    predicted: dict[str, list[float]]


class Explained(NamedTuple):
    """All else about one condition's causes."""

    at_most_one: float  # the probability that no more than one cause acted
    pairs: list[Pair]  # the likeliest few
    curves: dict[str, Curve]
    sentences: list[str]
