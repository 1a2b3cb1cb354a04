"""A change between conditions in words: the same in the terminal, the page and the tables."""

from jaxprot_inference._checks.estimates import IF_IT_HOLDS
from jaxprot_inference._models.additions import OF_THE_MOVIE
from jaxprot_inference._results.cause_records import Cause
from jaxprot_inference._results.records import Change, ComparisonFindings

MOVIES_DIFFER, NOT_DETERMINED = "the movies may differ", "not determined"
COULD_BE_CHANCE, NO_CLEAR_CHANGE = "could be chance", "no clear change"
WITHIN_THE_MODEL = (
    "These are causes within the model: they say which of its parts would change the tracks in "
    "this way, and not which molecule was hit."
)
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


def cause_meaning(name: str) -> str:
    """Any other cause is one of the user's own parameters."""
    return CAUSE_MEANINGS.get(name, f"a change in {name}")


def finding(findings: ComparisonFindings, condition: str, name: str) -> str:
    """A direction is named only for a change that is beyond chance."""
    change = findings.changes_of(condition)[name]
    if name in findings.beyond_chance[condition]:
        words = "higher" if change.median > float(change.kind == "ratio") else "lower"
        words += ", but the tracks do not show by how much" * (not change.identified)
    elif change.changed and change.identified and name in OF_THE_MOVIE:
        return MOVIES_DIFFER
    elif name not in (findings.tested or findings.changes)[condition]:
        return "not tested" if change.identified else NOT_DETERMINED
    elif not change.identified and not change.changed:
        return NOT_DETERMINED
    else:
        words = COULD_BE_CHANCE if change.changed else NO_CLEAR_CHANGE
    pair = (findings.conditions[one] for one in (findings.reference_of(condition), condition))
    notes = [getattr((one.parameters | (one.derived or {})).get(name), "note", "") for one in pair]
    return words + f", {IF_IT_HOLDS}" * any(IF_IT_HOLDS in note for note in notes)


def size(change: Change | Cause) -> str:
    if change.kind == "ratio":
        return f"× {change.median:.3g}, {change.low:.3g} to {change.high:.3g}"
    return f"{change.median:+.2g}, {change.low:.2g} to {change.high:.2g}"
