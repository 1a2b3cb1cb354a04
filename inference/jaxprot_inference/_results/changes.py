"""A change between conditions in words: the same in the terminal, the page and the tables."""

from jaxprot_inference._checks.estimates import IF_IT_HOLDS
from jaxprot_inference._models.additions import OF_THE_MOVIE
from jaxprot_inference._results.cause_records import Cause
from jaxprot_inference._results.records import Change, ComparisonFindings

MOVIES_DIFFER = "the movies may differ"
CAUSE_MEANINGS = {
    "none": "no change",
    "friction": "the same motion at another scale",
    "tempo": "a change in the tempo of all that filopodia do",
    "creation": "a change in how often filopodia are created",
    "lifetime": "a change in how long filopodia live",
    "feedback": "a change in how strongly motion steers new filopodia",
    "mutation": "a change in how often a new filopodium strays from its parent",
    "front": "a change in the cells' lasting front",
    "spread": "a change in how much the cells differ",
    "cue": "a change in the response to the cue",
}


def change_of(findings: ComparisonFindings, condition: str, name: str) -> Change:
    measured = (findings.measured_changes or {}).get(condition, {})
    return (findings.changes[condition] | measured)[name]


def finding(findings: ComparisonFindings, condition: str, name: str) -> str:
    """A direction is named only for a change that is beyond chance."""
    change = change_of(findings, condition, name)
    if name in findings.beyond_chance[condition]:
        words = "higher" if change.median > float(change.kind == "ratio") else "lower"
        words += ", by an undetermined amount" * (not change.identified)
    elif change.changed and change.identified and name in OF_THE_MOVIE:
        return MOVIES_DIFFER
    elif name not in (findings.tested or findings.changes)[condition]:
        return "not tested" if change.identified else "not determined"
    elif not change.identified and not change.changed:
        return "not determined"
    else:
        words = "could be chance" if change.changed else "no clear change"
    pair = (findings.conditions[one] for one in (findings.reference_of(condition), condition))
    notes = [getattr((one.parameters | (one.derived or {})).get(name), "note", "") for one in pair]
    return words + f", {IF_IT_HOLDS}" * any(IF_IT_HOLDS in note for note in notes)


def size(change: Change | Cause) -> str:
    if change.kind == "ratio":
        return f"× {change.median:.3g}, {change.low:.3g} to {change.high:.3g}"
    return f"{change.median:+.2g}, {change.low:.2g} to {change.high:.2g}"
