"""An experiment whose dishes were treated during their movies, as before and after."""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Mapping

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import checked, in_units, makeup, shown, with_points
from jaxprot_inference._experiment.dishes import Conditions, Dish, by_replicate, dishes_of
from jaxprot_inference._experiment.pairing import shared_names
from jaxprot_inference._summaries.cue import AskedCue

_FEWEST_POINTS = 3


def sides_of(condition: str, n_conditions: int) -> list[str]:
    return [f"{condition} {side}" if n_conditions > 1 else side for side in ("before", "after")]


def dishes_around(
    time: float, conditions: Conditions | Tracks, reference: str | None, cue: AskedCue
) -> list[Dish]:
    """Each condition becomes two, and each of its dishes is paired with itself."""
    if isinstance(time, bool) or not isinstance(time, numbers.Real) or not math.isfinite(time):
        raise ValueError(f"change_at must be a time, in the units of the tracks, not {time!r}.")
    given = by_replicate(conditions, reference, fewest=1)
    first = checked(next(iter(next(iter(given.values())).values())))
    halves: dict[str, dict[str, Tracks]] = {}
    origins = {}
    for condition, replicates in given.items():
        names = sides_of(condition, len(given))
        origins |= dict.fromkeys(names, (condition, names[0]))
        for replicate, tracks in replicates.items():
            own = in_units(checked(tracks), first.time_unit, first.space_unit)
            if not own.times.min() < time < own.times.max():
                where = f"{condition}/{replicate}" if len(replicates) > 1 else condition
                raise ValueError(
                    f"The change at {time:g} is outside the movie"
                    + f" of {where}" * (len(given) > 1 or len(replicates) > 1)
                    + f", which runs from {own.times.min():g} to {own.times.max():g} "
                    f"{shown(own.time_unit, 'time')}. Give a time within every movie."
                )
            for name, half in zip(names, _halves(own, time), strict=True):
                halves.setdefault(name, {})[replicate] = half
    designs = conditions if isinstance(conditions, Mapping) else {}
    every = [(condition, name) for condition, own in given.items() for name in own]
    levels = {dish: makeup(designs.get(dish[0]), dish[1])[1] for dish in every}
    shared = dict(zip(every, shared_names([n for _, n in every], [*levels.values()]), strict=True))
    return [
        dish._replace(
            factors={"condition": condition, "time": dish.condition.rpartition(" ")[2]},
            levels=levels[condition, dish.replicate],
            against=before,
            shared=f"{condition}/{shared[condition, dish.replicate]}",
        )
        for dish in dishes_of(halves, None, cue, fewest=len(halves))
        for condition, before in [origins[dish.condition]]
    ]


def _halves(tracks: Tracks, time: float) -> list[Tracks]:
    """Where most of the later points are of cells seen earlier, only such cells are kept.

    Otherwise the loss of the fast ones from view would pass for a change.
    """
    close = 1e-6 * tracks.frame_interval
    sides = [tracks.times <= time + close, tracks.times >= time - close]
    before, after = (np.add.reduceat(each, tracks.offsets[:-1], dtype=int) for each in sides)
    both = np.minimum(before, after) >= _FEWEST_POINTS
    if after[both].sum() > after.sum() / 2 and not both.all():
        note = f"{np.sum(~both)} tracks that do not span the change at {time:g} were left out."
        warnings.warn(note, stacklevel=4)
        tracks = dataclasses.replace(tracks, notes=(*tracks.notes, note))
        sides = [each & np.repeat(both, tracks.lengths) for each in sides]
    return [with_points(tracks, each) for each in sides]
