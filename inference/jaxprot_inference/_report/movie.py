"""What the viewer shows, as a file."""

import os
import subprocess
from pathlib import Path

import numpy as np
from matplotlib import animation
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from jaxprot._plumbing import (
    as_in_the_movie,
    check_target,
    give_fonts,
    listed,
    literal,
    option,
    replacing,
    shown,
    tidy,
)
from jaxprot_inference._report.figures import styled
from jaxprot_inference._report.pages import viewer_page
from jaxprot_inference._report.viewer import Scene, default_colouring

_MOST_FRAMES, _SECONDS = 150, 10


def check_movie_file(path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".gif", ".mp4", ".html"):
        raise ValueError(f"Cannot tell which format {path} is: end it in .gif, .mp4 or .html.")
    if suffix == ".mp4" and not animation.FFMpegWriter.isAvailable():
        raise ValueError("An .mp4 needs the program ffmpeg. Install that, or end the name in .gif.")
    check_target(path)


def write_movie(
    scenes: list[Scene],
    path: str | os.PathLike[str],
    dish: str | None = None,
    colour: str | None = None,
    cell: str | None = None,
) -> None:
    """Of the dish of this name, which may be left out if there is only one."""
    check_movie_file(path)
    if not scenes:
        raise ValueError("An earlier jaxprot made this result, and kept no tracks. Make it again.")
    by_name = {tidy(scene.name): scene for scene in scenes}
    if len(scenes) > 1 and tidy(dish or "") not in by_name:
        raise ValueError(f"Name one of these with {option('dish')}: {listed(list(by_name), 30)}.")
    scene = by_name.get(tidy(dish or ""), scenes[0])
    if (colour := colour or default_colouring(scene)) not in scene.colourings:
        fitted = " Kinds of cell need a fitted model." * (colour == "kind")
        raise ValueError(
            f"{option('colour')} must be one of {listed([*scene.colourings])}.{fitted}"
        )
    if cell is not None and str(cell) not in scene.film.ids:
        raise ValueError(f"The movie has no track {cell!r}; it shows {listed(scene.film.ids)}.")
    with replacing(path) as scratch, styled():
        if scratch.suffix.lower() == ".html":
            first = scene._replace(colourings={colour: scene.colourings[colour]} | scene.colourings)
            scratch.write_text(viewer_page(first), "utf-8", "replace")
            return
        try:
            _film(scene, colour, None if cell is None else str(cell), scratch)
        except subprocess.CalledProcessError as error:
            raise ValueError(f"ffmpeg could not write {path}; try .gif. {error.stderr}") from None


def _film(scene: Scene, colour: str, cell: str | None, path: Path) -> None:
    film, (legend, places) = scene.film, scene.colourings[colour]
    owner = np.repeat(np.arange(len(film.ids)), np.diff(film.offsets))
    chosen = np.array([name == cell for name in film.ids], bool)[owner]
    colours = to_rgba_array(list(legend.values()))[places]
    colours[:, 3] = np.where(chosen, 1, 0.9 if cell is None else 0.2)
    ends = np.flatnonzero(np.diff(owner) == 0) + 1
    steps = np.stack([film.positions[ends - 1], film.positions[ends]], axis=1)
    figure = Figure((6.4, 6.4), dpi=110, layout="constrained")
    ax = figure.add_subplot()
    ax.add_collection(trails := LineCollection(list(steps)))
    heads = ax.scatter(*film.positions.T, linewidths=0, zorder=3)
    as_in_the_movie(ax, shown(scene.data.space_unit, "length")).set_title(
        literal(scene.name or "t")
    )
    used = [item for at, item in enumerate(legend.items()) if at in places]
    handles = [Line2D([], [], color=own, lw=3) for _, own in used]
    labels = [literal(label) for label, _ in used]
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    give_fonts(figure.findobj(Text))
    # The layout is settled once, or it would tremble with the title.
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    frames = np.unique(np.linspace(0, len(film.times) - 1, _MOST_FRAMES).round().astype(int))
    rate, gif = max(7, round(len(frames) / _SECONDS)), path.suffix.lower() == ".gif"
    writer = (animation.PillowWriter if gif else animation.FFMpegWriter)(fps=rate)
    with writer.saving(figure, os.fspath(path), figure.dpi):
        for frame in frames:
            past, now = film.frames[ends] <= frame, film.frames == frame
            trails.set(
                segments=steps[past],
                color=colours[ends[past]],
                lw=np.where(chosen[ends[past]], 2.2, 1),
            )
            heads.set(
                offsets=film.positions[now], color=colours[now], sizes=np.where(chosen[now], 70, 16)
            )
            clock = f"{film.times[frame]:.6g} {shown(scene.data.time_unit, 'time')}"
            ax.title.set_text(literal(", ".join(filter(None, [scene.name, clock]))))
            writer.grab_frame()
