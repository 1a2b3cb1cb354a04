"""All that a comparison has to say, as the lines of its verdict."""

import math

from jaxprot_inference._filopodia.records import FilopodiaFindings
from jaxprot_inference._results import verdict
from jaxprot_inference._results.changes import MOVIES_DIFFER, WITHIN_THE_MODEL, finding
from jaxprot_inference._results.cue import cue_in_words, stage_or_cells
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.outdated import known_faults
from jaxprot_inference._results.phrases import in_a_row, signed
from jaxprot_inference._results.quantities import MAIN_QUESTIONS
from jaxprot_inference._results.records import Checks, ComparisonFindings
from jaxprot_inference._results.words.answer import answer
from jaxprot_inference._results.words.cautions import cautions, is_paired

# With more conditions than this, those that show no effect get no lines of their own.
_MOST_IN_FULL = 8


def verdict_of(findings: ComparisonFindings) -> list[str]:
    """The answer, then the cautions by weight, then the details."""
    warned = [one.text for one in cautions(findings) if one.text not in known_faults(findings)]
    return [" ".join(answer(findings)), *warned, *details(findings)]


def worth_a_line(findings: ComparisonFindings) -> list[str]:
    few = len(findings.changes) <= _MOST_IN_FULL
    return [name for name, sure in findings.beyond_chance.items() if sure or few]


def details(findings: ComparisonFindings) -> list[str]:
    names, lines = worth_a_line(findings), []
    if findings.explained:
        lines += [*(" ".join(findings.explained[n].sentences) for n in names), WITHIN_THE_MODEL]
        lines += [_modelled(findings, name) for name in names]
    lines += _filopodia(findings) + _kinds(findings, names) + _cues(findings) + _variation(findings)
    parts = [getattr(findings, name) for name in Checks._fields]
    if findings.provenance and None not in parts:
        words = verdict.of_checks(
            Checks(*parts), {}, findings.provenance.settings.model == "auto", findings.own
        )
        warned = " ".join(each.text for each in cautions(findings))
        checks = words.adequacy, words.model, words.calibration, words.sampler, words.adjustments
        lines += [line for line in checks if line and line not in warned]
    return lines


def _modelled(findings: ComparisonFindings, condition: str) -> str:
    changes = findings.changes[condition]
    tested = [name for name in (findings.tested or {})[condition] if name in changes]
    sure = [name for name in tested if name in findings.beyond_chance[condition]]

    def sized(name: str) -> str:
        one = changes[name]
        return f"({signed(one.kind, one.median)}, {signed(one.kind, one.low, one.high)})"

    def listed(names: list[str]) -> str:
        return in_a_row((f"{plain_name(name)} {sized(name)}" for name in names), len(names))

    found = "; ".join(
        f"the {plain_name(name)} is {finding(findings, condition, name)}"
        + f" {sized(name)}" * changes[name].identified
        for name in sure
    )
    sentences = [
        f"In {condition}, against {findings.reference_of(condition)}, the model finds",
        f"that {found}. That is beyond chance, allowing for all the comparisons made."
        if sure
        else "no effect that is beyond chance.",
    ]
    if hints := [
        n for n in tested if changes[n].changed and changes[n].identified and n not in sure
    ]:
        sentences.append(f"What shows in the {listed(hints)} could be chance.")
    if untested := [plain_name(n) for n in MAIN_QUESTIONS if n in changes and n not in tested]:
        sentences.append(f"The tracks do not determine the {in_a_row(untested, last='or')}.")
    if faults := [n for n in changes if finding(findings, condition, n) == MOVIES_DIFFER]:
        sentences.append(f"The movies may differ in {listed(faults)}, which is no effect.")
    return " ".join(sentences)


def _variation(findings: ComparisonFindings) -> list[str]:
    if not findings.variation:
        return []
    shared, own = (each.median for each in findings.variation["track_speed"])
    if not is_paired(findings):
        varies = f"{math.expm1(math.hypot(shared, own)):.0%} between dishes of the same condition"
        return [f"Speed varies by about {varies}. The intervals include that variation."]
    return [
        f"Speed varies by about {math.expm1(shared):.0%} from one replicate (a day or a donor) to "
        f"another, which pairing cancels. Dishes of the same replicate differ by a further "
        f"{math.expm1(own):.0%}, whatever their treatment, and the intervals include that."
    ]


def measured_filopodia(findings: ComparisonFindings) -> dict[str, FilopodiaFindings]:
    return {name: dish.filopodia for name, dish in findings.by_name.items() if dish.filopodia}


def _filopodia(findings: ComparisonFindings) -> list[str]:
    measured = measured_filopodia(findings)
    agreeing = ", ".join(name for name, each in measured.items() if each.agrees)
    misfitting = ", ".join(name for name, each in measured.items() if not each.passed)
    sentences = {
        f"The filopodia of {agreeing} agree with their tracks, and were fitted with them; that "
        "joint fit has been validated on simulations only.": agreeing,
        f"The model does not describe the filopodia of {misfitting} by themselves.": misfitting,
    }
    return list(filter(None, [" ".join(line for line, names in sentences.items() if names)]))


def _kinds(findings: ComparisonFindings, names: list[str]) -> list[str]:
    changed = [" ".join(e.sentences) for n, e in (findings.which_cells or {}).items() if n in names]
    several = {name: each for name, each in findings.conditions.items() if (each.kinds or [])[1:]}
    return [*filter(None, changed), *(f"{n}: {each.verdict.kinds}" for n, each in several.items())]


def _cues(findings: ComparisonFindings) -> list[str]:
    names = [findings.reference, *(findings.references or {}).values(), *worth_a_line(findings)]
    cues = {name: each.cue for name, each in findings.conditions.items() if each.cue}
    marked = [cue for cue in cues.values() if cue.detected and cue.marked]
    lines = [f"{name}: {cue_in_words(cue)}" for name, cue in cues.items() if name in names]
    return lines + [stage_or_cells(cue, []) for cue in marked[:1]]
