"""The figure of every effect, with its interval."""

import textwrap

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxprot._plumbing import literal
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._models.filopodia.parameters import OF_A_CUE
from jaxprot_inference._report.colours import FEW, brief, colour_legend, condition_colours
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.quantities import MAIN_QUESTIONS
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._results.words.answer import most_telling
from jaxprot_inference._summaries.measures import MEASURES

_MOST_ROWS, _MOST_COLUMNS = 100, 6


def effects(findings: ComparisonFindings, figure: Figure) -> None:
    """The parameters of additions and cues are left to the table."""
    first = findings.changes_of(next(iter(findings.changes)))
    kinds = {name: one.kind for name, one in first.items() if name not in (*ADDED, *OF_A_CUE)}
    (_by_quantity if len(findings.conditions) <= FEW else _by_condition)(findings, kinds, figure)


def _by_quantity(findings: ComparisonFindings, kinds: dict[str, str], figure: Figure) -> None:
    """A row for each; ratios and differences apart."""
    groups = ([n for n in kinds if kinds[n] == kind] for kind in ("ratio", "difference"))
    panels, n = [names for names in groups if names], len(findings.changes)
    figure.set_size_inches(8, 0.5 + 0.6 * len(panels) + (0.2 + 0.06 * n) * len(kinds))
    grid = figure.add_gridspec(len(panels), height_ratios=[len(names) for names in panels])
    shifts = dict(zip(findings.changes, np.linspace(-0.45, 0.45, n + 2)[1:-1], strict=True))
    for place, names in enumerate(panels):
        rows = [(y + shifts[c], c, name) for y, name in enumerate(names) for c in shifts]
        _intervals(ax := figure.add_subplot(grid[place]), findings, rows)
        ax.set_yticks(range(len(names)), list(map(plain_name, names)))
        ax.set_ylim(len(names) - 0.5, -0.5)
    colour_legend(figure, condition_colours(findings))


def _by_condition(findings: ComparisonFindings, kinds: dict[str, str], figure: Figure) -> None:
    """A row for each, and a panel for each of the main quantities."""
    names = [name for name in kinds if name in MEASURES | MAIN_QUESTIONS][:_MOST_COLUMNS]
    conditions = [one for one in most_telling(findings, _MOST_ROWS) if one in findings.changes]
    figure.set_size_inches(10.5, 1.2 + 0.125 * len(conditions))
    for at, name in enumerate(names):
        ax = figure.add_subplot(1, len(names), at + 1)
        _intervals(ax, findings, [(y, one, name) for y, one in enumerate(conditions)])
        ax.set(
            ylim=(len(conditions) - 0.5, -0.5), yticks=[], title=textwrap.fill(plain_name(name), 20)
        )
        if not at:
            ax.set_yticks(
                range(len(conditions)), [literal(brief(c)) for c in conditions], fontsize=7
            )


def _intervals(ax: Axes, findings: ComparisonFindings, rows: list[tuple[float, str, str]]) -> None:
    """Each row has its height, its condition and its quantity."""
    colours, y = condition_colours(findings), [row[0] for row in rows]
    changes = [findings.changes_of(condition)[name] for _, condition, name in rows]
    sure = [name in findings.beyond_chance[condition] for _, condition, name in rows]
    own = [
        colours[row[1]] + ("ff" if change.identified or is_sure else "55")
        for row, change, is_sure in zip(rows, changes, sure, strict=True)
    ]
    ax.hlines(y, [one.low for one in changes], [one.high for one in changes], own)
    faces = np.where(sure, own, "white")
    ax.scatter([one.median for one in changes], y, 24, faces, edgecolors=own, zorder=3)
    by_ratio = changes[0].kind == "ratio"
    ax.axvline(int(by_ratio), color="0.5", linewidth=0.8, zorder=0)
    reference = findings.reference if findings.change_at is None else "before"
    ax.set_xlabel(literal(f"{'ratio to' if by_ratio else 'difference from'} {brief(reference)}"))
    if by_ratio and ax.dataLim.x1 > 4 * ax.dataLim.x0:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
