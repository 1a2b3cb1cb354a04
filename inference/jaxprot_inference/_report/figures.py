"""The figures of the reports, each as a data URI."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

from jaxprot._plumbing import as_in_the_movie, draw_rose, give_fonts, literal
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._report.colours import COLOURS
from jaxprot_inference._results.quantities import may_be_logged
from jaxprot_inference._results.records import Calibration, Cue, Evidence
from jaxprot_inference._summaries import statistics

Samples = Mapping[str, np.ndarray]

_MODEL, _GREY = COLOURS[0], "#999999"
_WALKS = {"persistent random walk": ("#d55e00", "--"), "best walk": ("#009e73", ":")}
_STYLE = {"font.size": 9, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False}


def styled() -> Any:
    """A context in which the user's own matplotlib settings do not reach the figures."""
    return matplotlib.style.context(["default", _STYLE])


def _panels(n: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = -(-n // columns)
    figure = Figure(figsize=(10, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(n)]


def _grid(n: int, height: float, above: float, below: float) -> tuple[Figure, list[Axes]]:
    """Four panels across, with so many inches for labels. Measuring so many would take seconds."""
    rows = -(-n // 4)
    figure, inside = Figure(figsize=(10, height * rows + above)), height - below
    top, bottom = 1 - above / figure.get_figheight(), below / figure.get_figheight()
    figure.subplots_adjust(0.025, bottom, 0.975, top, 0.16, below / inside)
    return figure, [figure.add_subplot(rows, 4, index + 1) for index in range(n)]


def uri(figure: Figure) -> str:
    give_fonts(figure.findobj(Text))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _bins(ax: Axes, by_ratio: bool, values: np.ndarray, n: int) -> np.ndarray:
    """Bins over these values, and the x axis to match."""
    low, high = np.quantile(values, [0.001, 0.999])
    high = max(high, low * (1 + 1e-6) + 1e-300)
    ax.set_xlim(low, high)
    if _scale(by_ratio, low, high) == "log":
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
        return np.geomspace(low, high, n)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(3))
    return np.linspace(low, high, n)


def _scale(by_ratio: bool, low: float, high: float) -> str:
    return "log" if by_ratio and 0 < 20 * low < high else "linear"


def marginals(
    groups: Mapping[str, Samples],
    units: Mapping[str, str],
    colours: Sequence[str] = (_GREY, _MODEL),
    own: Own | None = None,
) -> str:
    """Each parameter's distribution in each group; by default, the prior and the posterior."""
    figure, axes = _grid(len(units), 1.85, 0.21 * (1 + -(-len(groups) // 4)), 0.6)
    for ax, (name, unit) in zip(axes, units.items(), strict=True):
        bins = _bins(
            ax,
            may_be_logged(name, own),
            np.concatenate([group[name] for group in groups.values()]),
            50,
        )
        handles = []
        for group, colour in zip(groups.values(), colours, strict=False):
            counts = np.histogram(group[name], bins)[0]
            heights = counts / max(counts.max(), 1)
            handles.append(ax.stairs(heights, bins, fill=True, color=colour, alpha=0.55))
        ax.set(yticks=[], xlabel=literal(f"{name} ({unit})".removesuffix(" (dimensionless)")))
    labels = [literal(label) for label in groups]
    figure.legend(handles, labels, loc="upper center", ncols=4, frameon=False)
    return uri(figure)


def pairs(samples: Samples, own: Own | None) -> str:
    """The posterior of each pair of parameters."""
    names, size = list(samples), len(samples) - 1
    width, height = min(10, 3 * size), min(9, 2.7 * size)
    figure = Figure(figsize=(width, height))
    figure.subplots_adjust(
        0.8 / width, 0.55 / height, 1 - 0.2 / width, 1 - 0.2 / height, 0.14, 0.14
    )
    for row, column in zip(*np.tril_indices(size), strict=True):
        ax = figure.add_subplot(size, size, int(row * size + column + 1))
        x, y = names[column], names[row + 1]
        ax.plot(samples[x][:1500], samples[y][:1500], ".", color=_MODEL, markersize=2, alpha=0.25)
        _bins(ax, may_be_logged(x, own), samples[x], 2)
        low, high = np.quantile(samples[y], [0.001, 0.999])
        ax.set(yscale=_scale(may_be_logged(y, own), low, high), ylim=(low, high))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        ax.tick_params(
            which="both", labelbottom=row == size - 1, labelleft=column == 0, labelsize=7
        )
        ax.set(xlabel=x if row == size - 1 else "", ylabel=y if column == 0 else "")
    return uri(figure)


def tracks(evidence: Evidence, scales: Scales) -> str:
    """Real and simulated tracks from a common origin, on one scale."""
    figure, axes = _panels(2, 2, 3.9)
    sets = {"Observed": evidence.observed_tracks, "Simulated": evidence.simulated_tracks}
    # One simulated runaway must not shrink all the real tracks to a dot.
    real, simulated = (np.nanmax(abs(paths), axis=(1, 2)) for paths in sets.values())
    reach = 1.05 * scales.length * max(real.max(), np.quantile(simulated, 0.9)) or 1.0
    for ax, (title, paths) in zip(axes, sets.items(), strict=True):
        for path in paths * scales.length:
            ax.plot(*path[np.isfinite(path[:, 0])].T, linewidth=0.8)
        ax.set(title=title, xlim=(-reach, reach), ylim=(-reach, reach))
        as_in_the_movie(ax, scales.space_label)
    return uri(figure)


def rose(evidence: Evidence, cue: Cue) -> str:
    """Where the real and the simulated cells ended up, with the cue's direction."""
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    assert evidence.directions is not None
    axes = [figure.add_subplot(1, 2, index, projection="polar") for index in (1, 2)]
    for ax, title, degrees in zip(
        axes, ("Observed", "Simulated"), evidence.directions, strict=True
    ):
        draw_rose(ax, degrees, color=_MODEL)
        ax.set_title(title)
    reach = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.plot([np.radians(cue.angle_degrees)] * 2, [0, reach], color=COLOURS[1])
        ax.set_ylim(0, reach)
    return uri(figure)


def predictive(evidence: Evidence, scales: Scales) -> str:
    """The checks: the data, the posterior's 90% band, and the tuned random walks."""
    scales = scales._replace(time=scales.time * getattr(evidence.design, "interval", 1))
    lag = literal(f"lag ({scales.time_label})")
    lags, turns = scales.time * np.array(statistics.CORRELATION_LAGS), statistics.TURN_EDGES
    curves: dict[str, tuple[Any, Any, dict[str, str]]] = {
        "msd": (
            scales.time * np.array(statistics.LAGS),
            lambda logs: np.exp(logs) * scales.length**2,
            {"xlabel": lag, "ylabel": literal(f"MSD ({scales.space_label}²)")}
            | {"xscale": "log", "yscale": "log"},
        ),
        "steps": (
            statistics.STEP_EDGES,
            statistics.as_fraction,
            {"xlabel": "speed / typical speed", "ylabel": "share of steps slower", "xscale": "log"},
        ),
        "turns": (
            turns,
            statistics.as_fraction,
            {"xlabel": "turning angle (degrees)", "ylabel": "share of turns smaller"},
        ),
    }
    for what in ("velocity", "direction", "speed"):
        labels = {"xlabel": lag, "ylabel": f"{what} autocorrelation"}
        curves[f"{what}_correlation"] = (lags, np.asarray, labels)

    walks = []
    if contest := evidence.contest:
        best = 2 + int(np.argmin([each["all"] for each in contest.scores().values()][2:]))
        walks = list(contest.predictions[[1, best]].mean(axis=1))
    figure, axes = _panels(len(curves), 3, 3.0)
    for ax, (family, (x, shown, labels)) in zip(axes, curves.items(), strict=True):
        member = np.flatnonzero(family == statistics.FAMILY)
        if len(evidence.predicted):
            low, middle, high = shown(
                np.quantile(evidence.predicted[:, member], [0.05, 0.5, 0.95], 0)
            )
            ax.fill_between(x, low, high, color=_MODEL, alpha=0.25, linewidth=0)
            ax.plot(x, middle, color=_MODEL, label="fitted model, 90% band")
        for walk, (label, (colour, line)) in zip(walks, _WALKS.items(), strict=False):
            ax.plot(x, shown(walk[member]), line, color=colour, label=label)
        ax.plot(x, shown(evidence.observed[member]), "ko", markersize=4, label="observed")
        ax.set(**labels)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_minor_formatter(ticker.NullFormatter())
        if family == "msd":
            ax.set_xticks(x, [f"{value:.3g}" for value in x])
    legend = axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=4, frameon=False)
    return uri(figure)


def ranks(calibration: Calibration) -> str:
    """Where the truth fell in the posterior, over held-out simulations."""
    checked = (calibration.derived or {}) | calibration.parameters
    figure, axes = _grid(len(checked), 1.5, 0.3, 0.72)
    chance = stats.binom(calibration.data_sets, 0.1).interval(0.99)
    for ax, (name, each) in zip(axes, checked.items(), strict=True):
        ax.axhspan(*chance, color=_GREY, alpha=0.35, linewidth=0)
        ax.stairs(
            each.rank_histogram,
            np.linspace(0, 1, 11),
            baseline=None,
            color=_MODEL,
            linewidth=1.5,
        )
        ax.set_ylim(0, max(1.6 * chance[1], 1.05 * max(each.rank_histogram)))
        ax.set(title=f"{name}: {each.coverage:.0%}", xlabel="rank of the truth", yticks=[])
        ax.set_xticks([0, 0.5, 1])
    return uri(figure)
