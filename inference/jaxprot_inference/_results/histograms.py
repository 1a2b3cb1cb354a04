"""The draws of a fit, plotted for a notebook or a paper."""

from collections.abc import Mapping

import numpy as np
from matplotlib import pyplot, ticker
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxprot._plumbing import give_fonts, literal
from jaxprot_inference._checks.estimates import DETERMINED, Estimate
from jaxprot_inference._models.own import Own
from jaxprot_inference._results.quantities import may_be_logged

_COLUMNS = 4


def histograms(
    estimates: Mapping[str, Estimate], draws: Mapping[str, np.ndarray], own: Own | None
) -> Figure:
    columns = min(len(estimates), _COLUMNS)
    rows = -(-len(estimates) // columns)
    figure = pyplot.figure(figsize=(2.7 * columns, 2 * rows), layout="constrained")
    for place, (name, estimate) in enumerate(estimates.items(), 1):
        ax, (low, high) = (
            figure.add_subplot(rows, columns, place),
            np.quantile(draws[name], [0.002, 0.998]),
        )
        spread = 0 < 30 * low < high and estimate.high > 10 * estimate.low
        if spread and may_be_logged(name, own):
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
            bins = np.geomspace(low, high, 40)
        else:
            ax.locator_params("x", nbins=4)
            bins = np.histogram_bin_edges([low, high], 40)
        colour = "#0072b2" if estimate.identified else "0.6"
        ax.axvspan(estimate.low, estimate.high, color=colour, alpha=0.15, linewidth=0)
        ax.stairs(np.histogram(draws[name], bins)[0], bins, fill=True, color=colour)
        label = f"{name.replace('_', ' ')} ({estimate.unit})".removesuffix(" (dimensionless)")
        ax.set(xlabel=literal(label), yticks=[])
        title = estimate.note.partition(":")[0].removeprefix(DETERMINED).strip(", ")
        ax.set_title(title, fontsize="small")
        ax.spines[["left", "top", "right"]].set_visible(False)
    give_fonts(figure.findobj(Text))
    return figure
