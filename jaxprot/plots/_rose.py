"""The directions in which cells went."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from jaxprot.plots._axes import entry
from jaxprot.plots._fonts import give_fonts
from jaxprot.tracks import statistics
from jaxprot.tracks._data.tracks import Tracks

_SECTORS = 16


def rose(tracks: Tracks, *, ax: Axes | None = None, label: str | None = None, **style: Any) -> Axes:
    """The share of tracks that end in each direction from their start; `ax` must be polar.

    As in the movie, y runs downwards, so angles run clockwise.
    """
    found = statistics.taxis(tracks)
    if not found.directions.values.size:
        raise ValueError("No track has a direction: they are too short or do not move.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained", subplot_kw={"projection": "polar"})[1]
    if ax.name != "polar":
        raise ValueError('A rose plot needs polar axes: make them with projection="polar".')
    p_value = found.rayleigh_p_value
    result = "Rayleigh p < 0.001" if p_value < 1e-3 else f"Rayleigh p = {p_value:.2g}"
    draw_rose(ax, found.directions.values, label=entry(label, result), **style)
    legend = ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3
    )
    give_fonts(legend.get_texts())
    return ax


def draw_rose(ax: Any, degrees: np.ndarray, **style: Any) -> None:
    """Sectors are centred on the axes, where pixel grids put many directions exactly."""
    sectors = np.rint(degrees * _SECTORS / 360).astype(int) % _SECTORS
    shares = np.bincount(sectors, minlength=_SECTORS) / max(len(degrees), 1)
    width = 2 * np.pi / _SECTORS
    ax.bar(
        width * np.arange(_SECTORS), shares, style.pop("width", width), **{"alpha": 0.6, **style}
    )
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_theta_direction(-1)
    ax.set_xticks(np.radians([0, 90, 180, 270]), ["0°\n+x", "90°, +y (down)", "180°", "270°"])
