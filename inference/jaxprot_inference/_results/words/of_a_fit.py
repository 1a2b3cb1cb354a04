"""One fit's answer, its cautions by weight, and its paragraphs for a paper."""

from collections.abc import Iterator

from jaxprot._plumbing import PROJECTION, counted
from jaxprot_inference._checks.estimates import IF_IT_HOLDS, Estimate, bound_of
from jaxprot_inference._models.own import OWN_UNIT
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.outdated import known_faults
from jaxprot_inference._results.phrases import after_a_number, capital, in_a_row, in_time, number
from jaxprot_inference._results.records import FitFindings
from jaxprot_inference._results.verdict import where_it_misfits
from jaxprot_inference._results.words.cautions import (
    Caution,
    Weight,
    by_weight,
    left_out_in_words,
)
from jaxprot_inference._results.words.paragraphs import (
    how_it_fitted,
    own_summaries,
    software,
    the_model,
)

_RATES = ("creation_rate", "death_rate", "reproduction_rate")
_QUOTED = ("speed", "persistence_time", "diffusivity", "directness", "cue_strength")


def answer(findings: FitFindings) -> list[str]:
    """How the cells move, whether the model describes that, and what it shows of filopodia."""
    misfit, derived = findings.adequacy, findings.derived or {}
    if misfit.outside:
        return [
            "These tracks are unlike all that the model can make, so use none of its estimates."
        ]
    forms = {
        "speed": "move at {}",
        "persistence_time": "keep their course for {}",
        "cue_strength": "have {} of their speed towards the cue",
    }
    cued = findings.cue is not None and findings.cue.detected
    motion = [
        form.format(words)
        for name, form in forms.items()
        if name in derived and (cued or name != "cue_strength") and (words := _sized(derived[name]))
    ]
    fits = (
        "The model describes these tracks."
        if misfit.passed
        else f"The model does not fully describe these tracks: {where_it_misfits(misfit)}."
    )
    known = {n: one for n in _RATES if (one := findings.parameters.get(n)) and one.identified}
    rates = in_a_row(f"{name.replace('_', ' ')} is {_sized(one)}" for name, one in known.items())
    holds = any(IF_IT_HOLDS in one.note for one in known.values())
    of_filopodia = (
        capital(f"{f'{IF_IT_HOLDS}, ' * holds}the filopodia's {rates}.")
        if known
        else "The data do not determine how fast filopodia are made or lost."
    )
    return [
        *[f"Free of tracking noise, the cells {in_a_row(motion)}."] * bool(motion),
        fits,
        *_of_your_own(findings),
        *[of_filopodia] * (not findings.own or findings.own.model is None),
    ]


def own_estimates(findings: FitFindings) -> dict[str, Estimate]:
    own = findings.own.parameters if findings.own else {}
    return {name: each for name, each in findings.parameters.items() if name in own}


def _of_your_own(findings: FitFindings) -> list[str]:
    own = own_estimates(findings)
    sized = {name: size for name, each in own.items() if (size := _sized(each))}
    holds = any(IF_IT_HOLDS in own[name].note for name in sized)
    known = in_a_row((f"{name} is {size}" for name, size in sized.items()), len(own))
    unknown = in_a_row((name for name in own if name not in sized), len(own), "or")
    return [
        *[f"Of your own parameters, {known}{f', {IF_IT_HOLDS}' * holds}."] * bool(sized),
        *[f"The data do not determine {unknown}."] * bool(unknown),
    ]


def _sized(estimate: Estimate, interval: str = "") -> str:
    """Empty if it is not determined."""
    unit = "" if estimate.unit == OWN_UNIT else after_a_number(estimate.unit)
    if bound := bound_of(estimate):
        return bound + unit
    low, middle, high = map(number, (estimate.low, estimate.median, estimate.high))
    return f"{middle}{unit} ({interval}{low} to {high})" * estimate.identified


def cautions(findings: FitFindings) -> list[Caution]:
    return by_weight(_cautions(findings))


def _cautions(findings: FitFindings) -> Iterator[Caution]:
    words, misfit, filopodia = findings.verdict, findings.adequacy, findings.filopodia
    grave = {
        words.adequacy: misfit.outside,
        words.calibration: not findings.calibration.passed and not misfit.outside,
        words.sampler: findings.sampler and not findings.sampler.passed,
        words.agreement: filopodia and not filopodia.agrees,
    }
    care = {
        words.adequacy: not misfit.passed and not misfit.outside,
        words.filopodia: filopodia and not filopodia.passed,
        words.time: True,
        words.kinds: len(findings.kinds or ()) > 1,
    }
    said = " ".join(words.lines)
    yield from (Caution(Weight.GRAVE, line) for line in known_faults(findings))
    for weight, lines in {Weight.GRAVE: grave, Weight.CARE: care}.items():
        yield from (Caution(weight, line) for line, holds in lines.items() if line and holds)
    yield from (Caution(Weight.CARE, line) for line in findings.warnings if line not in said)
    if lost := left_out_in_words([findings.data]):
        yield Caution(Weight.NOTE, f"Your choice of cells left out {lost}.")
    if findings.data.has_z:
        yield Caution(Weight.NOTE, PROJECTION)
    yield Caution(
        Weight.NOTE,
        "Ranges in brackets are 90% intervals for these cells. Another dish or day would differ by "
        "more, so compare conditions only with replicates.",
    )


def methods(findings: FitFindings) -> str:
    data, filopodia, cue = findings.data, findings.filopodia, findings.cue
    lost = left_out_in_words([data])
    sentences = {
        f"{counted(data.tracks, 'cell track')} ({counted(data.points, 'point')}, one every "
        f"{in_time(data.frame_interval, data.time_unit)}) were analysed with "
        f"{software(findings.provenance)}.": True,
        f"Beforehand, {lost} were excluded.": lost,
        f"{the_model(findings.model, findings.own)} was fitted by Bayesian synthetic likelihood on "
        "summary statistics, with simulated tracks given the same lengths, gaps and localisation "
        "error.": True,
        **dict.fromkeys(own_summaries(findings.own), True),
        "It was fitted to the tracks' projection on the x-y plane.": data.has_z,
        f"Measured filopodia ({filopodia and filopodia.measured}) were fitted with the "
        "tracks.": filopodia and filopodia.agrees,
        f"A bias along {cue.angle_degrees if cue else 0:.0f}° from the x axis was fitted too.": cue,
        "Values are posterior medians with central 90% intervals, whose coverage was checked on "
        f"{findings.calibration.data_sets} simulated data sets. They treat cells as independent, "
        "and do not include variation between dishes.": True,
    }
    return " ".join(line for line, holds in sentences.items() if holds)


def results(findings: FitFindings) -> str:
    every, words = (findings.derived or {}) | findings.parameters, findings.verdict
    if findings.adequacy.outside:
        return how_it_fitted(findings.adequacy)
    names = (*_QUOTED, *own_estimates(findings), *_RATES)
    sized = {n: _sized(every[n], "90% interval ") for n in names if n in every}
    sentences = []
    for lead, holds in {"The": False, "If the model holds, the": True}.items():
        own = [n for n, size in sized.items() if size and (IF_IT_HOLDS in every[n].note) == holds]
        listed = in_a_row((f"{plain_name(n)} was {sized[n]}" for n in own), len(own), "and the")
        sentences += [f"{lead} {listed}."] * bool(own)
    if findings.derived_over:
        over = in_time(findings.derived_over, findings.data.time_unit)
        sentences.append(f"Diffusivity and directness refer to a time of {over}.")
    if unknown := [plain_name(name) for name, size in sized.items() if not size]:
        sentences.append(f"The data did not determine the {in_a_row(unknown, len(sized), 'or')}.")
    failed = {
        "The intervals failed their calibration.": not findings.calibration.passed,
        "The sampler did not converge.": findings.sampler and not findings.sampler.passed,
        "The measured filopodia were incompatible with the tracks, and were not combined with "
        "them.": findings.filopodia and not findings.filopodia.agrees,
        "The cells changed during the movie, and the estimates average over that.": words.time,
        "The cells were of several kinds, and the estimates describe their mixture.": (
            findings.kinds or []
        )[1:],
    }
    return " ".join(
        [*sentences, how_it_fitted(findings.adequacy), *(s for s, holds in failed.items() if holds)]
    )
