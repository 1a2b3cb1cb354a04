"""One simulated cell with its filopodia."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from jaxprot.plots._axes import as_in_the_movie, axes

if TYPE_CHECKING:
    from jaxprot.engine._run import Run


def filopodia(run: "Run", cell: int = 0, frame: int = -1, *, ax: Axes | None = None) -> Axes:
    """A cell at one frame of a run made with `keep_angles=True`, and its track so far.

    The model's cell is a point: the sizes of its body and its filopodia mean nothing.
    """
    ax, n_frames, show = _stage(run, cell, ax)
    if not -n_frames <= frame < n_frames:
        raise ValueError(f"frame must be below {n_frames}, the number of frames, not {frame}.")
    show(frame % n_frames)
    return ax


def animation(
    run: "Run", cell: int = 0, *, ax: Axes | None = None, fps: float = 15
) -> FuncAnimation:
    """`filopodia` through all the frames. Use its `save("cell.gif")` or its `to_jshtml()`."""
    ax, n_frames, show = _stage(run, cell, ax)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return FuncAnimation(figure, show, n_frames, interval=1000 / fps)


def _stage(run: "Run", cell: int, ax: Axes | None) -> tuple[Axes, int, Callable[[int], list]]:
    """The axes, the number of frames, and a function that draws one of them."""
    if getattr(run, "angles", None) is None or run.angles is None:
        raise ValueError("Give a run that was simulated with keep_angles=True.")
    if not 0 <= cell < len(run.status) or run.status[cell]:
        raise ValueError(f"cell must be below {len(run.status)} and have the status OK: {cell}.")
    filmed = np.asarray(run.counts[cell]) >= 0
    path, angles = np.asarray(run.positions[cell])[filmed], np.asarray(run.angles[cell])[filmed]
    times = np.broadcast_to(run.times, run.counts.shape)[cell]
    ax, low, high = axes(ax), path.min(axis=0), path.max(axis=0)
    size = (high - low).max() or 1.0
    (trail,) = ax.plot([], [], color="0.55", linewidth=1)
    spikes = LineCollection([], colors="#d55e00", linewidths=1.3, alpha=0.7, zorder=3)
    body = Circle((0, 0), 0.04 * size, color="#0072b2", zorder=4)
    ax.add_collection(spikes)
    ax.add_patch(body)
    x, y = ((middle - 0.66 * size, middle + 0.66 * size) for middle in (low + high) / 2)
    ax.set(xlim=x, ylim=y)

    def show(frame: int) -> list:
        alive = angles[frame][~np.isnan(angles[frame])]
        tips = path[frame] + 0.13 * size * np.stack([np.cos(alive), np.sin(alive)], axis=1)
        trail.set_data(*path[: frame + 1].T)
        spikes.set_segments([np.stack([path[frame], tip]) for tip in tips])
        body.set_center(path[frame])
        ax.set_title(f"t = {times[frame]:g}, N = {alive.size}")
        return [trail, spikes, body]

    return as_in_the_movie(ax), len(path), show
