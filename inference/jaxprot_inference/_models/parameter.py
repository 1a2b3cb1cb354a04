"""How a model declares a parameter. Flags, priors, summaries and reports all read it from here.

Inside a fit, time is counted in frames and length in mean steps, so nothing depends on the units
of the file. This needs no JAX, so that `--help` is quick.
"""

import math
from typing import Any, NamedTuple

# How far below its critical value the reproduction rate must stay, as a fraction of it.
LEAST_MARGIN = 0.01


class Uniform(NamedTuple):
    low: float
    high: float

    def quantile(self, level: Any) -> Any:
        return self.low + (self.high - self.low) * level


class LogUniform(NamedTuple):
    low: float
    high: float

    def quantile(self, level: Any) -> Any:
        return self.low * (self.high / self.low) ** level


class BelowOne(NamedTuple):
    """A fraction whose distance from 1 is uniform in the logarithm."""

    least_distance: float

    def quantile(self, level: Any) -> Any:
        return 1 - self.least_distance**level


class MostlySmall(NamedTuple):
    """From 0 up, with its cube root uniform."""

    high: float

    def quantile(self, level: Any) -> Any:
        return self.high * level**3


DefaultPrior = Uniform | LogUniform | BelowOne | MostlySmall


class Parameter(NamedTuple):
    """One number that a fit can estimate.

    Attributes:
        prior: the default prior, in frames and mean steps.
        multiple_of: an earlier value, if the prior is that of the ratio to it.
        time_power, length_power: the unit; a speed has -1 and 1.
        held_at: its value unless the user frees it; None if it is fitted by default.
        compared_by_ratio: whether a change is a ratio or a difference.
        negligible: a prior that reaches down to this leaves out nothing that data could show; None
            if there is no such value.
        ceiling: likewise at the top.
        own_unit: a unit that is neither of time nor of length.
        users: whether it is one of the user's own. Its `prior` then gives only its range.
    """

    name: str
    symbol: str
    meaning: str
    prior: DefaultPrior
    multiple_of: str = ""
    time_power: int = 0
    length_power: int = 0
    held_at: float | None = None
    compared_by_ratio: bool = True
    negligible: float | None = None
    ceiling: float = math.inf
    own_unit: str = ""
    users: bool = False

    @property
    def width(self) -> float:
        """Of its prior."""
        return abs(self.prior.quantile(1.0) - self.prior.quantile(0.0))


def quantity(name: str, symbol: str, meaning: str, **more: Any) -> Parameter:
    """Something that is reported as a parameter is, but is not fitted and so has no prior."""
    return Parameter(name, symbol, meaning, Uniform(0, 1))._replace(**more)


def by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


# The camera reads this from every model, and the additions.
NOISE = Parameter(
    "noise",
    "σ",
    "localisation error in each coordinate (standard deviation)",
    LogUniform(0.003, 1.5),
    length_power=1,
    negligible=0.004,
)
# These are free only in a fit that has measured filopodia.
MISSED = Parameter(
    "missed",
    "m",
    "share of filopodia that are never seen",
    Uniform(0.0, 0.3),
    held_at=0.0,
    compared_by_ratio=False,
    negligible=0.0,
    ceiling=0.99,
)
ANGLE_ERROR = Parameter(
    "angle_error",
    "ε",
    "error in a filopodium's measured angle (standard deviation)",
    Uniform(0.0, 30.0),
    held_at=0.0,
    compared_by_ratio=False,
    negligible=0.0,
    own_unit="°",
)
OF_THE_MICROSCOPE = by_name(MISSED, ANGLE_ERROR)


def without_the_microscope(names: list[str]) -> list[str]:
    """The parameters that tracks by themselves have."""
    return [name for name in names if name not in OF_THE_MICROSCOPE]
