"""The figure of what each remaining cause predicts, beside what was seen."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxprot._plumbing import literal, shown
from jaxprot_inference._report.colours import FEW, condition_colours
from jaxprot_inference._results.cause_records import Curve
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._results.words.answer import most_telling

_TITLES = {
    "msd": "mean square displacement\n(ratio)",
    "direction_correlation": "memory of direction\n(difference)",
    "speed_correlation": "memory of speed\n(difference)",
    "cells": "the cells\n(difference)",
}
_OF_CELLS = ("spread\nof speed", "spread of\npersistence", "heading\nto the cue")
_NINETY = 1.645
# Colours belong to conditions, so causes differ in their lines and marks.
_DASHES, _MARKS = ("-", "--", ":", "-."), "s^Dv<>PX*h"


def causes(findings: ComparisonFindings, figure: Figure) -> None:
    """A row for each condition, or for those most surely changed."""
    every = {name: each.curves for name, each in (findings.explained or {}).items() if each.curves}
    every = {n: every[n] for n in most_telling(findings, FEW) if n in every} or dict(
        [*every.items()][:1]
    )
    unit, colours = shown(findings.data.time_unit, "time"), condition_colours(findings)
    figure.set_size_inches(11, 2.85 * len(every))
    rows = figure.subfigures(len(every), squeeze=False)[:, 0]
    for row, (condition, curves) in zip(rows, every.items(), strict=True):
        title = f"{condition} against {findings.reference_of(condition)}"
        row.suptitle(literal(title), x=0.01, ha="left", fontweight="bold")
        for ax, (name, curve) in zip(
            np.atleast_1d(row.subplots(1, len(curves))), curves.items(), strict=True
        ):
            handles = _curve(ax, name, curve, colours[condition])
            ax.set_xlabel("" if name == "cells" else literal(f"lag ({unit})"))
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _curve(ax: Axes, name: str, curve: Curve, colour: str) -> list[Line2D]:
    back, places = np.exp if name == "msd" else np.asarray, np.array(curve.places)
    seen, errors, by_lag = np.array(curve.seen), _NINETY * np.array(curve.errors), name != "cells"
    ax.axhline(float(name == "msd"), color="0.8", linewidth=0.8, zorder=0)
    ax.vlines(places, back(seen - errors), back(seen + errors), color="black", linewidth=1)
    handles = ax.plot(places, back(seen), "o", color="black", markersize=4, label="seen", zorder=3)
    for at, (cause, values) in enumerate(curve.predicted.items()):
        handles += ax.plot(
            places + (not by_lag) * 0.1 * (at + 1),
            back(values),
            linestyle=_DASHES[at % len(_DASHES)] if by_lag else "",
            marker=_MARKS[at % len(_MARKS)],
            color=colour,
            markerfacecolor="white",
            markersize=4,
            label=cause,
        )
    ax.set_title(_TITLES[name])
    if name == "msd" and ax.dataLim.y1 > 4 * ax.dataLim.y0:
        ax.set_yscale("log", base=2)
        ax.yaxis.set_major_formatter("{x:.3g}")
    if by_lag:
        ax.set_xscale("log", base=2)
        ax.set_xticks(doubling := places[0] * 2 ** np.arange(np.log2(places[-1] / places[0]) + 0.5))
        ax.set_xticklabels([f"{lag:.3g}" for lag in doubling])
    else:
        ax.set_xticks(places, [_OF_CELLS[int(place)] for place in places], fontsize=8)
        ax.margins(x=0.2)
    return handles
