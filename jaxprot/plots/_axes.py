"""Axes, labels and legends, with users' text kept literal."""

from matplotlib.axes import Axes

from jaxprot._wording import printable
from jaxprot.plots._fonts import give_fonts


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    # Importing pyplot chooses a backend, which a caller with its own axes does not need.
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return printable(text).replace("$", r"\$")


def titled(quantity: str, unit: str) -> str:
    return literal(f"{quantity} ({unit})" if unit else quantity)


def entry(label: str | None, result: str = "") -> str | None:
    """A legend entry; matplotlib would hide one that starts with an underscore."""
    text = ": ".join(str(part) for part in (label, result) if part not in (None, ""))
    return literal(f" {text}" if text.startswith("_") else text) or None


def as_in_the_movie(ax: Axes, unit: str = "") -> Axes:
    """Finish a plot of positions. An image's rows are counted from the top, so y runs downwards."""
    ax.set_aspect("equal")
    ax.yaxis.set_inverted(True)
    return finish(ax, titled("x", unit), f"{titled('y', unit)}, downwards as in the movie")


def finish(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    legend = ax.get_legend()
    give_fonts([ax.xaxis.label, ax.yaxis.label, ax.title, *(legend.get_texts() if legend else ())])
    return ax
