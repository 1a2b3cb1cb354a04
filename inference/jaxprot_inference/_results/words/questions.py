"""The answers to a design's questions, as a command prints them."""

import pandas as pd

from jaxprot._plumbing import table
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import capital, p_in_a_table, signed
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._results.words.cautions import Weight, cautions


def answers_in_words(findings: ComparisonFindings, answers: pd.DataFrame, level: float) -> str:
    lines = []
    for question, own in answers.groupby("question", sort=False):
        rows: list[tuple[str, ...]] = [
            ("", "change", f"{100 * level:g}% interval", "p", "adjusted p", "")
        ]
        rows += [
            (
                plain_name(one.quantity),
                signed(one.kind, one.estimate),
                signed(one.kind, one.low, one.high),
                *map(p_in_a_table, (one.p_value, one.p_adjusted)),
                one.finding,
            )
            for one in own.itertuples()
        ]
        lines += [
            f"{capital(question) if question.startswith('the ') else question}:",
            table(rows),
            *filter(None, own.in_words),
            "",
        ]
    lines.append(
        "The adjusted p-values allow for all that was asked here, and not for earlier questions. "
        "A change is called higher or lower only if that is below 0.05."
    )
    if findings.measured_over is None:
        lines.append(
            "An earlier jaxprot made this comparison: it kept only the measures, and took "
            "directness over whole tracks, however long."
        )
    grave = [one.text for one in cautions(findings) if one.weight == Weight.GRAVE]
    return "\n".join([*lines, *(f"Caution: {line}" for line in grave)])
