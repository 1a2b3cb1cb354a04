"""A condition's causes in words."""

import itertools
from collections.abc import Collection, Mapping

from jaxprot_inference._results.cause_records import Cause, Pair
from jaxprot_inference._results.changes import cause_meaning
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import signed

_MEASURED = {"lifetime": "how long filopodia live", "count": "how many filopodia a cell has"}
# What could be measured, and the causes that would change it.
_MEASUREMENTS = {
    _MEASURED["lifetime"]: {"tempo", "lifetime"},
    _MEASURED["count"]: {"creation", "lifetime"},
    "how closely new filopodia point along the cell's motion": {"feedback", "front"},
    "how often a new filopodium points away from its neighbours": {"mutation"},
    "how long a cell keeps its front, by a marker of polarity": {"front"},
    "how many new filopodia point towards the cue": {"cue"},
    "how much cells differ, in longer tracks": {"spread"},
    "the speed in more replicates": {"friction"},
}
_MOST_MEASUREMENTS = 2
_LIKELY = 0.5


def _remaining(causes: Mapping[str, Cause]) -> list[str]:
    """The likeliest first."""
    left = [name for name, cause in causes.items() if not cause.ruled_out]
    return sorted(left, key=lambda name: -causes[name].probability)


def contenders(
    causes: Mapping[str, Cause], pairs: list[Pair], at_most_one: float
) -> list[list[str]]:
    """The explanations that are worth showing, each as its list of causes."""
    left = _remaining(causes)
    singles = left or [max(causes, key=lambda name: causes[name].probability)]
    found = [[name] * (name != "none") for name in singles]
    if left and at_most_one >= _LIKELY:
        return found
    return found + [each.causes for each in [one for one in pairs if not one.ruled_out] or pairs]


def subject(condition: str, reference: str, in_time: bool, needs_cause: bool = True) -> str:
    if in_time:
        return f"The change from {reference} to {condition}"
    return f"{condition}'s {'effect' if needs_cause else 'difference'}"


def not_weighed(effect: str) -> str:
    return (
        f"{effect} cannot be traced to a cause: the tracks of one of the two conditions are "
        "unlike all that was simulated."
    )


def sentences(
    effect: str,
    causes: Mapping[str, Cause],
    pairs: list[Pair],
    at_most_one: float,
    measured: Collection[str] = (),
) -> list[str]:
    """`measured` is what both conditions' filopodia showed: their "lifetime" or "count"."""
    left, done = _remaining(causes), [_MEASURED[name] for name in measured]
    telling = [f"This rests on {' and '.join(done)} too, as measured."] * bool(done)
    telling += _telling([set(each) for each in contenders(causes, pairs, at_most_one)], done)

    def described(name: str) -> str:
        cause = causes[name]
        if name == "none":
            return cause_meaning(name)
        middle, ends = signed(cause.kind, cause.median), signed(cause.kind, cause.low, cause.high)
        return (
            f"{cause_meaning(name)} ({plain_name(cause.quantity)}: {middle}, 90% interval {ends})"
        )

    if not left or at_most_one < _LIKELY:
        closest = max(causes, key=lambda name: causes[name].probability)
        lead = (
            f"{effect} probably has several causes ({_percent(1 - at_most_one)})."
            if left
            else f"{effect} is not a change of speed alone, nor of any single cause."
        )
        alone = f"The closest single cause is {described(closest)}"
        standing = [pair for pair in pairs if not pair.ruled_out]
        words = "These pairs would do" if standing else "No pair will do either; the closest are"
        together = "; ".join(" with ".join(pair.causes) for pair in standing or pairs)
        found = [lead, alone + ", which is not ruled out" * bool(left) + "."]
        return [*found, *[f"{words}: {together}."] * bool(pairs), *telling]
    first, *others = left
    if first == "none":
        lead = f"{effect} most likely needs no cause: dishes differ as much anyway."
    elif first == "friction":
        lead = f"{effect} is most likely a change of speed alone: {described(first)}."
    elif {"none", "friction"}.isdisjoint(left):
        lead = f"{effect} is not a change of speed alone: it is most likely {described(first)}."
    else:
        lead = f"{effect} is most likely {described(first)}."
    chances = ", ".join(f"{name} {_percent(causes[name].probability)}" for name in left)
    rest = f"If at most one cause acted, the probabilities are: {chances}. The rest are ruled out."
    several = f"Several together have a probability of {_percent(1 - at_most_one)}."
    return [lead, rest if others else f"Every other single cause is ruled out. {several}", *telling]


def _telling(options: list[set[str]], done: list[str]) -> list[str]:
    """The few measurements that best tell these explanations apart, the likeliest first."""
    alike = dict.fromkeys(itertools.combinations(range(len(options)), 2))
    chosen: list[str] = []

    def parted(measurement: str) -> list[tuple[int, int]]:
        shows = [bool(_MEASUREMENTS[measurement] & each) for each in options]
        return [(one, other) for one, other in alike if shows[one] != shows[other]]

    while len(chosen) < _MOST_MEASUREMENTS:
        best = max(
            (m for m in _MEASUREMENTS if m not in done),
            key=lambda m: sum(0.5 ** sum(pair) for pair in parted(m)),
        )
        if not parted(best):
            break
        alike = dict.fromkeys(alike.keys() - parted(best))
        changing = sorted(_MEASUREMENTS[best] & set().union(*options))
        chosen.append(f"{best} (for {' or '.join(changing)})")
    return [f"To tell these apart, measure {', and '.join(chosen)}."] * bool(chosen)


def _percent(probability: float) -> str:
    return f"{min(max(probability, 0.01), 0.99):.0%}"
