"""The figure of speed and direction through the movies."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from jaxprot._plumbing import literal, shown
from jaxprot_inference._report.colours import colour_legend
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.records import FitFindings, Replicate

Filmed = FitFindings | Replicate


def time_course(
    groups: Mapping[str, Sequence[Filmed]], colours: Mapping[str, str], data: Data, figure: Figure
) -> None:
    """A line for each dish, and a colour for each group of them."""
    figure.set_size_inches(10, 2.9)
    axes, few = figure.subplots(1, 3, sharex=True), sum(map(len, groups.values())) <= 2
    for name, dishes in groups.items():
        for dish in dishes:
            if not (course := dish.time_course) or not course.times:
                continue
            means = course.speed, *np.transpose(course.heading)
            errors = course.speed_error, *np.transpose(course.heading_error)
            for ax, mean, error in zip(
                axes, np.array(means), 1.645 * np.array(errors), strict=True
            ):
                ax.plot(course.times, mean, color=colours[name], linewidth=1.2 if few else 0.8)
                if few:
                    ax.fill_between(
                        course.times,
                        mean - error,
                        mean + error,
                        color=colours[name],
                        alpha=0.2,
                        lw=0,
                    )
            if change := dish.change_in_time:
                for ax in axes[:1] if change.what == "speed" else axes[1:]:
                    ax.axvline(change.time, color=colours[name], linestyle=":", linewidth=1)
    time, space = shown(data.time_unit, "time"), shown(data.space_unit, "length")
    titles = f"speed ({space}/{time})", "heading in x (mean cosine)", "heading in y (mean cosine)"
    reach = max(0.3, *(abs(end) for ax in axes[1:] for end in ax.get_ylim()))
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=literal(title), xlabel=literal(f"time ({time})"))
        ax.set_ylim((0, 1.05 * ax.get_ylim()[1]) if ax is axes[0] else (-reach, reach))
    colour_legend(figure, colours)
