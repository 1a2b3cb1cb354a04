"""The tracks themselves."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from jaxprot.plots._axes import as_in_the_movie, axes, entry
from jaxprot.tracks._data.ragged import at_start
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.units import shown


def tracks(
    tracks: Tracks, *, ax: Axes | None = None, label: str | None = None, **style: Any
) -> Axes:
    """Every track from a common origin, broken at its gaps, with a dot at its end.

    Each track has its own colour, unless there is a `label` or a `color`. As in the movie, y runs
    downwards.
    """
    paths = checked(tracks).positions - at_start(tracks.positions, tracks.offsets)
    ax = axes(ax)
    palette = rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    if label is not None or "color" in style:
        (sample,) = ax.plot([], [], label=entry(label), color=style.pop("color", None))
        palette = [sample.get_color()]
    starts = np.flatnonzero(np.diff(tracks.frames, prepend=0) != 1)
    owner = np.searchsorted(tracks.offsets, starts, side="right") - 1
    colors = [palette[index % len(palette)] for index in range(len(tracks))]
    lines = LineCollection(
        np.split(paths, starts[1:]), colors=[colors[index] for index in owner], linewidths=0.8
    )
    lines.set(**{"alpha": 0.7} | style)
    ax.add_collection(lines)
    ends = paths[tracks.offsets[1:] - 1]
    ax.scatter(ends[:, 0], ends[:, 1], s=6, color=colors, zorder=3)
    reach = np.abs(paths).max(initial=0)
    ax.update_datalim([(-reach, -reach), (reach, reach)])
    ax.autoscale_view()
    return as_in_the_movie(ax, shown(tracks.space_unit, "length"))
