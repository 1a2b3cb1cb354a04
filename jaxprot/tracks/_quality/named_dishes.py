"""Which dishes of an experiment are meant by the names of conditions and replicates."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from jaxprot._wording import listed, quoted
from jaxprot.tracks._data.ids import tidy

_OPTIONS = {
    "conditions": "conditions= (--condition)",
    "dishes": "dishes= (--dish)",
    "without": "without= (--without)",
}
_MOST_LISTED = 30


class Dish(NamedTuple):
    """The keys that lead to one set of tracks."""

    condition: Any = None  # None for plain tracks
    replicate: Any = None  # None where a condition has no replicates

    def __str__(self) -> str:
        return "/".join(str(key) for key in self if key is not None)


@dataclasses.dataclass(frozen=True)
class Names:
    """The arguments of `choose_cells` that name dishes, each None or a tuple of names."""

    conditions: Any = None
    dishes: Any = None
    without: Any = None

    def __post_init__(self) -> None:
        for name, flag in _OPTIONS.items():
            if (given := getattr(self, name)) is None:
                continue
            several = isinstance(given, Iterable) and not isinstance(given, str)
            names = tuple(tidy(str(one)) for one in (given if several else [given]))
            if not names and name != "without":
                raise ValueError(
                    f"{flag} is empty. Name some to keep, or leave it out to keep all."
                )
            object.__setattr__(self, name, names or None)

    def __str__(self) -> str:
        """The options that were given."""
        return " and ".join(flag for name, flag in _OPTIONS.items() if getattr(self, name))

    def chosen(self, every: list[Dish]) -> list[Dish]:
        if not str(self):
            return every
        if every == [Dish()]:
            raise ValueError(
                f"These tracks name no conditions or dishes for {self} to choose from. Give one "
                "experiment: a table with a column of conditions, a folder or a sheet of files; in "
                "Python, what read_experiment returns."
            )
        conditions, dishes = dict[str, set[Dish]](), dict[str, set[Dish]]()
        for dish in every:
            conditions.setdefault(tidy(str(dish.condition)), set()).add(dish)
            for name in () if dish.replicate is None else (dish.replicate, dish):
                dishes.setdefault(tidy(str(name)), set()).add(dish)
        for name in self.without or ():
            if name in conditions and name in dishes and conditions[name] != dishes[name]:
                raise ValueError(
                    f"{quoted(name)} in {_OPTIONS['without']} is both a condition and a replicate. "
                    "Name each dish as condition/replicate, or name the conditions to keep."
                )
        kept = set(every)
        if self.conditions:
            kept &= self._meant("conditions", conditions, every)
        if self.dishes:
            kept &= self._meant("dishes", dishes, every)
        if self.without:
            kept -= self._meant("without", conditions | dishes, every)
        if not kept:
            raise ValueError(f"No dish is left by {self}. {_on_offer(every)} Keep at least one.")
        return [dish for dish in every if dish in kept]

    def lost(self, every: list[Dish], kept: list[Dish]) -> list[Any]:
        """The conditions that have no dish left, though they were not plainly meant to go."""
        in_full = {tidy(str(dish)) for dish in every}
        by_replicate = not self.dishes or not in_full.issuperset(self.dishes)
        staying = {dish.condition for dish in kept}
        return [
            condition
            for condition in dict.fromkeys(dish.condition for dish in every)
            if condition not in staying
            and (name := tidy(str(condition))) not in (self.without or ())
            if (name in self.conditions if self.conditions else by_replicate)
        ]

    def _meant(self, field: str, known: Mapping[str, set[Dish]], every: list[Dish]) -> set[Dish]:
        names = getattr(self, field)
        if unknown := [name for name in names if name not in known]:
            kind = {"conditions": "condition", "dishes": "dish"}.get(field, "condition or dish")
            raise ValueError(
                f"There is no {kind} named {listed(unknown)}, as {_OPTIONS[field]} asks. "
                + _on_offer(every, replicates=field != "conditions")
            )
        return {dish for name in names for dish in known[name]}


def _on_offer(every: list[Dish], replicates: bool = True) -> str:
    conditions, names = (list(dict.fromkeys(keys)) for keys in zip(*every, strict=True))
    text = f"The conditions are {listed(conditions, _MOST_LISTED)}."
    if not replicates:
        return text
    if not (named := [dish for dish in every if dish.replicate is not None]):
        return f"{text} They have no replicates."
    return (
        f"{text} The replicates are {listed([n for n in names if n is not None], _MOST_LISTED)}; "
        f"one condition's is named as {quoted(named[0])}."
    )
