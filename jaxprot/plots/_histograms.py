"""Distributions, each with its mean and standard error in the legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from jaxprot.plots._axes import axes, entry, finish, titled
from jaxprot.tracks import statistics
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown


def speeds(
    tracks: Tracks, lag: int = 1, *, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """The distribution of speeds over `lag` frames."""
    sample = statistics.speeds(tracks, lag)
    over = f"{lag * tracks.frame_interval:g} {shown(tracks.time_unit, 'time')}"
    return _histogram(sample, f"Speed over {over}", None, ax, label, style)


def turning_angles(
    tracks: Tracks, lag: int = 1, *, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """The distribution of angles between moves of `lag` frames; flat without persistence."""
    sample = statistics.turning_angles(tracks, lag)
    ax = _histogram(sample, "Turning angle", np.pi, ax, label, style)
    ax.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    return ax


def straightness(
    tracks: Tracks,
    duration: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The distribution of the tracks' straightness."""
    sample = statistics.straightness(tracks, duration)
    return _histogram(sample, "Straightness (displacement / path length)", 1, ax, label, style)


def explored_area(
    tracks: Tracks,
    duration: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The distribution of the areas of the tracks' convex hulls."""
    sample = statistics.explored_area(tracks, duration)
    return _histogram(sample, "Explored area", None, ax, label, style)


def _histogram(
    sample: statistics.Sample,
    quantity: str,
    top: float | None,
    ax: Axes | None,
    label: str | None,
    style: dict[str, Any],
) -> Axes:
    if not sample.values.size:
        raise ValueError(
            f"No track gives a value of '{quantity}': they are too short or do not move. Use "
            "longer tracks, or a shorter lag or duration."
        )
    ax = axes(ax)
    defaults: dict[str, Any] = {
        "bins": int(np.clip(np.sqrt(sample.values.size), 5, 40)),
        "range": (0, top or sample.values.max() or 1),
        "density": True,
        "histtype": "step",
    }
    style = defaults | style
    ax.hist(sample.values, label=entry(label, f"mean {sample.mean}"), **style)
    if isinstance(ticks := ax.xaxis.get_major_formatter(), ScalarFormatter):
        ticks.set_powerlimits((-3, 4))
    height = "Probability density" if style["density"] else "Count"
    return finish(ax, titled(quantity, sample.unit), height)
