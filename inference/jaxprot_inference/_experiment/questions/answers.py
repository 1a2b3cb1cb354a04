"""Answers to questions of a design, with p-values that allow for how many were asked."""

import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jaxprot._plumbing import listed, option
from jaxprot_inference._experiment.effects import adjusted_p_values
from jaxprot_inference._experiment.pooled import Pooled, pool
from jaxprot_inference._experiment.questions import contrasts
from jaxprot_inference._experiment.questions.contrasts import Question
from jaxprot_inference._experiment.questions.factors import factors_of
from jaxprot_inference._experiment.questions.stored import (
    stored_layout,
    stored_quantities,
    stored_readings,
)
from jaxprot_inference._models.additions import OF_THE_MOVIE
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._results.changes import COULD_BE_CHANCE, NO_CLEAR_CHANGE, NOT_DETERMINED
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import p_in_words, signed
from jaxprot_inference._results.quantities import MAIN_QUESTIONS, quantities_with
from jaxprot_inference._results.records import Answer, ComparisonFindings, Sources
from jaxprot_inference._summaries.measures import MEASURES
from jaxprot_inference._tuning import TUNING

# A report answers a design's own questions unasked, unless there are more than so many.
_MOST_UNASKED = 24
_AT_ONCE = 256


def ask(
    findings: ComparisonFindings,
    sources: Sources | None,
    pairs: Iterable[Sequence[str]] | str,
    interaction: bool,
    trend: bool,
    quantities: Iterable[str] | str | None,
    level: float,
) -> list[Answer]:
    if not isinstance(level, numbers.Real) or not 0.5 <= level <= 0.999:
        raise ValueError(f"{option('level')} must be from 0.5 to 0.999, such as 0.95; not {level}.")
    usual = [name for name in stored_quantities(sources) if name in MEASURES | MAIN_QUESTIONS]
    names = [quantities] if isinstance(quantities, str) else list(quantities or usual)
    questions, layout = _questions(findings, pairs, interaction, trend), stored_layout(findings)
    pooled = {name: pool(name, layout, *stored_readings(sources, name)) for name in names}
    return _answers(findings, pooled, questions, level)


def usual_answers(
    findings: ComparisonFindings, pooled: Mapping[str, Pooled], level: float
) -> list[Answer]:
    """Of the interactions and trends that the design plainly poses."""
    factors = factors_of(findings)
    questions = contrasts.of_interactions(factors) + contrasts.of_trends(factors, bare=False)
    return (
        _answers(findings, pooled, questions, level) if 0 < len(questions) <= _MOST_UNASKED else []
    )


def _questions(
    findings: ComparisonFindings,
    pairs: Iterable[Sequence[str]] | str,
    interaction: bool,
    trend: bool,
) -> list[Question]:
    names, factors = list(findings.conditions), factors_of(findings)
    found = contrasts.of_pairs(names, pairs)
    if interaction:
        if not (crossed := contrasts.of_interactions(factors)):
            raise ValueError(
                f"An interaction needs two factors in all four combinations, which {listed(names)} "
                "are not. Give each factor a column of the design, or name the conditions by two "
                "words, such as KO_drug."
            )
        found += crossed
    if trend:
        series = contrasts.of_trends(factors, False) or contrasts.of_trends(factors, True)
        if not series:
            raise ValueError(
                f"A trend needs three doses of one treatment, and {listed(names)} name none. Give "
                "the doses a column of the design, or name the conditions like drug_10uM."
            )
        found += series
    usual = [(name, findings.reference_of(name)) for name in findings.changes]
    return list({each.words: each for each in found}.values()) or contrasts.of_pairs(names, usual)


def _answers(
    findings: ComparisonFindings,
    pooled: Mapping[str, Pooled],
    questions: list[Question],
    level: float,
) -> list[Answer]:
    weights = np.array(
        [[q.weights.get(name, 0) for name in findings.conditions] for q in questions]
    )
    ends, p_values = (
        np.empty((len(pooled), len(questions), 3)),
        np.empty((len(pooled), len(weights))),
    )
    for row, (name, each) in enumerate(pooled.items()):
        for part in np.array_split(np.arange(len(weights)), -(-len(weights) // _AT_ONCE)):
            shown, tested = each.laws(weights[part])
            ends[row, part] = shown.quantiles([0.5, (1 - level) / 2, (1 + level) / 2]).T
            p_values[row, part] = tested.p_values()
        unknown = ((weights != 0) & ~_determined(findings, name)).any(axis=1)
        p_values[row, unknown | ~each.shows(weights)] = np.nan
    names = [name for name in pooled for _ in questions]
    adjusted = adjusted_p_values(p_values.ravel(), names, np.ones(len(names))).reshape(
        p_values.shape
    )
    declared = quantities_with(findings.own)
    return [
        _answer(
            question, declared[name], ends[row, at], p_values[row, at], adjusted[row, at], level
        )
        for (at, question), (row, name) in itertools.product(
            enumerate(questions), enumerate(pooled)
        )
    ]


def _determined(findings: ComparisonFindings, name: str) -> np.ndarray:
    """In each condition."""
    every = (each.parameters | (each.derived or {}) for each in findings.conditions.values())
    return np.array([name not in own or own[name].identified for own in every])


def _answer(
    question: Question,
    quantity: Parameter,
    ends: np.ndarray,
    p_value: float,
    adjusted: float,
    level: float,
) -> Answer:
    name, by_ratio, differs = quantity.name, quantity.compared_by_ratio, not ends[1] <= 0 <= ends[2]
    if np.isnan(p_value):
        words = NOT_DETERMINED
    elif adjusted <= TUNING.level:
        words = "higher" if ends[0] > 0 else "lower"
        words += ", which is a difference of the movies" * (name in OF_THE_MOVIE)
    else:
        words = COULD_BE_CHANCE if differs else NO_CLEAR_CHANGE
    estimate, low, high = (np.exp(ends.clip(-700, 700)) if by_ratio else ends).tolist()
    plain, allowing = (None, None) if np.isnan(p_value) else (float(p_value), float(adjusted))
    kind = "ratio" if by_ratio else "difference"
    size = f"{abs(estimate - 1):.0%}" if by_ratio else f"{abs(estimate):.2g}"
    sentence = (
        f"{question.reads(plain_name(name), size, bool(ends[0] > 0))} ({100 * level:g}% interval "
        f"{signed(kind, low, high)}, {p_in_words(p_value)})."
    ) * bool(adjusted <= TUNING.level)
    return Answer(question.words, name, kind, estimate, low, high, plain, allowing, words, sentence)
