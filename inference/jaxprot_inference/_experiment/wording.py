"""A comparison's verdict and its methods paragraph."""

import math

import jaxprot
from jaxprot._plumbing import counted, shown
from jaxprot_inference._experiment.dishes import Dish, is_nested, is_paired
from jaxprot_inference._experiment.durations import NEED_LONG_TRACKS
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._results.cue import cue_in_words, stage_or_cells
from jaxprot_inference._results.records import Change, ComparisonFindings, FitFindings, Verdict
from jaxprot_inference._results.verdict import DRIFT_OR_CUE, change_in_words, failures


def of_single_dishes(findings: ComparisonFindings, fits: dict[str, FitFindings]) -> list[str]:
    n = "two" if len(fits) == 2 else len(fits)
    lines = [
        f"This compares {n} dishes, one for each condition, so it cannot tell a treatment from a "
        "day: dishes of one condition often differ by more than their cells' errors. Repeat the "
        "experiment, and give the replicates, before you call a difference an effect."
    ]
    for condition, each in findings.changes.items():
        found = [f"{name} is {change_in_words(c)}" for name, c in each.items() if c.changed]
        what = "; ".join(found) or "no parameter clearly differs"
        chance = _chance(len(found), findings.beyond_chance[condition])
        lines.append(f"In {condition}, against {findings.reference}: {what}.{chance}")
    lines += _cues(findings) + _sitting_out(findings)
    for name, fit in fits.items():
        cautions = failures(fit.verdict, fit.adequacy, fit.calibration)
        lines += [f"{name}: {line}" for line in cautions]
        lines += [f"{name}: {line}" for line in fit.advice if DRIFT_OR_CUE in line]
    intervals = [fit.data.frame_interval for fit in fits.values()]
    if max(intervals) > 1.01 * min(intervals):
        lines.append(
            "The frame intervals differ, and with them the default priors of the rates and the "
            "time that speed and turns are measured over."
        )
    return lines


def _chance(n_changed: int, sure: list[str]) -> str:
    if not n_changed:
        return ""
    if len(sure) == n_changed:
        return " Between these dishes that is beyond chance, allowing for all the comparisons made."
    doubtful = f"all but {', '.join(sure)}" if sure else "that"
    return f" Among so many comparisons, {doubtful} could be chance."


def of_replicates(
    findings: ComparisonFindings,
    whole: Verdict,
    unlike: list[str],
    drifting: list[str],
    design: list[Dish],
) -> list[str]:
    """`unlike` and `drifting` name dishes."""
    assert findings.variation is not None
    lines = [_effects(findings, condition) for condition in findings.changes]
    lines += _cues(findings) + _sitting_out(findings)
    replicates, dishes = (math.expm1(each.median) for each in findings.variation["speed"])
    total = math.expm1(math.hypot(*(each.median for each in findings.variation["speed"])))
    varies = (
        f"{replicates:.0%} between replicates, and by {dishes:.0%} between the dishes of one"
        if is_paired(design)
        else f"{total:.0%} between the dishes of one condition"
    )
    lines.append(f"Speed varies by about {varies}. The intervals include that variation.")
    if is_nested(design):
        lines.append(
            "Some donors, days or experiments have several dishes of one condition. What those "
            "share is allowed for, but not that a treatment may act differently on each; for that, "
            "name only the outer level as the replicate."
        )
    counts = {name: len(each.replicates or ()) for name, each in findings.conditions.items()}
    if few := [name for name, count in counts.items() if count < 3]:
        lines.append(
            f"There are fewer than three replicates of {', '.join(few)}, so the intervals lean on "
            "how much dishes vary in other experiments."
        )
    lines += [
        f"Replicate {name} of {condition} stands apart in {', '.join(replicate.stands_apart)}. It "
        "is included; look at its movie."
        for condition, each in findings.conditions.items()
        for name, replicate in (each.replicates or {}).items()
        if replicate.stands_apart
    ]
    if drifting and not findings.conditions[findings.reference].cue:
        lines.append(f"The cells of {', '.join(drifting)} share a direction. {DRIFT_OR_CUE}")
    if unlike:
        lines.append(
            f"The tracks of {', '.join(unlike)} are unlike all that was simulated, and count only "
            "in the measures that need no model."
        )
    return [*lines, *filter(None, (whole.adequacy, whole.model, whole.calibration))]


def _effects(findings: ComparisonFindings, condition: str) -> str:
    changes, sure = findings.changes[condition], findings.beyond_chance[condition]
    found = "; ".join(f"{n} is {change_in_words(changes[n])} ({size(changes[n])})" for n in sure)
    sentence = f"In {condition}, against {findings.reference}: " + (
        f"{found}. That is beyond chance, allowing for all the comparisons made."
        if sure
        else "no effect is beyond chance."
    )
    if "speed" not in sure:
        sentence += f" Speed is {size(changes['speed'])}."
    if hints := [n for n, c in changes.items() if c.changed and c.identified and n not in sure]:
        sentence += f" What shows in {', '.join(hints)} could be chance."
    return sentence


def size(change: Change) -> str:
    if change.kind == "ratio":
        return f"× {change.median:.3g}, {change.low:.3g} to {change.high:.3g}"
    return f"{change.median:+.2g}, {change.low:.2g} to {change.high:.2g}"


def _cues(findings: ComparisonFindings) -> list[str]:
    cues = {name: each.cue for name, each in findings.conditions.items() if each.cue}
    uncued = [name for name, cue in cues.items() if not cue.detected]
    caveats = dict.fromkeys(stage_or_cells(cue, uncued) for cue in cues.values() if cue.detected)
    return [*(f"{name}: {cue_in_words(cue)}" for name, cue in cues.items()), *caveats]


def _sitting_out(findings: ComparisonFindings) -> list[str]:
    short = [
        f"{condition}/{name}" if findings.variation else condition
        for condition, each in findings.conditions.items()
        for name, replicate in (each.replicates or {}).items()
        if replicate.sits_out
    ]
    if not short:
        return []
    unit = shown(findings.conditions[findings.reference].data.time_unit, "time")
    return [
        f"The tracks of {', '.join(short)} are too short to show how cells move over "
        f"{findings.derived_over:.3g} {unit}, so they are left out of {', '.join(NEED_LONG_TRACKS)}"
        + (", and of whatever else they do not determine." if findings.variation else ".")
    ]


def methods(findings: ComparisonFindings, paired: bool = False) -> str:
    """A paragraph for a paper."""
    conditions, cue = findings.conditions, findings.conditions[findings.reference].cue
    counts = "; ".join(
        f"{name}, {counted(each.data.tracks, 'track')} in "
        f"{counted(len(each.replicates or ' '), 'replicate')}"
        for name, each in conditions.items()
    )
    added = "; ".join(ADDITIONS[name].title for name in findings.model or ())
    sentences = [
        f"Cell tracks ({counts}) were analysed with jaxprot {jaxprot.__version__}.",
        "The filopodial model of Etchegaray and Meunier (2018, doi:10.1051/proc/201862056)"
        + (f", extended to allow that {added}," if added else "")
        + " was fitted to each dish by simulation-based Bayesian inference on summary statistics, "
        "with simulated tracks given the same lengths, gaps and localisation error.",
    ]
    if cue:
        way = "fitted for each condition" if cue.fitted else f"set to {cue.angle_degrees:g}°"
        sentences.append(
            f"The strength of a directional cue was fitted too, with its direction {way}; a bias "
            "was judged by the forward migration index."
        )
    if findings.variation:
        sentences.append(
            "Each quantity was compared in a hierarchical model (NumPyro) with cells within "
            f"dishes, and dishes within conditions{' and paired replicates' * paired}, "
            "so that intervals include the variation between replicates."
        )
    else:
        sentences.append(
            "There was one dish for each condition, so intervals reflect the variation between "
            "cells alone."
        )
    sentences.append(
        f"Effects are relative to {findings.reference}, and are given as posterior medians with "
        "90% intervals. They are called beyond chance at a level of 5% over all the comparisons."
    )
    return " ".join(sentences)
