"""An experiment's dishes, in common units and under common priors."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxprot import MeasuredFilopodia, Tracks
from jaxprot._plumbing import checked, in_units, makeup, tidy
from jaxprot_inference._experiment.hierarchy import Layout
from jaxprot_inference._experiment.pairing import paired_layout, shared_names
from jaxprot_inference._summaries.cue import AskedCue, observe_condition
from jaxprot_inference._summaries.observed import Observed, observe

Conditions = Mapping[str, Tracks | Mapping[str, Tracks]]


class Dish(NamedTuple):
    """One replicate of one condition."""

    condition: str
    replicate: str
    observed: Observed
    factors: dict[str, str]  # what makes the condition, if it was read with a design
    levels: dict[str, str]  # likewise for the replicate, the outermost first
    against: str | None = None  # the condition that it is compared with, if not the first
    shared: str = ""  # the name by which it is paired: its donor's, if it is one dish of a donor
    filopodia: MeasuredFilopodia | None = None
    towards: tuple[float, float] | None = None  # a point that its cells may head for

    @property
    def name(self) -> str:
        return f"{self.condition}/{self.replicate}"


def dishes_of(
    conditions: Conditions | Tracks, reference: str | None, cue: AskedCue, fewest: int = 2
) -> list[Dish]:
    """The reference's come first, and all are in its units."""
    given = by_replicate(conditions, reference, fewest)
    first, lengths = checked(next(iter(next(iter(given.values())).values()))), []
    for condition, replicates in list(given.items()):
        unusable: dict[str, ValueError] = {}
        for name, tracks in list(replicates.items()):
            where = f"{condition}/{name}" if len(replicates) + len(unusable) > 1 else condition
            try:
                replicates[name] = in_units(checked(tracks), first.time_unit, first.space_unit)
            except ValueError as error:
                raise ValueError(f"{where}: {error}") from None
            try:
                lengths.append(observe(replicates[name]).scales.length)
            except ValueError as error:
                unusable[where] = error
                del replicates[name]
        if not replicates:
            # One empty well must not stop a plate.
            if not lengths or len(given) <= max(fewest, 2):
                raise ValueError("{}: {}".format(*unusable.popitem()))
            del given[condition]
            replicates = next(iter(given.values()))
        # The note goes with a dish that stays, and so into the report.
        name, kept = next(iter(replicates.items()))
        notes = [f"{where} was left out. {error}" for where, error in unusable.items()]
        replicates[name] = dataclasses.replace(kept, notes=(*kept.notes, *notes))
        for note in notes:
            warnings.warn(note, stacklevel=3)
    designs = conditions if isinstance(conditions, Mapping) else {}
    # One length scale gives all dishes the same default priors.
    length = float(np.exp(np.mean(np.log(lengths))))
    dishes = [
        Dish(condition, name, observed, *makeup(designs.get(condition), name))
        for condition, replicates in given.items()
        for name, observed in zip(
            replicates, observe_condition(list(replicates.values()), cue, length), strict=True
        )
    ]
    shared = shared_names([one.replicate for one in dishes], [one.levels for one in dishes])
    return [dish._replace(shared=name) for dish, name in zip(dishes, shared, strict=True)]


def conditions_of(dishes: list[Dish]) -> list[str]:
    return list(dict.fromkeys(dish.condition for dish in dishes))


def layout_in(dishes: list[Dish]) -> Layout:
    against = {dish.condition: dish.against for dish in dishes if dish.against}
    return paired_layout([one.condition for one in dishes], [one.shared for one in dishes], against)


def longest_interval(dishes: list[Dish]) -> float:
    """Speeds depend on the frame interval, so all are given for one that every dish can show."""
    return max(dish.observed.tracks.frame_interval for dish in dishes)


def by_replicate(
    conditions: Conditions | Tracks, reference: str | None, fewest: int = 2
) -> dict[str, dict[str, Tracks]]:
    """The reference comes first."""
    conditions = conditions if isinstance(conditions, Mapping) else {"all": conditions}
    if len(conditions) < fewest or not all(isinstance(name, str) and name for name in conditions):
        raise ValueError("A comparison needs at least two conditions, each with its own name.")
    given = {
        name: {str(key): tracks for key, tracks in each.items()}
        if isinstance(each, Mapping)
        else {"1": each}
        for name, each in conditions.items()
    }
    for name in [name for name, replicates in given.items() if not replicates]:
        raise ValueError(f"The condition {name!r} has no replicates; give it one, or leave it out.")
    if reference is not None and reference not in given:
        reference = next((name for name in given if tidy(name) == tidy(reference)), reference)
    if reference is not None and reference not in given:
        raise ValueError(
            f"The reference {reference!r} is not a condition. Choose from {', '.join(given)}."
        )
    return dict(sorted(given.items(), key=lambda item: item[0] != reference))
