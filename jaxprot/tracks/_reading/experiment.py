"""The way in for an experiment: tracks by condition and replicate."""

import copy
import dataclasses
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxprot._wording import listed, option, printable, quoted
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._reading.assemble import assemble
from jaxprot.tracks._reading.designs.folders import files_in_folders, is_store
from jaxprot.tracks._reading.designs.listing import Entry, listed_files
from jaxprot.tracks._reading.drift import remove_drift
from jaxprot.tracks._reading.formats.detect import read_file
from jaxprot.tracks._reading.formats.memory import read_dataframe
from jaxprot.tracks._reading.options import Column, Options
from jaxprot.tracks._reading.points import NoTracksError, Points
from jaxprot.tracks._reading.pool import labels_of, pool
from jaxprot.tracks._reading.tables.dishes import dish_mark

Experiment: TypeAlias = dict[str, dict[str, Tracks]]
_Dishes: TypeAlias = Iterator[tuple[str, str, Tracks]]


def read_experiment(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    condition_column: Column | Sequence[Column] | None = None,
    replicate_column: Column | Sequence[Column] | None = None,
    **options: Any,
) -> Experiment:
    """Read the tracks of each replicate of each condition, as `experiment[condition][replicate]`.

    Args:
        source: a table of points with columns for the condition and the replicate; a sheet that
            lists files with theirs; or a folder laid out as condition/replicate/files.
        condition_column: the column of conditions, by name or by number from 1; or a list of
            columns that together name one.
        replicate_column: the same for replicates.
        **options: those of `read_tracks`.

    Raises:
        ValueError: the source names no conditions, or its tracks cannot be read.
        OSError: a file cannot be opened.
    """
    found = read_design(
        source, condition_column=condition_column, replicate_column=replicate_column, **options
    )
    if isinstance(found, Tracks):
        raise ValueError(
            f"{_where(source)}It holds tracks, but no column of conditions. Name one with "
            f"{option('condition_column')}, or give a sheet that lists files with their "
            "condition and replicate, or a folder laid out as condition/replicate/files."
        )
    return found


def read_design(source: Any, correct_drift: bool = False, **given: Any) -> Experiment | Tracks:
    """An experiment, or plain tracks if the source is a file that names no conditions."""
    options, notes = Options(**given), list[str]()
    experiment: Experiment = {}
    try:
        dishes = _dishes(source, options, correct_drift, notes)
        for condition, replicate, tracks in () if isinstance(dishes, Tracks) else dishes:
            experiment.setdefault(condition, {})[replicate] = tracks
        if not experiment and not isinstance(dishes, Tracks):
            raise ValueError(
                "It holds no track files. Name a file, or a folder laid out as "
                "condition/replicate/files."
            )
    except ValueError as error:
        raise ValueError(printable(f"{_where(source)}{error}")) from None
    for note in dishes.notes if isinstance(dishes, Tracks) else notes + _dishes_notes(experiment):
        warnings.warn(printable(note), stacklevel=3)
    return dishes if isinstance(dishes, Tracks) else experiment


def _where(source: Any) -> str:
    return f"{os.fspath(source)}: " if isinstance(source, str | os.PathLike) else ""


def _dishes(
    source: Any, options: Options, correct_drift: bool, notes: list[str]
) -> _Dishes | Tracks:
    def finished(points: Points, options: Options) -> Tracks:
        tracks = assemble(points, options)
        return remove_drift(tracks) if correct_drift else tracks

    def pooled(entries: list[Entry], lenient: bool) -> _Dishes:
        for dish in dict.fromkeys(entry[:2] for entry in entries):
            parts = {}
            for *_, path, own in (entry for entry in entries if entry[:2] == dish):
                try:
                    parts[path] = finished(read_file(path, own), own)
                except ValueError as error:
                    if not (lenient and isinstance(error, NoTracksError)):
                        raise ValueError(f"{path}: {error}") from None
                    notes.append(f"Passed over {path}. {error}")
            if len(parts) > 1:
                yield *dish, pool(dict(zip(labels_of(list(parts)), parts.values(), strict=True)))
            elif parts:
                yield *dish, parts.popitem()[1]

    def split(points: Points) -> _Dishes:
        notes.extend(points.notes)
        for index, (condition, replicate) in enumerate(points.dishes):
            try:
                yield condition, replicate, finished(_of_dish(points, index), options)
            except ValueError as error:
                raise ValueError(f"{quoted(condition)}, {quoted(replicate)}: {error}") from None

    by_dish = dataclasses.replace(options, by_dish=True)
    if isinstance(source, pd.DataFrame):
        points = read_dataframe(source, by_dish)
    elif not isinstance(source, str | os.PathLike):
        raise ValueError(f"Give a path or a DataFrame, not this {type(source).__name__}.")
    elif (path := Path(source).expanduser()).is_dir() and not is_store(path):
        entries = files_in_folders(path, options, notes)
        return pooled(entries, True) if entries else finished(read_file(path, options), options)
    elif (listed := listed_files(path, options, notes)) is not None:
        return pooled(listed, lenient=False)
    else:
        points = read_file(path, by_dish)
    return split(points) if points.dishes else finished(points, options)


def _of_dish(points: Points, index: int) -> Points:
    own = copy.copy(points)
    own.take(np.asarray(points.dish) == index)
    used, own.notes = np.unique(own.track[own.track >= 0]), []
    own.names = [points.names[at].replace(f"{dish_mark(index)}/", "", 1) or "1" for at in used]
    own.track = np.where(own.track >= 0, np.searchsorted(used, own.track), -1)
    return own


def _dishes_notes(experiment: Experiment) -> list[str]:
    """Each note once, with the dishes that it is about."""
    where: dict[str, list[str]] = {}
    for condition, replicates in experiment.items():
        for replicate, tracks in replicates.items():
            for note in tracks.notes:
                where.setdefault(note, []).append(f"{condition}/{replicate}")
    spellings: dict[str, set[str]] = {}
    for name in (*experiment, *(name for each in experiment.values() for name in each)):
        spellings.setdefault(name.casefold().replace(" ", "").rstrip("."), set()).add(name)
    alike = [
        f"{listed(sorted(names))} were taken to differ. If they are the same, spell them alike."
        for names in spellings.values()
        if len(names) > 1
    ]
    n_dishes = sum(map(len, experiment.values()))
    return alike + [
        note if len(dishes) == n_dishes else f"{', '.join(dishes)}: {note}"
        for note, dishes in where.items()
    ]
