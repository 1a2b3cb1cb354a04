"""SuperPlots, after Lord, Velle, Mullins and Fritz-Laylin (2020): cells small, and dishes large."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxprot._plumbing import literal
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._report.colours import (
    FEW,
    brief,
    condition_colours,
    name_conditions,
    paired_name,
    replicate_shapes,
)
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import signed
from jaxprot_inference._results.quantities import quantities_with
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._summaries.measures import Cells

_MOST_DOTS = 6000
_WIDTH, _LEGEND, _HEIGHT = 10.5, 1.3, 3.9


class _Mark(NamedTuple):
    """Of one dish."""

    place: int  # of its condition
    x: float
    value: Estimate
    paired_by: str


def in_one_row(findings: ComparisonFindings) -> int:
    """How many panels fit side by side."""
    return max(1, int((_WIDTH - _LEGEND) / _panel_width(findings)))


def _panel_width(findings: ComparisonFindings) -> float:
    return min(1.0 + 0.5 * len(findings.conditions), _WIDTH - _LEGEND)


def superplots(
    findings: ComparisonFindings, dishes: list[Cells], names: Sequence[str], figure: Figure
) -> None:
    """A panel for each quantity, with its effects above it. The model's have no cells."""
    rows = -(-len(names) // in_one_row(findings))
    columns = -(-len(names) // rows)
    width = min(1.5 * _panel_width(findings), (_WIDTH - _LEGEND) / columns)
    figure.set_size_inches(columns * width + _LEGEND, rows * _HEIGHT)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[1, 2.6] * rows)
    for at, name in enumerate(names):
        row, column = divmod(at, columns)
        ax, above = (figure.add_subplot(grid[2 * row + down, column]) for down in (1, 0))
        marks = _marks(findings, name)
        if name in dishes[0].measures:
            _cells(ax, findings, dishes, name, marks)
        _dishes(ax, findings, marks, with_intervals=name not in dishes[0].measures)
        name_conditions(ax, findings, width - 0.7)
        unit = next((mark.value.unit for mark in marks), "dimensionless")
        title = f"{plain_name(name)} ({unit})".removesuffix(" (dimensionless)")
        ax.set_ylabel(
            literal(title) if len(title) < 34 else "\n".join(map(literal, textwrap.wrap(title, 30)))
        )
        if quantities_with(findings.own)[name].compared_by_ratio:
            ax.set_ylim(bottom=0)
        else:
            ax.axhline(0, color="0.75", linewidth=0.6, zorder=0)
        _effects(above, findings, name)
        above.set(xlim=ax.get_xlim(), xticks=[])
    if shapes := replicate_shapes(findings):
        handles = [
            Line2D([], [], ls="", marker=s, mfc="white", mec="black") for s in shapes.values()
        ]
        labels = [literal(brief(name, 20)) for name in shapes]
        figure.legend(
            handles,
            labels,
            loc="outside right center",
            frameon=False,
            title="replicate",
            fontsize=8,
        )


def _marks(findings: ComparisonFindings, name: str) -> list[_Mark]:
    found = []
    for place, (condition, each) in enumerate(findings.conditions.items()):
        own = {r: d for r, d in (each.replicates or {}).items() if name not in (d.sits_out or ())}
        shifts = np.linspace(-0.36, 0.2, len(own) + 2)[1:-1] if len(own) > 1 else [0.0] * len(own)
        found += [
            _Mark(place, place + shift, dish.values[name], paired_name(findings, condition, one))
            for (one, dish), shift in zip(own.items(), shifts, strict=True)
        ]
    return found


def _cells(
    ax: Axes, findings: ComparisonFindings, dishes: list[Cells], name: str, marks: list[_Mark]
) -> None:
    rng, dots = np.random.default_rng(0), []
    share = min(1, _MOST_DOTS / sum(len(dish.ids) for dish in dishes))
    for place, (condition, colour) in enumerate(condition_colours(findings).items()):
        values = np.concatenate([d.measures[name] for d in dishes if d.condition == condition])
        if (values := values[np.isfinite(values)]).size:
            counts, edges = np.histogram(
                values, 20 if np.ptp(values) > 1e-9 * abs(values).max() else 1
            )
            values = rng.permutation(values)[: int(np.ceil(share * len(values)))]
            crowding = np.interp(values, (edges[1:] + edges[:-1]) / 2, counts / counts.max())
            across = place + 0.4 * crowding * rng.uniform(-1, 1, len(values))
            dots.append((across, values, [colour] * len(values)))
    if dots:
        x, y, colours = map(np.concatenate, zip(*dots, strict=True))
        size = 5 if len(findings.conditions) <= FEW else 2
        ax.scatter(x, y, size, colours, alpha=0.22, linewidths=0, rasterized=True)
        # A few wild tracks would squeeze all the dishes into a line.
        low, high = np.quantile(y, [0.002, 0.998])
        ends = [low, high, *(mark.value.median for mark in marks)]
        margin = 0.05 * np.ptp(ends) + 1e-3 * np.max(np.abs(ends)) or 1.0
        ax.set_ylim(min(ends) - margin, max(ends) + margin)


def _dishes(
    ax: Axes, findings: ComparisonFindings, marks: list[_Mark], with_intervals: bool
) -> None:
    """With those of one replicate joined, and beside them their mean and standard deviation."""
    colours, shapes = list(condition_colours(findings).values()), replicate_shapes(findings)
    few = len(colours) <= FEW
    for shape in dict.fromkeys(shapes.values() or "o"):
        own = [mark for mark in marks if shapes.get(mark.paired_by, "o") == shape]
        x, y = [mark.x for mark in own], [mark.value.median for mark in own]
        faces = [colours[mark.place] for mark in own]
        size, edge = (42, 0.7) if few else (min(30, 900 / len(colours)), 0.25)
        ax.scatter(x, y, size, faces, marker=shape, edgecolors="black", linewidths=edge, zorder=4)
        if with_intervals:
            ax.vlines(x, [m.value.low for m in own], [m.value.high for m in own], faces, lw=0.8)
    if few:
        together: dict[tuple[str, int], list[tuple[float, float]]] = {}
        for mark in marks:
            together.setdefault((mark.paired_by, mark.place), []).append(
                (mark.x, mark.value.median)
            )
        middles = {key: np.mean(each, axis=0) for key, each in together.items()}
        lines = [
            (start, middles[n, at + 1])
            for (n, at), start in middles.items()
            if (n, at + 1) in middles
        ]
        ax.add_collection(LineCollection(lines, colors="0.35", linewidths=0.5, alpha=0.6, zorder=3))
    groups = [[m.value.median for m in marks if m.place == at] for at in range(len(colours))]
    bars = [(at, np.mean(own), np.std(own, ddof=1)) for at, own in enumerate(groups) if own[1:]]
    if bars:
        places, means, spreads = np.array(bars).T
        style = {"capsize": 3, "ms": 10, "mew": 1.3} if few else {"ms": 3, "mew": 0.6, "lw": 0.5}
        ax.errorbar(places + 0.3, means, spreads, fmt="_", color="black", zorder=5, **style)  # type: ignore[arg-type]


def _effects(ax: Axes, findings: ComparisonFindings, name: str) -> None:
    """Each condition's, with its interval. It is filled if it is beyond chance."""
    colours, by_ratio = (
        condition_colours(findings),
        quantities_with(findings.own)[name].compared_by_ratio,
    )
    rows = [
        (place, condition, change, name in findings.beyond_chance[condition])
        for place, condition in enumerate(colours)
        if condition in findings.changes
        if (change := findings.changes_of(condition)[name]).identified
    ]
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    ax.spines["bottom"].set_visible(False)
    ax.set_ylabel("change", fontsize=8)
    ax.tick_params(labelsize=7)
    if not rows:
        ax.set_yticks([])
        ax.text(0.5, 0.6, "not determined", transform=ax.transAxes, ha="center", color="0.4")
        return
    places, conditions, changes, sure = zip(*rows, strict=True)
    own, few = [colours[condition] for condition in conditions], len(colours) <= FEW
    middles, lows, highs = np.array([(c.median, c.low, c.high) for c in changes]).T - by_ratio
    ax.vlines(places, lows, highs, own, lw=1.5 if few else 0.8)
    faces = [colour if is_sure else "white" for colour, is_sure in zip(own, sure, strict=True)]
    size = 32 if few else min(24, 1400 / len(colours))
    ax.scatter(places, middles, size, faces, edgecolors=own, linewidths=1 if few else 0.6, zorder=3)
    for place, _, change, is_sure in rows if few else ():
        ax.annotate(
            signed(change.kind, change.median),
            (place, 1),
            xycoords=("data", "axes fraction"),
            ha="center",
            va="bottom",
            fontsize=8,
            fontweight="bold" if is_sure else "normal",
            color="black" if is_sure else "0.4",
        )
    ax.margins(y=0.15)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(3))
    form = "{:+z.0%}" if by_ratio else "{:+z.2g}"
    ax.yaxis.set_major_formatter(lambda y, _: form.format(y).replace("-", "−") if y else "0")
