"""The comparison of what can be measured on tracks, which needs no model and no simulation."""

import math
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._experiment.dishes import Dish, conditions_of, layout_in
from jaxprot_inference._experiment.durations import TOO_SHORT
from jaxprot_inference._experiment.effects import measured_contrasts
from jaxprot_inference._experiment.pairing import only_occasion
from jaxprot_inference._experiment.pooled import Pooled, measured_reading, pool, usual_spread
from jaxprot_inference._experiment.questions.answers import usual_answers
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.cue import cue_of
from jaxprot_inference._results.data import Data, describe_data
from jaxprot_inference._results.provenance import provenance_without_model
from jaxprot_inference._results.quantities import measured_estimates
from jaxprot_inference._results.records import (
    ComparisonFindings,
    Condition,
    Cue,
    Interval,
    Replicate,
    Sources,
    Verdict,
)
from jaxprot_inference._results.storage import FORMAT_VERSION
from jaxprot_inference._results.time_course import course_of
from jaxprot_inference._summaries.cue import AskedCue
from jaxprot_inference._summaries.film import MOST_POINTS, film_of
from jaxprot_inference._summaries.measures import MEASURES, Cells, Over, common_times, measure_cells
from jaxprot_inference._tuning import TUNING


class Measured(NamedTuple):
    findings: ComparisonFindings  # not yet put in words
    sources: Sources
    cautions: list[list[str]]  # for each dish, those that were not given when it was read


def measure(dishes: list[Dish], cue: AskedCue, change_at: float | None) -> Measured:
    names, layout, scales = conditions_of(dishes), layout_in(dishes), dishes[0].observed.scales
    members = [np.flatnonzero(own).tolist() for own in layout.conditions.T]
    over = common_times([[dishes[at].observed.tracks for at in own] for own in members])
    cells = cells_of(dishes, over)
    readings = {
        name: np.array([measured_reading(name, own.measures[name]) for own in cells], float)
        for name in cells[0].measures
    }
    usual = {name: usual_spread(name) for name in readings}
    pooled = {name: pool(name, layout, each, usual[name]) for name, each in readings.items()}
    described = [describe_data(dish.observed, dish.towards is not None) for dish in dishes]
    typical = {name: _typical(name, each, scales) for name, each in pooled.items()}
    cues = _cues(dishes, members, pooled, typical, cue)

    def replicate(at: int) -> Replicate:
        dish, values = dishes[at], measured_estimates(cells[at], scales)
        course, change = course_of(dish.observed.tracks)
        return Replicate(
            data=described[at][0],
            values=values,
            misfit_p_value=None,
            stands_apart=[n for n in pooled if pooled[n].surprises[at] <= TUNING.stands_apart],
            sits_out=[name for name, each in values.items() if not each.identified] or None,
            levels=dish.levels or None,
            time_course=course,
            change_in_time=change,
            paired_by=dish.shared,
            towards=None if dish.towards is None else list(dish.towards),
        )

    conditions = {}
    for place, (name, own) in enumerate(zip(names, members, strict=True)):
        replicates = {dishes[at].replicate: replicate(at) for at in own}
        conditions[name] = Condition(
            *(None, {}, Verdict("", "", "", ""), [], _together(replicates, over.interval)),
            cue=cues[place],
            replicates=replicates,
            factors=dishes[own[0]].factors or None,
            measured={quantity: each[place] for quantity, each in typical.items()},
        )
    contrasts = {names[at]: each for at, each in measured_contrasts(pooled, layout).items()}
    provenance = provenance_without_model([dish.observed for dish in dishes], cue)
    references = {dish.condition: dish.against or "" for dish in dishes}
    findings = ComparisonFindings(
        format_version=FORMAT_VERSION,
        reference=names[0],
        verdict=[],
        beyond_chance={name: each.beyond_chance for name, each in contrasts.items()},
        changes={name: {} for name in contrasts},
        conditions=conditions,
        comparison_id=provenance.input_sha256,
        measured_changes={name: each.changes for name, each in contrasts.items()},
        variation={n: e.variation for n, e in pooled.items()} if dishes[len(names) :] else None,
        provenance=provenance,
        tested={name: each.tested for name, each in contrasts.items()},
        change_at=None if change_at is None else float(change_at),
        references=None if change_at is None else {name: references[name] for name in contrasts},
        measured_over=over,
        only_occasion=only_occasion([dish.replicate for dish in dishes]),
        dated=bool(layout.days) or None,
        without_model="not asked for",
    )
    films = [film_of(dish.observed.tracks, MOST_POINTS // len(dishes)) for dish in dishes]
    at_90, at_95 = (usual_answers(findings, pooled, level) or None for level in (0.9, 0.95))
    return Measured(
        findings._replace(questions=at_90, questions_95=at_95),
        Sources(provenance.input_sha256, cells, [], None, readings, usual, films),
        [cautions for _, cautions in described],
    )


def cells_of(dishes: list[Dish], over: Over) -> list[Cells]:
    """All have the same measures, so a flat dish among 3D ones has no values of some."""
    cells = [
        measure_cells(
            *dish[:2], dish.observed.tracks, over, cue and math.degrees(cue), dish.towards
        )
        for dish in dishes
        for cue in [dish.observed.design.cue]
    ]
    names = [name for name in MEASURES if any(name in own.measures for own in cells)]
    return [
        own._replace(measures={name: own.measures.get(name, none) for name in names})
        for own in cells
        for none in [np.full(len(own.ids), np.nan)]
    ]


def _typical(name: str, pooled: Pooled, scales: Scales) -> list[Estimate]:
    """Each condition's value, allowing for the replicates that it was filmed in."""
    ends = pooled.shown.law(np.eye(len(pooled.counts))).quantiles([0.5, 0.05, 0.95]).T
    ends = np.exp(ends.clip(-700, 700)) if MEASURES[name].compared_by_ratio else ends
    return [
        Estimate(*row, scales.unit(MEASURES[name]), counts, "measured" if counts else TOO_SHORT)  # type: ignore[call-arg]
        for row, counts in zip(ends.tolist(), pooled.counts.tolist(), strict=True)
    ]


def _cues(
    dishes: list[Dish],
    members: list[list[int]],
    pooled: dict[str, Pooled],
    typical: dict[str, list[Estimate]],
    asked: AskedCue,
) -> list[Cue | None]:
    """Whether there is a bias is judged by the forward index."""
    if "forward_index" not in pooled:
        return [None] * len(members)
    p_values = pooled["forward_index"].tested.law(np.eye(len(members))).p_values().tolist()
    forward, sideways = (
        [Interval(each.median, each.low, each.high) for each in typical[name]]
        for name in ("forward_index", "sideways_index")
    )
    return [
        cue_of(
            [dishes[at].observed for at in own],
            asked == "fit",
            (forward[place], sideways[place]),
            p_values[place],
            TUNING.level / len(members),
            dishes[own[0]].towards,
        )
        for place, own in enumerate(members)
    ]


def _together(replicates: dict[str, Replicate], interval: float) -> Data:
    parts = [each.data for each in replicates.values()]
    reasons = dict.fromkeys(reason for part in parts for reason in part.left_out or ())
    return parts[0]._replace(
        tracks=sum(part.tracks for part in parts),
        points=sum(part.points for part in parts),
        frame_interval=interval,
        grid=parts[0].grid if len({part.grid for part in parts}) == 1 else None,
        warnings=[f"{n}: {line}" for n, each in replicates.items() for line in each.data.warnings],
        left_out={r: sum((part.left_out or {}).get(r, 0) for part in parts) for r in reasons}
        or None,
        has_z=any(part.has_z for part in parts) or None,
    )
