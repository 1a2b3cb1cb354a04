"""Choosing cells, from plain tracks or from each dish of an experiment."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from jaxprot._wording import printable, quoted
from jaxprot.tracks._data.subsets import added_up
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._quality.filters import Filters
from jaxprot.tracks._quality.named_dishes import Dish, Names
from jaxprot.tracks._reading.designs.dishes import with_dishes
from jaxprot.tracks._reading.pool import pool

_Source = TypeVar("_Source", bound=Tracks | Mapping[str, Tracks | Mapping[str, Tracks]])


def choose_cells(
    source: _Source,
    *,
    conditions: str | Sequence[str] | None = None,
    dishes: str | Sequence[str] | None = None,
    without: str | Sequence[str] | None = None,
    start: float | None = None,
    end: float | None = None,
    min_duration: float | None = None,
    min_distance: float | None = None,
    drop_flagged: bool = False,
) -> _Source:
    """Some of the cells, as the same kind of thing as `source`. The choices apply in this order.

    A filter can make an effect, so each dish keeps a count of what it lost, which reports show.
    Times and lengths are in the units of the tracks, or of an experiment's first dish. A dish or
    a condition that is left with no track is left out, with a warning.

    Args:
        source: `Tracks`; or an experiment, which maps each condition to `Tracks` or to its
            replicates' `Tracks`, as `read_experiment` gives.
        conditions: the conditions to keep.
        dishes: the dishes to keep, each as "replicate" or "condition/replicate".
        without: the conditions or dishes to leave out, named likewise.
        start: the earliest time to keep, on the tracks' own clock.
        end: the latest time to keep.
        min_duration: the least time from a track's first point to its last.
        min_distance: how far a cell must get from its first point at some time; in 3D if it has z.
        drop_flagged: whether to drop the tracks that `jaxprot inspect` lists: immobile objects,
            tracks with jumps, and one of each pair of duplicates.

    Raises:
        ValueError: a name is unknown, a limit is no fit number, or no track is left.
    """
    filters = Filters(start, end, min_duration, min_distance, drop_flagged)
    return choose(source, Names(conditions, dishes, without), filters).kept


class Chosen(NamedTuple):
    kept: Any
    dishes: dict[Dish, Tracks]  # the same, in one level
    counts: tuple[tuple[str, int], ...]  # of the tracks left out, in dishes that were emptied too

    def pooled(self) -> Tracks:
        parts = {str(dish): tracks for dish, tracks in self.dishes.items()}
        tracks = pool(parts) if len(parts) > 1 else next(iter(parts.values()))
        return dataclasses.replace(tracks, _left_out=self.counts)


def choose(source: Any, names: Names, filters: Filters) -> Chosen:
    every = _dishes(source)
    named, first = names.chosen(list(every)), next(iter(every.values()))
    notes = [
        (condition, f"Left out {quoted(condition)}, since none of its dishes is kept by {names}.")
        for condition in names.lost(list(every), named)
    ]
    kept, totals, culprits = {}, list[tuple[str, int]](), dict[str, None]()
    for dish in named:
        try:
            tracks, counts, emptied_by = filters.applied(every[dish], first)
        except ValueError as error:
            raise ValueError(
                f"The limits are in the units of {quoted(next(iter(every)))}, which are not those "
                f"of {quoted(dish)}. {error}"
            ) from None
        totals += counts.items()
        if len(tracks):
            kept[dish] = tracks
            continue
        culprits[emptied_by] = None
        why = in_words([one for one in counts.items() if one[1]]) or "it had none"
        notes.append((dish.condition, f"Left out {quoted(dish)}, as no track of it stays: {why}."))
    if not kept:
        raise ValueError(_nothing_left(list(filter(None, culprits)), added_up(totals), first))
    for condition, note in notes:
        host = next((dish for dish in kept if dish.condition == condition), next(iter(kept)))
        kept[host] = dataclasses.replace(kept[host], notes=(*kept[host].notes, note))
        warnings.warn(printable(note), stacklevel=3)
    return Chosen(_shaped_like(source, kept), kept, added_up(totals))


def in_words(counts: Sequence[tuple[str, int]]) -> str:
    return ", ".join(f"{number:,} {reason}" for reason, number in counts)


def _dishes(source: Any) -> dict[Dish, Tracks]:
    if isinstance(source, Tracks):
        return {Dish(): source}
    if not isinstance(source, Mapping):
        raise ValueError(
            f"Expected Tracks or an experiment, not {type(source).__name__}; read it with "
            "read_tracks or read_experiment."
        )
    found = {
        Dish(condition, replicate): checked(tracks)
        for condition, own in source.items()
        for replicate, tracks in (own.items() if isinstance(own, Mapping) else [(None, own)])
    }
    if not found:
        raise ValueError("The experiment has no dish to choose from; give at least one.")
    return found


def _shaped_like(source: Any, kept: dict[Dish, Tracks]) -> Any:
    if isinstance(source, Tracks):
        return kept[Dish()]
    nested: dict[Any, dict[Any, Tracks]] = {}
    for (condition, replicate), tracks in kept.items():
        nested.setdefault(condition, {})[replicate] = tracks
    return {
        condition: own[None] if None in own else with_dishes(source[condition], own)
        for condition, own in nested.items()
    }


def _nothing_left(culprits: list[str], counts: Sequence[tuple[str, int]], first: Tracks) -> str:
    if not culprits:
        return "There are no tracks to choose from; select at least one."
    clock = ""
    if len(first):
        clock = f" The times run from {first.times.min():.12g} to {first.times.max():.12g}."
    lost = in_words([one for one in counts if one[1]])
    return printable(
        f"No track is left by {' and '.join(culprits)}: the tracks left out are {lost}.{clock} "
        "Loosen that limit, or leave it out."
    )
