"""What a comparison found, in two or three sentences."""

from jaxprot_inference._checks.estimates import IF_IT_HOLDS
from jaxprot_inference._results.changes import cause_meaning, finding
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import (
    capital,
    change_in_words,
    in_a_row,
    in_time,
    p_in_words,
    signed,
)
from jaxprot_inference._results.quantities import MAIN_QUESTIONS
from jaxprot_inference._results.records import Change, ComparisonFindings
from jaxprot_inference._summaries.measures import MEASURES
from jaxprot_inference._tuning import TUNING

# Each of these says much the same as another, which a reader knows better.
_TWINS = {
    "speed": "track_speed",
    "directness": "track_directness",
    "cue_strength": "forward_index",
    "cue_kappa": "forward_index",
    "steering": "forward_index",
    "turning_angle": "turn_cosine",
} | {name: name.removesuffix("_3d") for name in MEASURES if name.endswith("_3d")}
PLAINEST = ("forward_index", "track_speed", "track_directness", "turn_cosine", *MAIN_QUESTIONS)
_MOST_QUANTITIES, _MOST_CONDITIONS = 3, 3
_LIKELY = 0.5


def answer(findings: ComparisonFindings) -> list[str]:
    changed = changed_quantities(findings)
    if findings.tested and not any(findings.tested.values()):
        return [
            "Nothing could be tested. A condition needs a dish with at least two cells that move; "
            "if each file is one cell, give the files of a day as one dish."
        ]
    if not changed:
        return [_nothing(findings), *_room_left(findings), *_design(findings)][:3]
    named = _worth_naming(changed, several=len(findings.changes) > 1)
    clauses = "; ".join(_clause(findings, name, changed[name], name == named[0]) for name in named)
    others = [
        "the model's " * (name not in MEASURES) + plain_name(name)
        for name in changed
        if name not in named
    ]
    also = f"{in_a_row(others, 3)} also differ{'s' * (len(others) == 1)}" if others else ""
    rest = capital("; ".join(filter(None, [also, _unchanged(findings, changed)])))
    return [
        f"{_compared_with(findings)}, {clauses}.",
        *[f"{rest}."] * bool(rest),
        *[*_design(findings), *_cause(findings)][: 2 - bool(rest)],
    ]


def _worth_naming(changed: dict[str, list[str]], several: bool) -> list[str]:
    """Of `several` conditions, the last place is kept for one that would go unmentioned."""
    named = list(changed)[: _MOST_QUANTITIES - several]
    mentioned = {condition for name in named for condition in changed[name]}
    return named + [name for name, own in changed.items() if set(own) - mentioned][:1]


def changed_quantities(findings: ComparisonFindings) -> dict[str, list[str]]:
    """Those that are beyond chance, with the conditions in which they are; the plainest first."""
    found: dict[str, list[str]] = {}
    for condition, sure in findings.beyond_chance.items():
        for name in sure:
            if _TWINS.get(name) not in sure:
                found.setdefault(name, []).append(condition)
    return {name: found[name] for name in dict.fromkeys([*PLAINEST, *found]) if name in found}


def most_telling(findings: ComparisonFindings, n: int) -> list[str]:
    """So many conditions, in the design's order: the reference, and those most surely changed."""

    def doubt(condition: str) -> float:
        changes = findings.changes_of(condition).values() if condition in findings.changes else ()
        return min((one.p_value for one in changes if one.p_value is not None), default=0.0)

    chosen = sorted(findings.conditions, key=doubt)[:n]
    return [name for name in findings.conditions if name in chosen]


def _strength(change: Change) -> float:
    """For putting the changes of one quantity in order."""
    if change.kind == "ratio":
        return max(change.median, 1 / max(change.median, 1e-300))
    return abs(change.median)


def _compared_with(findings: ComparisonFindings) -> str:
    if findings.change_at is None:
        return f"Compared with {findings.reference}"
    return f"Compared with the time before {in_time(findings.change_at, findings.data.time_unit)}"


def _clause(findings: ComparisonFindings, name: str, conditions: list[str], first: bool) -> str:
    """With one compared condition there is room for intervals, and the `first` clause names it."""
    changes = {condition: findings.changes_of(condition)[name] for condition in conditions}
    holds = f", {IF_IT_HOLDS}" * any(IF_IT_HOLDS in finding(findings, c, name) for c in conditions)

    def place(condition: str) -> str:
        if findings.change_at is None:
            return f"in {condition}"
        return "afterwards" if condition == "after" else f"in {condition.removesuffix(' after')}"

    if len(findings.changes) == 1:
        ((condition, change),) = changes.items()
        where = f" {place(condition)}" * first
        if not change.identified:
            return f"the {plain_name(name)}{where} is {finding(findings, condition, name)}"
        numbers = ["90% interval " * first + signed(change.kind, change.low, change.high)]
        numbers += [] if change.p_value is None else [p_in_words(change.p_value)]
        what = change_in_words(change.kind, change.median)
        return f"the {plain_name(name)} is {what}{where} ({', '.join(numbers)}){holds}"
    ways = []
    for word, rises in {"higher": True, "lower": False}.items():
        own = [c for c, each in changes.items() if (each.median > (each.kind == "ratio")) == rises]
        sized = [
            place(c) + f" ({signed(changes[c].kind, changes[c].median)})" * changes[c].identified
            for c in sorted(own, key=lambda c: -_strength(changes[c]))
        ]
        if len(sized) > _MOST_CONDITIONS:
            ways.append(f"{word} in {len(own)} conditions, most of all {in_a_row(sized[:2])}")
        elif sized:
            ways.append(f"{word} {in_a_row(sized)}")
    return f"the {plain_name(name)} is {', and '.join(ways)}{holds}"


def _unchanged(findings: ComparisonFindings, changed: dict[str, list[str]]) -> str:
    quiet = [condition for condition, sure in findings.beyond_chance.items() if not sure]
    if len(quiet) > _MOST_CONDITIONS:
        return f"the other {len(quiet)} conditions show no change beyond chance"
    if quiet:
        return f"no change is beyond chance in {in_a_row(quiet)}"
    shown = {*changed, *(_TWINS.get(name) for name in changed)}
    tested = dict.fromkeys(name for own in (findings.tested or {}).values() for name in own)
    names = [plain_name(n) for n in PLAINEST[:4] if n in tested and n not in shown]
    return f"no change in {in_a_row(names, last='or')} is beyond chance" if names else ""


def _nothing(findings: ComparisonFindings) -> str:
    names = list(findings.changes)
    where = in_a_row(names, last="or") if len(names) < 4 else f"any of the {len(names)} conditions"
    return (
        f"{_compared_with(findings)}, no change{f' in {where}' * (names != ['after'])} is beyond "
        "chance, once the number of tests is allowed for."
    )


def _room_left(findings: ComparisonFindings) -> list[str]:
    """That nothing was found is worth little without the size of what could have been missed."""
    tested = sorted(
        (change.p_value, plain_name(name), condition, signed(change.kind, change.median))
        for condition in findings.changes
        for name, change in findings.changes_of(condition).items()
        if change.identified and change.p_value is not None and name in PLAINEST
    )
    near = [
        f"the {name} in {condition} ({size}, {p_in_words(p_value)})"
        for p_value, name, condition, size in tested[:_MOST_QUANTITIES]
        if p_value <= TUNING.level
    ]
    found = [f"The best leads, tested singly, are {in_a_row(near)}."] * (len(near) > 1)
    found += [f"The best lead, tested singly, is {in_a_row(near)}."] * (len(near) == 1)
    every = (findings.changes_of(condition).get("track_speed") for condition in findings.changes)
    if speeds := [each for each in every if each and each.identified]:
        ends = min(each.low for each in speeds), max(each.high for each in speeds)
        span, more = signed("ratio", *ends), len(speeds) > 1
        found.append(
            f"An effect may have been missed: the 90% interval{'s' * more} for the change in speed "
            f"run{'s' * (not more)} from {span}."
            if findings.variation
            else f"The dishes differ in speed by {span} (90% interval{'s' * more}), but with no "
            "replicates that cannot be told from chance."
        )
    return found


def _design(findings: ComparisonFindings) -> list[str]:
    """Of the interactions and trends that are beyond chance, the one of the plainest quantity."""
    order = list(dict.fromkeys([*PLAINEST, *MEASURES]))
    sure = [one for one in findings.questions or () if one.in_words]
    sure.sort(key=lambda each: (order.index(each.quantity), each.p_value))
    return [one.in_words for one in sure[:1]]


def _cause(findings: ComparisonFindings) -> list[str]:
    """Of the conditions that have an effect."""
    groups: dict[str, list[str]] = {}
    for condition, causes in (findings.causes or {}).items():
        explained = (findings.explained or {})[condition]
        if findings.beyond_chance[condition] and explained.curves:
            name, best = max(causes.items(), key=lambda each: each[1].probability)
            if best.ruled_out or explained.at_most_one < _LIKELY:
                words = "no single cause accounts for the change"
            elif best.probability * explained.at_most_one < _LIKELY or name == "none":
                words = "the tracks do not single out a cause"
            else:
                words = f"the likeliest cause is {cause_meaning(name)}"
            groups.setdefault(words, []).append(condition)
    if not groups:
        return []
    if len(groups) > 2:
        return ["Within the filopodial model, the likeliest cause differs between the conditions."]
    several = len(findings.changes) > 1
    parts = (words + f" in {in_a_row(own, 3)}" * several for words, own in groups.items())
    return [f"Within the filopodial model, {'; '.join(parts)}."]
