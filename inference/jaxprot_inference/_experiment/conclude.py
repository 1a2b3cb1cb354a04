"""From the fitted dishes of an experiment with replicates to its findings."""

import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._checks.derived import BIAS
from jaxprot_inference._checks.misfit import LEVEL as MISFIT_LEVEL
from jaxprot_inference._checks.misfit import Misfit, MisfitSizes, misfit_sizes
from jaxprot_inference._checks.tested import misfit_p_value
from jaxprot_inference._experiment import wording
from jaxprot_inference._experiment.comparison import Comparison
from jaxprot_inference._experiment.dishes import Dish, conditions_of, is_paired, with_design
from jaxprot_inference._experiment.effects import (
    LEVEL,
    Effects,
    change_from,
    effects_of,
    levels,
    testable,
)
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.replicated import (
    FittedExperiment,
    condition_posterior,
    readings_of,
)
from jaxprot_inference._fit.conclude import calibration_of, needs_of
from jaxprot_inference._results import verdict
from jaxprot_inference._results.cue import cue_in_words, cue_of, interval_of
from jaxprot_inference._results.data import Data, describe_data
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.quantities import measured_estimates
from jaxprot_inference._results.records import (
    Adequacy,
    ComparisonFindings,
    Condition,
    Cue,
    Replicate,
    Sources,
    Verdict,
)
from jaxprot_inference._results.storage import FORMAT_VERSION
from jaxprot_inference._summaries.measures import Cells


def conclude(dishes: list[Dish], cells: list[Cells], fitted: FittedExperiment) -> Comparison:
    searched, names = fitted.searched, conditions_of(dishes)
    rng, scales = searched.rng, searched.dishes[0].scales
    outside = [each.tested.misfit.outside for each in fitted.dishes]
    layout = layout_of([dish.condition for dish in dishes], [dish.shared for dish in dishes])
    with stage("variation between replicates", searched.options.progress):
        readings = list(map(readings_of, fitted.dishes, cells))
        effects = effects_of(rng, layout, readings, scales)

    results, conditions, usable = {}, {}, {}
    for place, name in enumerate(names):
        own = np.flatnonzero(layout.conditions[:, place]).tolist()
        values = {quantity: each.values[place] for quantity, each in effects.items()}
        results[name] = condition_posterior(rng, values, [fitted.dishes[at] for at in own])
        cue = _cue(fitted, effects, results[name], place, own) if BIAS.name in effects else None
        replicates = {dishes[at].replicate: _replicate(fitted, cells, effects, at) for at in own}
        conditions[name] = _condition(fitted, own, results[name], cue, replicates)
        usable[name] = {q for q in effects if any(readings[at][q].counts for at in own)}

    modelled, measured = list(fitted.dishes[0].posterior.estimates), list(cells[0].measures)
    adequacy = _adequacy(fitted, list(range(len(dishes))))
    changes, measured_changes, sure = {}, {}, {}
    for place, name in enumerate(names[1:], 1):
        pair = [results[one].derived | results[one].estimates for one in (names[0], name)]
        shown = usable[name] & usable[names[0]]
        changes[name] = {
            quantity: change_from(
                quantity,
                effects[quantity].changes[place],
                identified=all(each[quantity].identified for each in pair),
                usable=quantity in shown,
            )
            for quantity in modelled
        }
        measured_changes[name] = {
            q: change_from(q, effects[q].changes[place], q in shown, q in shown) for q in measured
        }
        limits = levels(testable(pair, adequacy.passed), len(names))
        sure[name] = [
            quantity
            for quantity, limit in limits.items()
            if changes[name][quantity].changed and effects[quantity].change_p_values[place] <= limit
        ]

    findings = ComparisonFindings(
        format_version=FORMAT_VERSION,
        reference=names[0],
        verdict=[],
        beyond_chance=sure,
        changes=changes,
        conditions=with_design(conditions, dishes),
        model=searched.model.additions,
        comparison_id=searched.identity,
        measured_changes=measured_changes,
        variation={name: each.variation for name, each in effects.items()},
        adequacy=adequacy,
        calibration=calibration_of(searched.model, fitted.coverage, adequacy.outside),
        provenance=searched.provenance,
        derived_over=fitted.duration,
    )
    whole = _verdict(fitted, adequacy, results[names[0]], None)
    unlike = [dish.name for dish, is_outside in zip(dishes, outside, strict=True) if is_outside]
    drifting = [
        f"{name}/{replicate}"
        for name, condition in conditions.items()
        for replicate, each in (condition.replicates or {}).items()
        if any(line.startswith("Common drift:") for line in each.data.warnings)
    ]
    findings = findings._replace(
        verdict=wording.of_replicates(findings, whole, unlike, drifting, dishes),
        methods=wording.methods(findings, is_paired(dishes)),
    )
    draws = [each.derived_samples | each.samples for each in results.values()]
    return Comparison(
        results, changes, to_plain(findings), Sources(searched.identity, cells, draws)
    )


def _cue(
    fitted: FittedExperiment,
    effects: dict[str, Effects],
    found: Posterior,
    place: int,
    own: list[int],
) -> Cue:
    """Whether there is a bias is judged by the forward index, which rests on no model."""
    forward, sideways = effects["forward_index"], effects["sideways_index"]
    return cue_of(
        [fitted.dishes[dish].as_filmed for dish in own],
        fitted.searched.options.cue == "fit",
        found.derived_samples[BIAS.name],
        (interval_of(forward.values[place]), interval_of(sideways.values[place])),
        float(forward.value_p_values[place]),
        LEVEL / len(forward.values),
    )


def _replicate(
    fitted: FittedExperiment, cells: list[Cells], effects: dict[str, Effects], dish: int
) -> Replicate:
    observed, tested, _, posterior, sits_out = fitted.dishes[dish]
    measures, level = cells[dish].measures, LEVEL / len(cells)
    return Replicate(
        describe_data(observed)[0],
        measured_estimates(cells[dish], observed.scales) | posterior.estimates,
        tested.misfit.p_value,
        [name for name in measures if effects[name].surprises[dish] <= level],
        sits_out or None,
    )


def _condition(
    fitted: FittedExperiment,
    own: list[int],
    found: Posterior,
    cue: Cue | None,
    replicates: dict[str, Replicate],
) -> Condition:
    parts, adequacy = [each.data for each in replicates.values()], _adequacy(fitted, own)
    words = _verdict(fitted, adequacy, found, cue)
    data = Data(
        tracks=sum(part.tracks for part in parts),
        points=sum(part.points for part in parts),
        frame_interval=fitted.dishes[0].as_filmed.scales.time,
        time_unit=parts[0].time_unit,
        space_unit=parts[0].space_unit,
        grid=parts[0].grid if len({part.grid for part in parts}) == 1 else None,
        warnings=[f"{n}: {line}" for n, each in replicates.items() for line in each.data.warnings],
    )
    calibration = calibration_of(fitted.searched.model, fitted.coverage, adequacy.outside)
    cautions = verdict.failures(words, adequacy, calibration)
    return Condition(None, found.estimates, words, cautions, data, found.derived, cue, replicates)


def _adequacy(fitted: FittedExperiment, own: list[int]) -> Adequacy:
    """Of these dishes together; the sizes are those of the median dish."""
    dishes = [fitted.dishes[dish] for dish in own]
    tested = [dish.tested for dish in dishes]
    p_value = misfit_p_value(tested)
    sizes = [misfit_sizes(dish.tested.search.goal, dish.posterior.predicted) for dish in dishes]
    failed = list(dict.fromkeys(aspect for each in tested for aspect in each.misfit.failed))
    return Adequacy(
        passed=p_value > MISFIT_LEVEL,
        p_value=p_value,
        failed=[] if p_value > MISFIT_LEVEL else failed or ["no one aspect by much"],
        outside=all(each.misfit.outside for each in tested),
        discrepancy=float(np.median([dish.trained.discrepancy for dish in dishes])),
        sizes=MisfitSizes(*np.median(sizes, axis=0).tolist()),
    )


def _verdict(
    fitted: FittedExperiment, adequacy: Adequacy, found: Posterior, cue: Cue | None
) -> Verdict:
    searched, misfit = fitted.searched, Misfit(adequacy.p_value, adequacy.failed, adequacy.outside)
    chosen = searched.provenance.settings.model == "auto"
    return Verdict(
        adequacy=verdict.adequacy(misfit, adequacy.sizes, adequacy.discrepancy),
        identifiability=verdict.identifiability(found.estimates, found.derived),
        calibration=verdict.calibration(fitted.coverage, adequacy.outside),
        alternatives="",
        model=verdict.model(searched.model.additions, needs_of(searched.gains), chosen),
        cue=cue and cue_in_words(cue),
    )
