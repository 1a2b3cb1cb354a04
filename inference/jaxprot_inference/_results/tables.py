"""A comparison as tidy tables, one value a row or a cell, for Prism or R."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jaxprot._plumbing import guard
from jaxprot_inference._results.records import ComparisonFindings, Sources
from jaxprot_inference._summaries.measures import Cells

Row = tuple[Any, ...]

# How each file's first line begins.
HEADINGS = {
    "cells.csv": "condition,replicate,track_id,points,track_speed,track_directness,turn_cosine",
    "replicates.csv": "condition,replicate,tracks,quantity,value,low,high,unit,determined",
    "effects.csv": "condition,reference,quantity,kind,median,low,high,beyond_chance,determined",
}


def tables(findings: ComparisonFindings, sources: Sources) -> dict[str, Iterable[Row]]:
    cells, replicates, effects = (tuple(line.split(",")) for line in HEADINGS.values())
    more = [name for name in sources.dishes[0].measures if name not in cells]
    return {
        "cells.csv": [(*cells, *more, "direction_degrees"), *_cells(sources.dishes)],
        "replicates.csv": [replicates, *_replicates(findings)],
        "effects.csv": [
            (*effects, "sd_between_replicates", "sd_between_dishes"),
            *_effects(findings),
        ],
    }


def write_table(rows: Iterable[Row], path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    return guard(value) if isinstance(value, str) else value


def _cells(dishes: list[Cells]) -> Iterator[Row]:
    for dish in dishes:
        columns = (
            each.tolist() for each in (dish.points, *dish.measures.values(), dish.directions)
        )
        for row in zip(dish.ids, *columns, strict=True):
            yield dish.condition, dish.replicate, *row


def _replicates(findings: ComparisonFindings) -> Iterator[Row]:
    for condition, each in findings.conditions.items():
        for name, replicate in (each.replicates or {}).items():
            for quantity, one in replicate.values.items():
                numbers = one.median, one.low, one.high
                yield (
                    condition,
                    name,
                    replicate.data.tracks,
                    quantity,
                    *numbers,
                    one.unit,
                    one.identified,
                )


def _effects(findings: ComparisonFindings) -> Iterator[Row]:
    """What is measured with no model is there to be looked at, and is not tested."""
    for condition, changes in findings.changes.items():
        for name, c in (changes | (findings.measured_changes or {})[condition]).items():
            sure = name in findings.beyond_chance[condition] if name in changes else None
            varies = findings.variation and findings.variation[name]
            spreads = [one.median for one in varies] if varies else [math.nan] * 2
            numbers = c.median, c.low, c.high
            yield (
                condition,
                findings.reference,
                name,
                c.kind,
                *numbers,
                sure,
                c.identified,
                *spreads,
            )
