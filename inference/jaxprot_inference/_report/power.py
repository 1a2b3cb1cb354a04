"""The figure of how often an experiment would find an effect."""

import textwrap
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from jaxprot._plumbing import literal, replacing
from jaxprot_inference._report.figures import styled


def write_power(table: pd.DataFrame, path: Path) -> None:
    with styled():
        ax = (figure := Figure((6, 4), layout="constrained")).add_subplot()
        shades = matplotlib.colormaps["Blues"](np.linspace(1, 0.4, table.shape[1])[::-1])
        for (n_cells, chances), shade in zip(table.items(), shades, strict=True):
            ax.plot(table.index, chances, "o-", color=shade, markersize=4, label=n_cells)
        ax.axhline(0.8, color="0.6", linewidth=0.8, linestyle="--", zorder=0)
        ax.set(
            xlabel="days", ylabel="chance of finding the effect", ylim=(0, 1.02), xticks=table.index
        )
        ax.set_title("\n".join(map(literal, textwrap.wrap(table.attrs["notes"][0], 80))))
        ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
        ax.legend(title="cells a dish", frameon=False)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=150)
