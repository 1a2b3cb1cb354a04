"""A comparison's methods and results, as paragraphs for a paper."""

from jaxprot._plumbing import counted
from jaxprot_inference._checks.estimates import IF_IT_HOLDS
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.own import Own
from jaxprot_inference._results.changes import cause_meaning, finding
from jaxprot_inference._results.names import plain_name, times_in
from jaxprot_inference._results.phrases import (
    after_a_number,
    in_a_row,
    in_time,
    p_in_words,
    rounded_alike,
)
from jaxprot_inference._results.provenance import Provenance
from jaxprot_inference._results.records import Adequacy, Change, ComparisonFindings
from jaxprot_inference._results.verdict import where_it_misfits
from jaxprot_inference._results.words.cautions import (
    STEADIED,
    dishes_left_out,
    is_nested,
    is_paired,
    left_out_in_words,
    movies_in,
    shared_in,
)
from jaxprot_inference._results.words.details import measured_filopodia, worth_a_line
from jaxprot_inference._summaries.measures import MEASURES

_LAWS = {"kappa": "polarisation", "reproduction": "reproduction", "mutation": "mutation"}
_MOST_COUNTED = 8
# With so few comparisons, these are reported whether or not they changed.
_MOST_ALWAYS, _ALWAYS = 3, ("track_speed", "track_directness", "forward_index", "track_speed_3d")


def software(provenance: Provenance | None) -> str:
    return f"jaxprot {provenance.versions['jaxprot']}" if provenance else "jaxprot"


def the_model(additions: list[str] | None, own: Own | None) -> str:
    added = in_a_row((ADDITIONS[name].title for name in additions or ()), len(ADDITIONS))
    if own and own.model is not None:
        return f"A custom model ({own.model})" + f", extended to allow that {added}," * bool(added)
    laws = [_LAWS[name] for name in (own.laws if own else ()) if name in _LAWS]
    clauses = [f"with a custom law of {' and of '.join(laws)}"] * bool(laws)
    clauses += [f"extended to allow that {added}"] * bool(added)
    return "The filopodial model of Etchegaray and Meunier (2018, doi:10.1051/proc/201862056)" + (
        f", {' and '.join(clauses)}," * bool(clauses)
    )


def own_summaries(own: Own | None) -> list[str]:
    names = list(own.summaries) if own else []
    return [f"The summary statistics included custom ones ({', '.join(names)})."] * bool(names)


def how_it_fitted(misfit: Adequacy) -> str:
    test = f"posterior predictive test, {p_in_words(misfit.p_value)}"
    if misfit.outside:
        return f"The model did not describe the tracks ({test}), and its estimates were not used."
    if misfit.passed:
        return f"No misfit of the model was detected ({test})."
    return (
        f"The model did not fully describe the tracks ({test}): "
        f"{where_it_misfits(misfit).replace(' differ ', ' differed ')}. Its estimates are those of "
        "the nearest model, with intervals that allow for the misfit."
    )


def methods(findings: ComparisonFindings) -> str:
    sentences = [*_tracks(findings), *_measures(findings), *_statistics(findings)]
    if findings.adequacy is None:
        return " ".join(sentences)
    sentences.append(
        f"{the_model(findings.model, findings.own)} was fitted to each dish by Bayesian synthetic "
        "likelihood on summary statistics, with simulated tracks given the same lengths, gaps and "
        "localisation error."
    )
    sentences += own_summaries(findings.own)
    if findings.data.has_z:
        sentences.append("It was fitted to the tracks' projection on the x-y plane.")
    if n_joint := sum(bool(each.agrees) for each in measured_filopodia(findings).values()):
        sentences.append(
            f"In {n_joint} of the dishes, measured filopodia were fitted with the tracks: "
            "lifetimes by their exact likelihood, and counts, births and angles by simulated "
            "summaries."
        )
    sentences += [
        "Those of its quantities that the data determined were compared in the same way, as a "
        "further family of tests that was weighted towards speed and the response to any cue.",
        "Single changes to the model were compared as explanations of each effect by their "
        "marginal likelihoods, allowing for variation between dishes in all of its parameters.",
        how_it_fitted(findings.adequacy),
    ]
    return " ".join(sentences)


def _tracks(findings: ComparisonFindings) -> list[str]:
    shared, every = shared_in(findings), findings.conditions

    def sized(name: str) -> str:
        n_dishes, n_shared = len(every[name].replicates or " "), len(shared[name])
        dishes = f"{n_dishes} dish{'es' * (n_dishes > 1)}"
        nested = f" from {counted(n_shared, 'replicate')}" * (n_shared < n_dishes)
        return f"{name}, {counted(every[name].data.tracks, 'track')} in {dishes}{nested}"

    total = counted(sum(each.data.tracks for each in every.values()), "track")
    counts = f"{total} in {len(findings.dishes)} dishes of {len(every)} conditions"
    counts = "; ".join(map(sized, every)) if len(every) <= _MOST_COUNTED else counts
    found = [f"Cell tracks ({counts}) were analysed with {software(findings.provenance)}."]
    if lost := left_out_in_words(movies_in(findings)):
        found.append(f"Beforehand, {lost} were excluded.")
    notes = [line for dish in findings.by_name.values() for line in dish.data.warnings]
    if gone := list(dishes_left_out(findings)):
        found.append(f"Too few tracks remained to use {in_a_row(gone, len(gone))}.")
    if any("Subtracted the common" in line for line in notes):
        found.append("The mean motion of each movie's cells was subtracted as drift.")
    if any(STEADIED in line for line in notes):
        found.append("Where immobile objects showed a drift of the stage, it was subtracted.")
    return found


def _measures(findings: ComparisonFindings) -> list[str]:
    times, cue = times_in(findings), findings.conditions[findings.reference].cue
    space = ", in the x-y plane and in 3D" * bool(findings.data.has_z)
    found = [
        "For each track, the speed and the persistence of direction (the mean cosine of turns) "
        f"were measured over steps of {times['interval']}, and the directness (net displacement "
        f"over path length) over all stretches of {times['duration']}{space}."
    ]
    if cue:
        way = f"along {cue.angle_degrees:g}° from the x axis"
        way = "along each condition's mean direction" if cue.fitted else way
        way = "towards the source, as seen from its start," if cue.towards_a_point else way
        found.append(
            f"The forward migration index is a track's net displacement {way} over its path "
            "length, and the sideways index is the same at right angles."
        )
    return found


def _statistics(findings: ComparisonFindings) -> list[str]:
    baseline = findings.reference
    if findings.change_at is not None:
        baseline = f"the same dishes before {in_time(findings.change_at, findings.data.time_unit)}"
    found = [
        "The dishes' means (of speed and directness, their logarithms) were compared with "
        f"{baseline} in a Bayesian hierarchical model, a linear mixed model with condition as a "
        f"fixed effect and {'replicate and dish' if is_paired(findings) else 'dish'} as random, "
        "with weakly informative priors on the random effects' standard deviations."
    ]
    if not findings.variation:
        found.append(
            "With one dish for each condition, intervals reflect the variation between cells "
            "alone, and tests assume a variation between dishes like that of other experiments."
        )
    if findings.dated:
        found.append("Replicates of nearby dates were allowed to be alike.")
    if is_nested(findings):
        found.append("A replicate's dishes of one condition were averaged, and counted once.")
    found.append(
        "Effects are posterior medians with central intervals. P-values are two-sided tail "
        "probabilities, adjusted over all measures and conditions by Holm's method, and an "
        "adjusted value below 0.05 was taken as significant."
    )
    if findings.data.has_z:
        found.append("The measures in 3D were adjusted as a family of their own.")
    if findings.questions:
        found.append("Interactions and trends were contrasts in that model, and adjusted apart.")
    return found


def results(findings: ComparisonFindings, level: int = 90) -> str:
    """With intervals of 90% or of 95%: a paragraph of what was measured, and one of any model."""
    names, few = worth_a_line(findings), len(findings.changes) <= _MOST_ALWAYS
    measured, modelled, unsaid = list[str](), list[str](), False
    for quantity in findings.changes_of(next(iter(findings.changes))):
        sure = [name for name in names if quantity in findings.beyond_chance[name]]
        among = names if few and quantity in _ALWAYS else sure
        (measured if quantity in MEASURES else modelled).extend(
            _of_quantity(findings, quantity, among, level)
        )
        unsaid |= quantity in MEASURES and among != names
    if few:
        measured += ["No other measure changed significantly."] * unsaid
    else:
        n_quiet = sum(MEASURES.keys().isdisjoint(own) for own in findings.beyond_chance.values())
        measured.append(
            f"No {'other ' * bool(measured)}change from {findings.reference} was significant"
            + f", and {n_quiet} of the {len(findings.changes)} conditions showed none"
            * bool(measured and n_quiet)
            + "."
        )
    questions = findings.questions if level == 90 else findings.questions_95
    for one in (each for each in questions or () if each.in_words):
        size, low, high = rounded_alike(one[3:6], one.high - one.low)
        measured.append(
            f"For the {plain_name(one.quantity)}, {one.question}{',' * (',' in one.question)} was "
            f"significant ({one.kind} {size}, {level}% interval {low} to {high}; "
            f"{_tests(one.p_value, one.p_adjusted)})."
        )
    if not findings.variation:
        measured.append("Each condition was one dish, so these differences are unreplicated.")
    if findings.adequacy:
        lead = "The model was then fitted, to describe the cells free of tracking noise."
        modelled = [lead, *modelled, *_causes(findings, names), how_it_fitted(findings.adequacy)]
    return "\n\n".join(" ".join(each) for each in (measured, modelled) if each)


def _of_quantity(
    findings: ComparisonFindings, name: str, among: list[str], level: int
) -> list[str]:
    """A sentence for each reference."""
    changes = {one: findings.changes_of(one)[name] for one in among}
    groups: dict[str, list[str]] = {}
    for condition in (one for one in among if changes[one].identified):
        groups.setdefault(findings.reference_of(condition), []).append(condition)
    found = []
    for reference, own in groups.items():
        each = [findings.conditions[one] for one in (reference, *own)]
        values = [((c.measured or {}) | c.parameters | (c.derived or {}))[name] for c in each]
        first, *rest = rounded_alike([v.median for v in values], values[0].high - values[0].low)
        others = (
            f"{value} in {one} ({_effect(changes[one], level)})"
            for one, value in zip(own, rest, strict=True)
        )
        holds = any(IF_IT_HOLDS in finding(findings, condition, name) for condition in own)
        unit = after_a_number(values[0].unit)
        found.append(
            f"{'If the model holds, the' if holds else 'The'} {plain_name(name)} was {first}{unit} "
            f"in {reference}, against {in_a_row(others, len(own))}."
        )
    return found


def _effect(change: Change, level: int) -> str:
    ends = (change.low, change.high) if level == 90 else (change.low_95 or 0, change.high_95 or 0)
    size, low, high = rounded_alike([change.median, *ends], change.high - change.low)
    tests = _tests(change.p_value, change.p_adjusted)
    return f"{change.kind} {size}, {level}% interval {low} to {high}; {tests}"


def _tests(plain: float | None, adjusted: float | None) -> str:
    return f"{p_in_words(plain or 0.0)}, adjusted {p_in_words(adjusted or 0.0)}"


def _causes(findings: ComparisonFindings, names: list[str]) -> list[str]:
    found = []
    for name in names if findings.causes else ():
        causes, explained = (findings.causes or {})[name], (findings.explained or {})[name]
        if not (findings.beyond_chance[name] and explained.curves):
            continue
        left = sorted(
            (n for n in causes if not causes[n].ruled_out), key=lambda n: -causes[n].probability
        )
        each = [f"{cause_meaning(n)} ({min(causes[n].probability, 0.99):.2f})" for n in left]
        found.append(
            f"The change in {name} could be explained by {in_a_row(each, len(each), 'or')}, or by "
            f"several causes together ({1 - explained.at_most_one:.2f})."
            if left
            else f"No single cause accounted for the change in {name}."
        )
    lead = (
        "Causes were weighed within the model (probabilities in brackets; those of single causes "
        "suppose that at most one acted)."
    )
    return [lead, *found] if found else []
