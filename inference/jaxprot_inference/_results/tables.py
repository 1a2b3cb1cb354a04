"""A comparison as tidy tables, one value a row or a cell, for Excel, Prism or R."""

import math
from collections.abc import Iterator
from typing import Any

from jaxprot._plumbing import as_csv, as_workbook
from jaxprot_inference._results.changes import finding
from jaxprot_inference._results.kinds import own_columns
from jaxprot_inference._results.records import ComparisonFindings, Sources

Row = tuple[Any, ...]

# How each file's first line begins.
HEADINGS = {
    "cells.csv": "condition,replicate,track_id,points,track_speed,track_directness,turn_cosine",
    "replicates.csv": "condition,replicate,tracks,quantity,value,low,high,unit,determined",
    "effects.csv": "condition,reference,quantity,kind,median,low,high,beyond_chance,determined",
    "causes.csv": "condition,reference,cause,probability,ruled_out,median,low,high",
    "questions.csv": "question,quantity,kind,estimate,low,high,p_value,p_adjusted,finding,in_words",
    "left_out.csv": "condition,replicate,tracks_kept,tracks_left_out,reason",
}
TESTS = ("p_value", "p_adjusted", "low_95", "high_95")
WORKBOOK = "tables.xlsx"


def table_files(findings: ComparisonFindings, sources: Sources) -> dict[str, bytes]:
    """Each table as CSV, and all of them as the sheets of a workbook."""
    cells, replicates, effects, causes, questions, left_out = (
        tuple(line.split(",")) for line in HEADINGS.values()
    )
    more = [name for name in sources.dishes[0].measures if name not in cells]
    n_kinds = max((each.kinds.shape[1] for each in sources.own or ()), default=0)
    own = [own_columns(each, n_kinds) for each in sources.own or ()] or [{}] * len(sources.dishes)
    cells = (*cells, *more, "direction_degrees", "speed_unit", *own[0])
    tables = {
        "cells": [cells, *_cells(findings, sources, own)],
        "replicates": [(*replicates, "left_out", "note"), *_replicates(findings)],
        "effects": [
            (*effects, "sd_between_replicates", "sd_between_dishes", "unit", "finding", *TESTS),
            *_effects(findings),
        ],
    }
    if findings.causes:
        tables["causes"] = [(*causes, "kind", "quantity", "weighed"), *_causes(findings)]
    if findings.questions:
        tables["questions"] = [questions, *findings.questions]
    if rows := list(_left_out(findings)):
        tables["left_out"] = [left_out, *rows]
    files = {f"{name}.csv": as_csv(rows) for name, rows in tables.items()}
    return files | {WORKBOOK: as_workbook(tables)}


def _unit(findings: ComparisonFindings, quantity: str) -> str:
    replicates = findings.conditions[findings.reference].replicates or {}
    return next(iter(replicates.values())).values[quantity].unit


def _cells(
    findings: ComparisonFindings, sources: Sources, own: list[dict[str, Any]]
) -> Iterator[Row]:
    unit = _unit(findings, "track_speed")
    for dish, more in zip(sources.dishes, own, strict=True):
        columns = (
            each.tolist() for each in (dish.points, *dish.measures.values(), dish.directions)
        )
        last = [unit] * len(dish.ids), *(each.tolist() for each in more.values())
        for row in zip(dish.ids, *columns, *last, strict=True):
            yield dish.condition, dish.replicate, *row


def _left_out(findings: ComparisonFindings) -> Iterator[Row]:
    for condition, name, dish in findings.dishes:
        for reason, count in (dish.data.left_out or {}).items():
            yield condition, name, dish.data.tracks, count, reason


def _causes(findings: ComparisonFindings) -> Iterator[Row]:
    for condition, causes in (findings.causes or {}).items():
        for name, cause in causes.items():
            yield condition, findings.reference_of(condition), name, *cause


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
                    quantity in (replicate.sits_out or ()),
                    one.note,
                )


def judged_in(findings: ComparisonFindings, condition: str) -> list[str]:
    """Before format 7, a measure was tested only where the model could not say."""
    tested, measured = (findings.tested or {}).get(condition, ()), findings.measured_changes or {}
    own = [n for n in measured.get(condition, ()) if n in tested or findings.measured_over]
    return [*findings.changes[condition], *own]


def _effects(findings: ComparisonFindings) -> Iterator[Row]:
    for condition, changes in findings.changes.items():
        for name, c in (changes | (findings.measured_changes or {})[condition]).items():
            judged = name in judged_in(findings, condition)
            sure = name in findings.beyond_chance[condition] if judged else None
            varies = findings.variation and findings.variation[name]
            spreads = [one.median for one in varies] if varies else [math.nan] * 2
            numbers = c.median, c.low, c.high
            yield (
                condition,
                findings.reference_of(condition),
                name,
                c.kind,
                *numbers,
                sure,
                c.identified,
                *spreads,
                "dimensionless" if c.kind == "ratio" else _unit(findings, name),
                finding(findings, condition, name),
                *(getattr(c, one) for one in TESTS),
            )
