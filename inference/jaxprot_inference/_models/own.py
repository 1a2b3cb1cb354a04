"""What a stored fit says of the user's own laws, model and summaries. It holds no code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.special
from numpyro import distributions as dist

from jaxprot_inference._models.parameter import Parameter, Uniform
from jaxprot_inference._models.priors import KNOTS, users_quantiles

OWN_UNIT, OWN_MEANING = "your units", "a parameter of your own"


class OwnParameter(NamedTuple):
    by_ratio: bool
    low: float  # the ends of its prior, or its value twice
    high: float

    def declared(self, name: str) -> Parameter:
        return Parameter(
            *(name, "", OWN_MEANING, Uniform(self.low, self.high)),
            held_at=self.low if self.low == self.high else None,
            compared_by_ratio=self.by_ratio,
            own_unit=OWN_UNIT,
            users=True,
        )


class Standard(NamedTuple):
    """The mean and the standard deviation of a summary over the fitted cells."""

    centre: float
    spread: float


class Own(NamedTuple):
    laws: list[str]  # the fields of `Laws` that were given
    parameters: dict[str, OwnParameter]
    summaries: dict[str, Standard]
    # What each part gives for some fixed arguments, so that it is known when it is given again.
    samples: dict[str, list[float]]
    model: str | None = None  # the name of a `PathModel`

    @property
    def declared(self) -> dict[str, Parameter]:
        return {name: each.declared(name) for name, each in self.parameters.items()}


def described(given: Mapping[str, Any]) -> dict[str, OwnParameter]:
    """From each one's prior, or the value to hold it at."""
    return {name: _described(name, each) for name, each in given.items()}


def _described(name: str, given: Any) -> OwnParameter:
    if not isinstance(given, dist.Distribution):
        if np.ndim(given) or np.asarray(given).dtype.kind not in "iuf" or not np.isfinite(given):
            raise ValueError(
                f"{name} needs a prior, which is a NumPyro distribution such as Uniform(0, 1), or "
                f"one number to hold it at; not {given!r}."
            )
        return OwnParameter(False, float(given), float(given))
    table = users_quantiles(name, given, any_sign=True)
    low, middle, high = np.interp(scipy.special.ndtri([0.05, 0.5, 0.95]), KNOTS, table)
    # A prior that is more even in the logarithm is of something whose changes are ratios.
    by_ratio = table[0] > 0 and middle < (np.sqrt(low * high) + (low + high) / 2) / 2
    return OwnParameter(bool(by_ratio), float(table[0]), float(table[-1]))
