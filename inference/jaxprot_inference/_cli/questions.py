"""The commands that use a stored result: `ask`, `power` and `movie`."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import cyclopts

from jaxprot._plumbing import (
    ALL_CELLS,
    AS_NAMED,
    AS_SAVED,
    ChoiceOptions,
    DesignOptions,
    ReadOptions,
    show,
    table,
)
from jaxprot_inference._cli.experiment import read_dishes

_Several = cyclopts.Parameter(consume_multiple=True)


def ask(
    comparison: Path,
    /,
    *,
    pair: list[tuple[str, str]] | None = None,
    all_pairs: bool = False,
    interaction: bool = False,
    trend: bool = False,
    quantity: list[str] | None = None,
    level: float = 0.9,
    csv: bool = False,
) -> None:
    """Answer other questions of a comparison, with no new fit; by default, its own.

    Args:
        comparison: The folder that jaxprot compare wrote.
        pair: Two conditions, to compare the first with the second. Repeatable.
        all_pairs: Compare every two conditions.
        interaction: Ask whether the effect of one factor differs with another.
        trend: Ask whether there is a trend with dose.
        quantity: One to ask about, such as track_speed. Repeatable. By default, the measures and
            the model's main quantities.
        level: Of the intervals, such as 0.95.
        csv: Print CSV instead of text.
    """
    from jaxprot._plumbing import as_csv
    from jaxprot_inference._experiment.comparison import Comparison
    from jaxprot_inference._results.words.questions import answers_in_words

    stored = Comparison.load(comparison)
    pairs = "all" if all_pairs else pair or ()
    found = stored.ask(
        pairs, interaction=interaction, trend=trend, quantities=quantity, level=level
    )
    if csv:
        sys.stdout.buffer.write(as_csv([list(found), *found.to_numpy().tolist()]))
    else:
        show(answers_in_words(stored._findings, found, level))


def power(
    pilot: list[str],
    /,
    *,
    effect: Annotated[str, cyclopts.Parameter(allow_leading_hyphen=True)],
    quantity: str = "track_speed",
    days: Annotated[list[int] | None, _Several] = None,
    cells: Annotated[list[int] | None, _Several] = None,
    significance: float = 0.05,
    cue: Annotated[float | None, cyclopts.Parameter(allow_leading_hyphen=True)] = None,
    plot: Path | None = None,
    reading: ReadOptions = AS_SAVED,
    design: DesignOptions = AS_NAMED,
    choice: ChoiceOptions = ALL_CELLS,
) -> None:
    """Say how many days and cells an experiment needs, if it varies as a pilot does.

    Args:
        pilot: The folder that jaxprot compare wrote, an experiment as compare takes it, or a file
            of tracks for each replicate of one condition.
        effect: The change to be found: such as 30% or -20% or 1.3; for forward_index and
            turn_cosine, a difference such as 0.1.
        quantity: What changes.
        days: The numbers of days to try, on each of which both conditions are filmed.
        cells: The numbers of cells in a dish to try.
        significance: The p-value that counts as finding it.
        cue: Its direction in degrees, for the forward index of tracks that were not compared yet.
        plot: A picture to draw the chances in: .png, .svg or .pdf.
    """
    from jaxprot._plumbing import check_plot
    from jaxprot_inference._experiment import planning
    from jaxprot_inference._experiment.comparison import Comparison
    from jaxprot_inference._report.power import write_power

    if plot is not None:
        check_plot(plot)
    if len(pilot) == 1 and Path(pilot[0], "summary.json").is_file():
        if flags := [*reading.flags(), *design.flags(), *choice.flags()]:
            raise ValueError(f"{flags[0]} is for tracks; give those in place of the comparison.")
        source: Any = Comparison.load(pilot[0])
    else:
        source = choice.applied(read_dishes(pilot, reading, design, fewest=1))
    given: dict[str, Any] = {
        name: own for name, own in {"days": days, "cells": cells}.items() if own
    }
    found = planning.power(source, effect, quantity, significance=significance, cue=cue, **given)
    rows = [("days", *(f"{n} cells" for n in found.columns))]
    rows += [(str(n), *(f"{min(one, 0.99):.0%}" for one in own)) for n, own in found.iterrows()]
    if plot is not None:
        write_power(found, plot)
    advice, *notes = found.attrs["notes"]
    show("\n".join([advice, "", "The chance of finding it:", table(rows), "", *notes]))


def movie(
    result: Path,
    /,
    *,
    out: Path,
    dish: str | None = None,
    colour: Literal["kind", "state", "speed", "condition"] | None = None,
    cell: str | None = None,
) -> None:
    """Save what a report's viewer shows as a movie.

    Args:
        result: The folder that jaxprot fit or jaxprot compare wrote.
        out: The movie: .gif, or .mp4 if ffmpeg is installed; or .html, for the viewer alone.
        dish: For a comparison, condition/replicate, as the viewer names it.
        colour: What the tracks' colours show.
        cell: The id of a track to pick out.
    """
    from jaxprot_inference._experiment.comparison import Comparison
    from jaxprot_inference._fit.result import Result
    from jaxprot_inference._results.ownership import summary

    if "fit_id" in summary(result / "summary.json"):
        Result.load(result).save_movie(out, colour=colour, cell=cell)
    else:
        Comparison.load(result).save_movie(out, dish, colour=colour, cell=cell)
    show(f"Movie: {out}")
