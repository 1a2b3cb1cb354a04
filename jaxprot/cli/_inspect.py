"""`jaxprot inspect`."""

import contextlib
import dataclasses
import sys
import warnings
from json import dumps
from pathlib import Path
from typing import Annotated, Any

import cyclopts

from jaxprot._file_names import expanded
from jaxprot._wording import printable
from jaxprot.cli._choosing import ALL_CELLS, ChoiceOptions
from jaxprot.cli._common import show
from jaxprot.cli._inspect_filopodia import check_plot, filopodia_text, write_plot
from jaxprot.cli._inspect_tracks import (
    PROJECTION,
    depth_of_dishes,
    depth_text,
    design_text,
    flagged_text,
    left_out_of_dishes,
    tracks_text,
)
from jaxprot.cli._reading import (
    AS_NAMED,
    AS_SAVED,
    NO_FILOPODIA,
    DesignOptions,
    FilopodiaOptions,
    ReadOptions,
    cue_from,
    point_from,
)


def inspect(
    files: list[Path] | None = None,
    /,
    *,
    json: bool = False,
    cue: str | None = None,
    towards: Annotated[str | None, cyclopts.Parameter(allow_leading_hyphen=True)] = None,
    plot: Path | None = None,
    choice: ChoiceOptions = ALL_CELLS,
    measured: FilopodiaOptions = NO_FILOPODIA,
    reading: ReadOptions = AS_SAVED,
    design: DesignOptions = AS_NAMED,
) -> None:
    """Show what is in tracks, filopodia or an experiment, and warn of what would mislead a fit.

    Args:
        files: Track files of any supported format; several are pooled. Or one experiment, as
            compare takes it. Or tables of filopodia.
        json: Print JSON instead of text.
        cue: The direction to measure forward migration along, in degrees from +x towards +y. By
            default it is the one that the cells favour.
        towards: A point to measure forward migration towards instead, such as a pipette's tip, as
            X,Y in the tracks' unit of length.
        plot: A picture to draw the tracks and the filopodia in: .png, .svg or .pdf.
    """
    from jaxprot.tracks._quality.filopodia import overview_of_filopodia
    from jaxprot.tracks._quality.overview import overview
    from jaxprot.tracks._reading.designs.dishes import filopodia_in, makeup

    degrees = None if (asked := cue_from(cue)) == "fit" else asked
    point = None if towards is None else point_from(towards)
    if point is not None and cue is not None:
        raise ValueError("The cue is a direction or a point: give --cue or --towards, not both.")
    if plot is not None:
        check_plot(plot)
    tracks, experiment, filopodia = _read_all(expanded(files or []), measured, reading, design)
    unit = _first_dish(experiment).space_unit if experiment else ""
    tracks, experiment = _chosen(tracks, experiment, choice)
    found: dict[str, Any] = (
        {"format_version": 1, "warnings": []}
        if tracks is None
        else overview(tracks, degrees, _converted(point, unit, tracks))
    )
    parts, cautions = (
        [] if tracks is None else [tracks_text(found), depth_text(found)],
        found["warnings"],
    )
    if experiment:
        found["design"] = [
            {"condition": condition, "replicate": replicate}
            | dict(zip(("factors", "levels"), makeup(replicates, replicate), strict=True))
            | overview(own, degrees, _converted(point, unit, own))
            for condition, replicates in experiment.items()
            for replicate, own in replicates.items()
        ]
        for dish in found["design"]:
            if its := filopodia_in(experiment[dish["condition"]]).get(dish["replicate"]):
                dish["filopodia"] = overview_of_filopodia(its)
        parts += [
            design_text(found["design"]),
            depth_of_dishes(found["design"]),
            left_out_of_dishes(found["design"]),
        ]
        cautions = [
            printable(f"{dish['condition']}/{dish['replicate']}: {warning}")
            for dish in found["design"]
            for warning in dish["warnings"]
        ]
    if any(each.get("in_3d") for each in (found, *found.get("design", ()))):
        parts.append(PROJECTION)
    if experiment or tracks is not None:
        parts.append(flagged_text(found.get("design", [found])))
    if filopodia is not None:
        found["filopodia"] = overview_of_filopodia(filopodia)
        parts.append(filopodia_text(found["filopodia"]))
    if plot is not None:
        write_plot(plot, tracks, filopodia)
    if json:
        print(dumps(found, indent=2, allow_nan=False))
    else:
        show("\n\n".join(filter(None, parts)))
    sys.stdout.flush()
    for warning in cautions:
        print(f"warning: {warning}", file=sys.stderr)


def _first_dish(experiment: Any) -> Any:
    return next(iter(next(iter(experiment.values())).values()))


def _converted(
    point: tuple[float, float] | None, unit: str, tracks: Any
) -> tuple[float, float] | None:
    """In an experiment, the point is given in the `unit` of the first dish."""
    from jaxprot.tracks._data.convert import length_factor

    if point is None or not unit:
        return point
    scale = length_factor(unit, tracks.space_unit)
    return point[0] * scale, point[1] * scale


def _chosen(tracks: Any, experiment: Any, choice: ChoiceOptions) -> tuple[Any, Any]:
    """An experiment's cells are chosen dish by dish, and then pooled if they could be before."""
    if not choice.flags():
        return tracks, experiment
    if tracks is None and not experiment:
        raise ValueError(f"{choice.flags()[0]} chooses among tracks; name a file of them too.")
    if not experiment:
        return choice.applied(tracks), None
    chosen = choice.chosen(experiment)
    with contextlib.suppress(ValueError):
        if tracks is not None:
            return chosen.pooled(), chosen.kept
    return None, chosen.kept


def _read_all(
    files: list[Path], measured: FilopodiaOptions, reading: ReadOptions, design: DesignOptions
) -> tuple[Any, Any, Any]:
    """The tracks, the experiment and the filopodia. Files that hold no tracks may hold those."""
    from jaxprot.tracks._reading.filopodia.read import holds_only_filopodia

    own = [file for file in files if holds_only_filopodia(file, reading.encoding)]
    measured = dataclasses.replace(measured, filopodia=[*own, *(measured.filopodia or ())])
    if not (files := [file for file in files if file not in own]):
        if not measured.filopodia:
            raise ValueError("There is nothing to inspect; name a file of tracks or of filopodia.")
        return None, None, measured.read(reading, None)
    tracks, experiment = _read(files, reading, design)
    first = _first_dish(experiment) if experiment else tracks
    return tracks, experiment, measured.read(reading, first.time_unit)


def _read(files: list[Path], reading: ReadOptions, design: DesignOptions) -> tuple[Any, Any]:
    """The tracks as `fit` would pool them, and the experiment; either may be None."""
    from jaxprot.tracks._reading.experiment import read_design

    if len(files) != 1:
        return reading.read(files), None
    try:
        found = read_design(files[0], **dataclasses.asdict(reading), **dataclasses.asdict(design))
    except ValueError as error:
        # A table's design may be at fault though its tracks are not.
        with contextlib.suppress(ValueError):
            if design == AS_NAMED and not files[0].is_fifo():
                tracks = reading.read(files)
                warnings.warn(f"It cannot be read as an experiment. {error}", stacklevel=1)
                return tracks, None
        raise
    if not isinstance(found, dict):
        return found, None
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        if files[0].is_file():
            return reading.read(files), found
    return None, found
