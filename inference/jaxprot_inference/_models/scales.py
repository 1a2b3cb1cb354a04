"""Between a fit's own units, frames and mean steps, and the user's."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxprot._plumbing import shown
from jaxprot_inference._models.parameter import Parameter


class Scales(NamedTuple):
    """The frame interval and the mean step, in the user's units."""

    time: float
    length: float
    time_unit: str
    space_unit: str

    def factor(self, parameter: Parameter) -> float:
        """What multiplies a parameter's inner value to give it in the user's units."""
        return self.time**parameter.time_power * self.length**parameter.length_power

    def to_user(
        self, parameters: Mapping[str, Parameter], values: Mapping[str, Any]
    ) -> dict[str, Any]:
        return {name: value * self.factor(parameters[name]) for name, value in values.items()}

    @property
    def time_label(self) -> str:
        return shown(self.time_unit, "time")

    @property
    def space_label(self) -> str:
        return shown(self.space_unit, "length")

    def unit(self, parameter: Parameter) -> str:
        powers = [
            (self.space_label, parameter.length_power),
            (self.time_label, parameter.time_power),
        ]
        above, below = (
            "·".join(label + "²" * (abs(power) == 2) for label, power in powers if sign * power > 0)
            for sign in (1, -1)
        )
        return f"{above or 1}/{below}" if below else above or parameter.own_unit or "dimensionless"
