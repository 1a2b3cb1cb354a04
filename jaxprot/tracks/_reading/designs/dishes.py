"""From a design to the tracks of each dish, and what its owner should know of them."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from jaxprot._wording import listed, quoted
from jaxprot.tracks._data.convert import in_units
from jaxprot.tracks._data.filopodia import MeasuredFilopodia, named, names_in
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._reading.designs.copies import same_movies
from jaxprot.tracks._reading.designs.design import Design, Listed
from jaxprot.tracks._reading.designs.parts import Part, Source
from jaxprot.tracks._reading.filopodia.read import read_quietly
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.pool import labels_of, pool


class Replicates(dict[str, Tracks]):
    """One condition's dishes by name, with what those names are made of."""

    factors: dict[str, str]  # such as a genotype and a dose
    levels: dict[str, dict[str, str]]  # for each dish, such as its donor and its own number
    filopodia: dict[str, MeasuredFilopodia]  # of the dishes for which the design lists some


def makeup(replicates: object, name: str) -> tuple[dict[str, str], dict[str, str]]:
    """A dish's factors and levels, which only a design that was read here has."""
    if not isinstance(replicates, Replicates):
        return {}, {}
    return replicates.factors, replicates.levels.get(name, {})


def filopodia_in(replicates: object) -> dict[str, MeasuredFilopodia]:
    return replicates.filopodia if isinstance(replicates, Replicates) else {}


def with_dishes(replicates: object, dishes: dict[str, Tracks]) -> dict[str, Tracks]:
    """Some of a condition's dishes, with all that the design says of them."""
    if not isinstance(replicates, Replicates):
        return dishes
    found = Replicates(dishes)
    found.factors = dict(replicates.factors)
    found.levels = {name: own for name, own in replicates.levels.items() if name in dishes}
    found.filopodia = {name: own for name, own in replicates.filopodia.items() if name in dishes}
    return found


def dishes_in(design: Design) -> dict[str, dict[str, Tracks]]:
    members: dict[tuple[str, str], dict[Source, list[Part]]] = {}
    found: dict[str, Replicates] = {}
    for part, condition, replicate, factors, levels in design.entries:
        members.setdefault((condition, replicate), {}).setdefault(part.source, []).append(part)
        if condition not in found:
            found[condition] = Replicates()
            found[condition].factors, found[condition].levels = factors, {}
            found[condition].filopodia = {}
        found[condition].levels[replicate] = levels
    read_once = functools.cache(_read)
    for (condition, replicate), sources in members.items():
        parts = []
        for source, own in sources.items():
            try:
                parts.append(source.tracks(own))
            except ValueError as error:
                dish = f"{quoted(condition)}, {quoted(replicate)}"
                raise ValueError(f"{dish if source.varying else source.path}: {error}") from None
        labels = labels_of([source.path for source in sources])
        found[condition][replicate] = (
            pool(dict(zip(labels, parts, strict=True))) if parts[1:] else parts[0]
        )
        if listed_here := [
            design.filopodia[p] for own in sources.values() for p in own if p in design.filopodia
        ]:
            found[condition].filopodia[replicate] = _filopodia(
                read_once, listed_here, condition, replicate, found[condition][replicate]
            )
    return dict(found)


def _read(files: tuple[Path, ...], interval: float | None, time_unit: str) -> MeasuredFilopodia:
    return read_quietly(files, Options(frame_interval=interval, time_unit=time_unit))


def _filopodia(
    read: Callable[..., MeasuredFilopodia],
    rows: list[Listed],
    condition: str,
    replicate: str,
    tracks: Tracks,
) -> MeasuredFilopodia:
    """From a table of several conditions or replicates, those of this dish's name."""
    files = tuple(dict.fromkeys(file for row in rows for file in row.files))
    interval = next(filter(None, (row.frame_interval for row in rows)), None)
    try:
        found = read(files, interval, tracks.time_unit)
        if len(names_in(found, "condition")) > 1:
            found = named(found, "condition", condition, "")
        own = replicate in names_in(found, "replicate")
        return named(found, "replicate", replicate, "") if own else found
    except ValueError as error:
        raise ValueError(f"{quoted(condition)}, {quoted(replicate)}: {error}") from None


def remarks_on(design: Design, experiment: dict[str, dict[str, Tracks]]) -> list[str]:
    dishes = {f"{c}/{r}": tracks for c, each in experiment.items() for r, tracks in each.items()}
    sources = list(dict.fromkeys(entry.part.source for entry in design.entries))
    twice = [
        f"{one.path} and {other.path} hold the same tracks, which so count twice. Leave one out."
        for one, other in same_movies(sources)
        if one.place != other.place or not one.options.group_columns
    ]
    measured = {
        f"{c}/{r}": each for c, own in experiment.items() for r, each in filopodia_in(own).items()
    }
    return [*_spellings(experiment), *twice, *_units(dishes), *_notes(dishes), *_notes(measured)]


def _spellings(experiment: dict[str, dict[str, Tracks]]) -> list[str]:
    spellings: dict[str, set[str]] = {}
    for name in itertools.chain(experiment, *experiment.values()):
        spellings.setdefault(name.casefold().replace(" ", "").rstrip("."), set()).add(name)
    return [
        f"{listed(sorted(names))} were taken to differ. If they are the same, spell them alike."
        for names in spellings.values()
        if len(names) > 1
    ]


def _units(dishes: dict[str, Tracks]) -> list[str]:
    """Which dishes cannot be brought to the units of most."""
    usual = Counter((one.time_unit, one.space_unit) for one in dishes.values()).most_common(1)
    faults: dict[str, list[str]] = {}
    for name, tracks in dishes.items():
        try:
            in_units(tracks, *usual[0][0])
        except ValueError as error:
            faults.setdefault(str(error), []).append(name)
    return [
        f"{', '.join(names)} cannot be compared with the others, as their units differ. {fault}"
        for fault, names in faults.items()
    ]


def _notes(dishes: Mapping[str, Tracks | MeasuredFilopodia]) -> list[str]:
    """Each once, with the dishes that it is about."""
    where: dict[str, list[str]] = {}
    for name, tracks in dishes.items():
        for note in tracks.notes:
            where.setdefault(note, []).append(name)
    return [
        note if len(names) == len(dishes) else f"{', '.join(names)}: {note}"
        for note, names in where.items()
    ]
