"""Everything a fit can estimate: its units and its meaning.

Inside a fit, time is counted in frames and length in mean steps, so nothing depends on the units
of the file. `Scales` converts to and from the user's units.
"""

from typing import Any, NamedTuple

from jaxprot.tracks._data.units import shown


class Quantity(NamedTuple):
    symbol: str
    time_power: int
    length_power: int
    meaning: str
    compared_by_ratio: bool = True


QUANTITIES = {
    "alpha": Quantity("α", 1, -1, "how strongly motion steers new filopodia forward"),
    "mu": Quantity("μ", 0, 0, "chance that an offspring points away from its parent", False),
    "creation_rate": Quantity("c", -1, 0, "rate at which filopodia appear in random directions"),
    "death_rate": Quantity("d", -1, 0, "rate at which each retracts; 1/d is its lifetime"),
    "reproduction_rate": Quantity("r*", -1, 0, "rate at which each gives rise to another"),
    "friction": Quantity("γ", 1, -1, "drag; one filopodium alone gives speed 1/γ"),
    "mutation_kappa": Quantity("k", 0, 0, "how close to its parent a stray offspring stays"),
    "kappa_max": Quantity("κ max", 0, 0, "the sharpest that polarisation can be"),
    "carrying_capacity": Quantity("λ", 0, 0, "number of filopodia at which births stop"),
    "noise": Quantity("σ", 0, 1, "localisation error in each coordinate (standard deviation)"),
    "speed_variation": Quantity(
        "s", 0, 0, "cell-to-cell variation (standard deviation of log speed)", False
    ),
}


class Scales(NamedTuple):
    """The frame interval and the mean step, in the user's units."""

    time: float
    length: float
    time_unit: str
    space_unit: str

    def factor(self, name: str) -> float:
        """What multiplies a quantity's inner value to give it in the user's units."""
        quantity = QUANTITIES[name]
        return self.time**quantity.time_power * self.length**quantity.length_power

    def to_user(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: value * self.factor(name) for name, value in values.items()}

    @property
    def time_label(self) -> str:
        return shown(self.time_unit, "time")

    @property
    def space_label(self) -> str:
        return shown(self.space_unit, "length")

    def unit(self, name: str) -> str:
        time, length = self.time_label, self.space_label
        units = {(0, 0): "dimensionless", (-1, 0): f"1/{time}", (1, -1): f"{time}/{length}"}
        return units.get((QUANTITIES[name].time_power, QUANTITIES[name].length_power), length)
