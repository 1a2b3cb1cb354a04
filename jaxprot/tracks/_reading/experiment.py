"""The way in for an experiment: tracks by condition and replicate."""

import dataclasses
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from jaxprot._file_names import as_stored, command_line
from jaxprot._wording import option, printable
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._reading.designs.design import ONLY_REPLICATE, Design, Entry
from jaxprot.tracks._reading.designs.dishes import dishes_in, remarks_on
from jaxprot.tracks._reading.designs.folders import design_of_files, is_store
from jaxprot.tracks._reading.designs.listing import design_of_listing
from jaxprot.tracks._reading.designs.parts import Source, share_calibration
from jaxprot.tracks._reading.formats.detect import read_file
from jaxprot.tracks._reading.formats.memory import read_dataframe
from jaxprot.tracks._reading.levels import Kind
from jaxprot.tracks._reading.options import Column, Options
from jaxprot.tracks._reading.points import SeveralSheetsError

Experiment: TypeAlias = dict[str, dict[str, Tracks]]
_Read = TypeVar("_Read", Experiment, Tracks)
_MOST_DOUBTS = 4


def read_experiment(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    condition_column: Column | Sequence[Column] | None = None,
    replicate_column: Column | Sequence[Column] | None = None,
    **options: Any,
) -> Experiment:
    """Read the tracks of each replicate of each condition, as `experiment[condition][replicate]`.

    Several factors, such as a drug and its dose, together name a condition; and nested levels, such
    as a donor and a dish, a replicate. All that is left out or pooled is issued as a warning.

    Args:
        source: a table of points with columns for the condition and the replicate; a sheet that
            lists files with theirs, as `jaxprot design` writes; or a folder of track files.
        condition_column: the column of conditions, by name or by number from 1; or a list of
            columns that together name one.
        replicate_column: the same for replicates.
        **options: those of `read_tracks`.

    Raises:
        ValueError: the source names no conditions, can be read in more than one way, or its
            tracks cannot be read.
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


def read_design(source: Any, **given: Any) -> Experiment | Tracks:
    """An experiment, or plain tracks if the source is a file that names no conditions."""
    try:
        found = guess_design(source, Options(**given))
        if isinstance(found, Source):
            return _warned(found.tracks(), found.tracks().notes)
        if found.doubts:
            raise ValueError(_in_doubt(source, found))
        experiment = dishes_in(found)
    except ValueError as error:
        raise ValueError(printable(f"{_where(source)}{error}")) from None
    return _warned(experiment, found.notes + remarks_on(found, experiment))


def read_named(files: Mapping[str, Sequence[Path]], **given: Any) -> Experiment:
    """One dish for each condition, pooled from these files."""
    options, design, sources = Options(**given, grouped=True), Design(), []
    for condition, paths in files.items():
        for source in (Source.read(path, options) for path in paths):
            sources.append(source)
            design.entries += [
                Entry(one, condition, ONLY_REPLICATE, {}, {}) for one in source.parts
            ]
            design.notes += source.pooling(source.parts, [0] * len(source.parts))
    share_calibration(sources)
    experiment = dishes_in(design)
    return _warned(experiment, design.notes + remarks_on(design, experiment))


def guess_design(source: Any, options: Options) -> Design | Source:
    """The best guess; or, unless `options.grouped`, the table itself if it names no conditions."""
    by_dish = dataclasses.replace(options, by_dish=True)
    if isinstance(source, pd.DataFrame):
        return _of_table(Source(Path("table"), options, read_dataframe(source, by_dish)))
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"Give a path or a DataFrame, not this {type(source).__name__}.")
    path = as_stored(Path(source).expanduser())
    if path.is_dir() and not is_store(path):
        design = design_of_files(path, options)
    elif (listed := design_of_listing(path, options)) is not None:
        design = listed
    else:
        try:
            return _of_table(Source(path, options, read_file(path, by_dish)))
        except SeveralSheetsError:
            design = design_of_files(path, options)
    if not (design.entries or design.left_out):
        raise ValueError(
            " ".join(["It holds no track files.", *design.notes])
            + " Name a file, or a folder laid out as condition/replicate/files."
        )
    return design


def _of_table(source: Source) -> Design | Source:
    points, design = source.points, Design()
    if not (
        source.options.grouped
        or any(one.kind == Kind.FACTOR and one.leads for one in points.levels)
    ):
        return source
    design.notes, points.notes = points.notes, []
    design.arrange(source.parts, points.levels, source.options)
    return design


def _in_doubt(source: Any, design: Design) -> str:
    doubts = design.doubts[:_MOST_DOUBTS]
    if more := len(design.doubts) - len(doubts):
        doubts.append(f"({more} more such doubts.)")
    text = f"Its design is not certain. {' '.join(doubts)}"
    if isinstance(source, pd.DataFrame):
        return text
    command = command_line(["jaxprot", "design", os.fspath(source), "--out", "design.csv"])
    return (
        f"{text} `{command}` writes the best guess as a sheet: correct that, and give it instead."
    )


def _warned(found: _Read, notes: Sequence[str]) -> _Read:
    for note in notes:
        warnings.warn(printable(note), stacklevel=4)
    return found


def _where(source: Any) -> str:
    return f"{os.fspath(source)}: " if isinstance(source, str | os.PathLike) else ""
