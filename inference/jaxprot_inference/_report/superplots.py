"""A comparison's figures, as SVG whose text stays editable."""

import io
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from jaxprot._plumbing import draw_rose, give_fonts, literal
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._models.filopodia.parameters import OF_A_CUE
from jaxprot_inference._report.causes import causes
from jaxprot_inference._report.figures import COLOURS, styled
from jaxprot_inference._report.time_course import time_course
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._summaries.measures import Cells

Drawer = Callable[[Figure], None]

_MARKERS = "o^sDvP"
_MOST_DOTS, _MOST_IN_LEGEND = 4000, 18
_MOTION = ("speed", "persistence_time", "diffusivity", "directness")


def comparison_figures(findings: ComparisonFindings, dishes: list[Cells]) -> dict[str, str]:
    with styled(), matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "jaxprot"}):
        return {name: _svg(draw) for name, draw in comparison_drawers(findings, dishes).items()}


def comparison_drawers(
    findings: ComparisonFindings, dishes: list[Cells] | None
) -> dict[str, Drawer]:
    """Each sizes and fills an empty figure. A comparison in format 1 has kept no `dishes`."""
    if not dishes:
        return {"effects": partial(_effects, findings)}
    drawers: dict[str, Drawer] = {
        name: partial(_superplot, findings, dishes, name) for name in dishes[0].measures
    } | {
        "derived": partial(_derived, findings),
        "effects": partial(_effects, findings),
        "rose": partial(_roses, findings, dishes),
    }
    if findings.explained is not None:
        groups = {n: [*(each.replicates or {}).values()] for n, each in findings.conditions.items()}
        data = findings.conditions[findings.reference].data
        drawers["time_course"] = partial(time_course, groups, data)
        if any(each.curves for each in findings.explained.values()):
            drawers["causes"] = partial(causes, findings)
    return drawers


def _svg(draw: Drawer) -> str:
    draw(figure := Figure(layout="constrained"))
    give_fonts(figure.findobj(Text))
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "<svg" + text.getvalue().partition("<svg")[2]


def _looks(findings: ComparisonFindings) -> dict[str, dict[str, Any]]:
    """A colour and a shape for each replicate, the same in every condition."""
    names = dict.fromkeys(n for each in findings.conditions.values() for n in each.replicates or ())
    return {
        name: {
            "color": COLOURS[index % len(COLOURS)],
            "marker": _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)],
        }
        for index, name in enumerate(names)
    }


def _width(findings: ComparisonFindings) -> float:
    return min(1.2 + 0.9 * len(findings.conditions), 16)


def _superplot(
    findings: ComparisonFindings, dishes: list[Cells], name: str, figure: Figure
) -> None:
    """After Lord, Velle, Mullins and Fritz-Laylin (2020): cells are small, and replicates large."""
    figure.set_size_inches(_width(findings) + 1.2, 3.4)
    ax, looks, rng = figure.add_subplot(), _looks(findings), np.random.default_rng(0)
    share = min(1, _MOST_DOTS / sum(len(dish.ids) for dish in dishes))
    for place, condition in enumerate(findings.conditions):
        replicates = findings.conditions[condition].replicates or {}
        own = [dish for dish in dishes if dish.condition == condition]
        if not (own := [d for d in own if name not in (replicates[d.replicate].sits_out or ())]):
            continue
        values = np.concatenate([dish.measures[name] for dish in own])
        colours = np.repeat([looks[d.replicate]["color"] for d in own], [len(d.ids) for d in own])
        shown = rng.permutation(np.flatnonzero(np.isfinite(values)))
        shown = shown[: int(np.ceil(share * len(shown)))]
        if shown.size:
            counts, edges = np.histogram(values[shown], 20)
            crowding = np.interp(values[shown], (edges[1:] + edges[:-1]) / 2, counts / counts.max())
            across = place + 0.38 * crowding * rng.uniform(-1, 1, len(shown))
            ax.scatter(across, values[shown], 5, colours[shown], alpha=0.35, linewidths=0)
    _replicates(ax, findings, name)
    _legend(figure, findings)


def _replicates(ax: Axes, findings: ComparisonFindings, name: str, errors: bool = False) -> None:
    """Each replicate's value, with those of one name joined, and their mean as a bar."""
    looks, joined = _looks(findings), {}
    for place, condition in enumerate(findings.conditions.values()):
        own = {
            one: each.values[name]
            for one, each in (condition.replicates or {}).items()
            if name not in (each.sits_out or ())
        }
        shifts = np.linspace(-0.18, 0.18, len(own) + 2)[1:-1]
        for (replicate, value), shift in zip(own.items(), shifts, strict=True):
            joined[replicate, place] = place + shift, value.median
            _point(ax, place + shift, value, looks[replicate], errors)
        if own:
            mean, unit = np.mean([value.median for value in own.values()]), value.unit
            ax.hlines(mean, place - 0.3, place + 0.3, color="black", linewidth=1.5, zorder=3)
    for (replicate, place), start in joined.items():
        if end := joined.get((replicate, place + 1)):
            ax.plot(
                *zip(start, end, strict=True), color=looks[replicate]["color"], lw=0.7, alpha=0.6
            )
    labels = [literal(condition) for condition in findings.conditions]
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if max(map(len, labels)) > 9 else {}
    ax.set_xticks(range(len(labels)), labels, **slant)
    title = f"{name.replace('_', ' ')} ({unit})".removesuffix(" (dimensionless)")
    ax.set(xlim=(-0.6, len(labels) - 0.4), ylabel=literal(title))
    if QUANTITIES[name].compared_by_ratio:
        ax.set_ylim(0, 1.06 * ax.dataLim.y1)
    else:
        ax.axhline(0, color="0.7", linewidth=0.6, zorder=0)


def _point(ax: Axes, x: float, value: Estimate, look: dict[str, Any], errors: bool) -> None:
    if errors:
        ax.vlines(x, value.low, value.high, color=look["color"], linewidth=1)
    ax.plot(x, value.median, markersize=8, markeredgecolor="black", zorder=4, **look)


def _legend(figure: Figure, findings: ComparisonFindings) -> None:
    looks = _looks(findings)
    if 1 < len(looks) <= _MOST_IN_LEGEND:
        handles = [
            Line2D([], [], ls="", markeredgecolor="black", **look) for look in looks.values()
        ]
        labels = [literal(name) for name in looks]
        figure.legend(
            handles, labels, loc="outside right upper", frameon=False, title="replicate", fontsize=7
        )


def _derived(findings: ComparisonFindings, figure: Figure) -> None:
    figure.set_size_inches(2 * _width(findings) + 1.2, 5.6)
    for index, name in enumerate(_MOTION, 1):
        _replicates(figure.add_subplot(2, 2, index), findings, name, errors=True)
    _legend(figure, findings)


def _effects(findings: ComparisonFindings, figure: Figure) -> None:
    """Ratios and differences apart. The parameters of additions and cues are left to the table."""
    measured = findings.measured_changes or {}
    every = {n: each | measured.get(n, {}) for n, each in findings.changes.items()}
    first = {n: c for n, c in next(iter(every.values())).items() if n not in (*ADDED, *OF_A_CUE)}
    kinds = {
        kind: [n for n, c in first.items() if c.kind == kind] for kind in ("ratio", "difference")
    }
    panels = [names for names in kinds.values() if names]
    row = min(0.2 + 0.06 * len(every), 1.2)
    figure.set_size_inches(7.5, 0.5 + 0.6 * len(panels) + row * len(first))
    grid = figure.add_gridspec(len(panels), height_ratios=[len(names) for names in panels])
    reference = findings.reference if findings.change_at is None else "before"
    colours = dict(zip(every, itertools.cycle(COLOURS)))
    for place, names in enumerate(panels):
        ax, by_ratio = figure.add_subplot(grid[place]), names is kinds["ratio"]
        shifts = np.linspace(-0.45, 0.45, len(every) + 2)[1:-1]
        for (condition, changes), shift in zip(every.items(), shifts, strict=True):
            for y, name in enumerate(names):
                change, colour = changes[name], colours[condition]
                sure = name in findings.beyond_chance[condition]
                face, faint = colour if sure else "white", 1 if change.identified or sure else 0.35
                ax.plot([change.low, change.high], [y + shift] * 2, color=colour, alpha=faint)
                ax.plot(change.median, y + shift, "o", color=colour, mfc=face, ms=5, alpha=faint)
        ax.axvline(int(by_ratio), color="0.5", linewidth=0.8, zorder=0)
        ax.set_yticks(range(len(names)), [name.replace("_", " ") for name in names])
        what = "ratio to" if by_ratio else "difference from"
        ax.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(f"{what} {reference}"))
        if by_ratio:
            ax.set_xscale("log", base=2)
            ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
    handles = [Line2D([], [], color=colour, marker="o") for colour in colours.values()]
    labels = [literal(name) for name in colours]
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)


def _roses(findings: ComparisonFindings, dishes: list[Cells], figure: Figure) -> None:
    columns = min(len(findings.conditions), 4)
    rows = -(-len(findings.conditions) // columns)
    figure.set_size_inches(2.5 * columns, 2.7 * rows)
    axes = []
    for index, name in enumerate(findings.conditions, 1):
        axes.append(ax := figure.add_subplot(rows, columns, index, projection="polar"))
        degrees = np.concatenate([dish.directions for dish in dishes if dish.condition == name])
        draw_rose(ax, degrees[np.isfinite(degrees)], color=COLOURS[0])
        ax.set_title(literal(name))
        ax.tick_params(labelsize=7)
    reach = max(ax.get_ylim()[1] for ax in axes)
    for ax, condition in zip(axes, findings.conditions.values(), strict=True):
        ax.set_ylim(0, reach)
        if condition.cue and (condition.cue.detected or not condition.cue.fitted):
            ax.plot([np.radians(condition.cue.angle_degrees)] * 2, [0, reach], color=COLOURS[1])
