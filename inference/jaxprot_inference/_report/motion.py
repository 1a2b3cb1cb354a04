"""Figures of how each condition's cells move: tracks, directions, MSD, and the model's curves."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxprot._plumbing import draw_rose, literal, shown
from jaxprot_inference._report.colours import FEW, brief, colour_legend, condition_colours
from jaxprot_inference._results.records import ComparisonFindings, Curves
from jaxprot_inference._results.words.answer import most_telling
from jaxprot_inference._summaries import statistics
from jaxprot_inference._summaries.film import Film
from jaxprot_inference._summaries.measures import Cells

MOST_PANELS, TRACKS_SHOWN = 12, 50


def _panels(findings: ComparisonFindings, figure: Figure, **kind: str) -> dict[str, Axes]:
    names = most_telling(findings, MOST_PANELS)
    rows = -(-len(names) // (4 if len(names) <= 8 else 6))
    columns = -(-len(names) // rows)
    side = min(3.2, 10.5 / columns)
    figure.set_size_inches(side * columns, (side + 0.15) * rows)
    axes = {name: figure.add_subplot(rows, columns, at, **kind) for at, name in enumerate(names, 1)}
    for name, ax in axes.items():
        ax.set_title(literal(brief(name, round(10 * side))))
        ax.tick_params(labelsize=7)
    return axes


def from_one_origin(findings: ComparisonFindings, films: list[Film], figure: Figure) -> None:
    """As many tracks of each condition, for as long, since longer or more ones look livelier."""
    assert findings.measured_over is not None
    duration, axes = findings.measured_over.duration, _panels(findings, figure)
    every: dict[str, list[np.ndarray]] = {name: [] for name in axes}
    for (condition, _, _), film in zip(findings.dishes, films, strict=True):
        if condition in every:
            every[condition] += _beginnings(film, duration)
    n = min([TRACKS_SHOWN, *(len(own) for own in every.values() if own)])
    rng, colours = np.random.default_rng(0), condition_colours(findings)
    every = {name: [own[at] for at in rng.permutation(len(own))[:n]] for name, own in every.items()}
    reaches = [abs(path).max() for own in every.values() for path in own]
    reach = 1.05 * np.quantile(reaches or [0], 0.995) or 1.0
    for name, ax in axes.items():
        ax.add_collection(
            LineCollection(every[name], colors=colours[name], linewidths=0.7, alpha=0.75)
        )
        x, y = np.reshape([path[-1] for path in every[name]], (-1, 2)).T
        ax.scatter(x, y, 7 if len(axes) <= 8 else 2, "black", linewidths=0, zorder=3)
        ax.set(xlim=(-reach, reach), ylim=(reach, -reach), aspect="equal")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(ticker.MaxNLocator(3, symmetric=True))
    unit = literal(shown(findings.data.space_unit, "length"))
    figure.supxlabel(f"x ({unit})", fontsize=9)
    figure.supylabel(f"y ({unit}), downwards", fontsize=9)


def _beginnings(film: Film, duration: float) -> list[np.ndarray]:
    """Of the tracks that last so long."""
    # A film of a long movie has only some of its frames, and may lack a track's first and last.
    found, step = [], np.median(np.diff(film.times)) if len(film.times) > 1 else 0
    for start, end in zip(film.offsets, film.offsets[1:], strict=False):
        elapsed = film.times[film.frames[start:end]] - film.times[film.frames[start]]
        if elapsed[-1] >= duration - 1.5 * step:
            found.append(
                film.positions[start:end][elapsed <= duration + step / 2] - film.positions[start]
            )
    return found


def roses(findings: ComparisonFindings, dishes: list[Cells], figure: Figure) -> None:
    axes, colours = _panels(findings, figure, projection="polar"), condition_colours(findings)
    for name, ax in axes.items():
        degrees = np.concatenate([dish.directions for dish in dishes if dish.condition == name])
        draw_rose(ax, degrees[np.isfinite(degrees)], color=colours[name])
    reach = max(ax.get_ylim()[1] for ax in axes.values())
    for name, ax in axes.items():
        ax.set_ylim(0, reach)
        if (cue := findings.conditions[name].cue) and (cue.detected or not cue.fitted):
            ax.plot([np.radians(cue.angle_degrees)] * 2, [0, reach], color="black", linewidth=1.2)
        if cue and cue.towards_a_point:
            ax.set_xticks(np.radians([0, 90, 180, 270]), ["to the\npoint", "90°", "away", "270°"])


def msd(findings: ComparisonFindings, dishes: list[Cells], figure: Figure) -> None:
    """A thin line for each dish, and a thick one for their geometric mean.

    Of many conditions, all but the most telling are pale, and no dish is drawn.
    """
    curves = [(dish.condition, dish.msd) for dish in dishes if dish.msd is not None]
    n_panels, colours = max(len(own) for _, own in curves) - 1, condition_colours(findings)
    named = {name: colours[name] for name in most_telling(findings, FEW)}
    figure.set_size_inches(1.6 + 4.4 * n_panels, 3.8)
    time, space = shown(findings.data.time_unit, "time"), shown(findings.data.space_unit, "length")
    for row, ax in enumerate(figure.subplots(1, n_panels, squeeze=False, sharey=True)[0], 1):
        for name, colour in colours.items():
            own = [
                each[[0, row]]
                for condition, each in curves
                if condition == name and len(each) > row
            ]
            own = [each for each in (one[:, one[1] > 0] for one in own) if each.size]
            if len(colours) <= FEW:
                ax.add_collection(
                    LineCollection([e.T for e in own], colors=colour, lw=0.5, alpha=0.4)
                )
            if own:
                # Only where all the dishes have lags, or the mean would jump as some end.
                lags = min(own, key=lambda each: each[0, -1])[0]
                logs = [np.interp(np.log(lags), *np.log(each)) for each in own]
                shade, width = (colour, 2.0) if name in named else ("0.85", 0.5)
                ax.plot(lags, np.exp(np.mean(logs, 0)), color=shade, lw=width, zorder=2 + width)
        ax.set(xscale="log", yscale="log", xlabel=literal(f"time lag ({time})"))
        ax.set_title(("in x and y", "in 3D")[row - 1] if n_panels > 1 else "")
        _plain_ticks(ax)
    figure.axes[0].set_ylabel(literal(f"mean square displacement ({space}²)"))
    handles = [Line2D([], [], color=colour, lw=3) for colour in named.values()]
    labels = [literal(brief(name, 20)) for name in named]
    figure.legend(handles, labels, loc="outside right center", frameon=False)


def _plain_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
            axis.set_minor_formatter(ticker.NullFormatter())


def model_and_data(findings: ComparisonFindings, curves: list[Curves], figure: Figure) -> None:
    """Means over a condition's dishes, apart for each frame interval."""
    figure.set_size_inches(10.5, 3.1)
    time, space = shown(findings.data.time_unit, "time"), shown(findings.data.space_unit, "length")
    names, colours = most_telling(findings, FEW), condition_colours(findings)
    groups: dict[tuple[str, float], list[Curves]] = {}
    for (condition, _, _), own in zip(findings.dishes, curves, strict=True):
        if condition in names:
            groups.setdefault((condition, float(f"{own.interval:.2g}")), []).append(own)
    axes = figure.subplots(1, 4)
    for (condition, _), dishes in groups.items():
        both = np.array([[dish.observed, dish.expected] for dish in dishes])
        # Only the summaries that every dish shows, or the mean would jump where some end.
        means, (interval, length, *_) = (both + 0 * both[:, ::-1]).mean(axis=0), dishes[0]
        families = statistics.families(means.shape[1])
        seen = {family: means[:, family == families] for family in set(families)}
        panels = [
            (interval * np.array(statistics.LAGS), np.exp(seen["msd"]) * length**2),
            (interval * np.array(statistics.CORRELATION_LAGS), seen["direction_correlation"]),
            (statistics.STEP_EDGES, statistics.as_fraction(seen["steps"])),
            (statistics.TURN_EDGES, statistics.as_fraction(seen["turns"])),
        ]
        for ax, (x, (observed, expected)) in zip(axes, panels, strict=True):
            ax.plot(x, expected, color=colours[condition], linewidth=1.1)
            ax.plot(x, observed, "o", color=colours[condition], markersize=3.5)
    lag = literal(f"time lag ({time})")
    axes[0].set(xscale="log", yscale="log", xlabel=lag, ylabel=literal(f"MSD ({space}²)"))
    axes[1].set(xscale="log", xlabel=lag, ylabel="memory of direction")
    axes[2].set(xscale="log", xlabel="speed / typical speed", ylabel="share of steps slower")
    axes[3].set(xlabel="turning angle (degrees)", ylabel="share of turns smaller")
    for ax in axes:
        _plain_ticks(ax)
    key = [
        Line2D([], [], color="black", marker="o", markersize=3.5, ls="", label="data"),
        Line2D([], [], color="black", linewidth=1.1, label="model"),
    ]
    colour_legend(figure, {name: colours[name] for name in names}, key)
