"""The phase diagram."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from jaxprot.plots._axes import axes

_COLOURS = {"brownian": "#0072b2", "intermittent": "#f0e442", "persistent": "#d55e00"}


def phase_diagram(shares: Any, *, ax: Axes | None = None, **style: Any) -> Axes:
    """What `jaxprot.phase_diagram` returned: each tile has the colour of its commonest kind of
    track, paler the less that kind prevails.
    """
    if set(getattr(shares, "dims", ())) != {"alpha", "mu", "regime"}:
        raise ValueError("Give the array that jaxprot.phase_diagram returns.")
    ax, table = axes(ax), shares.sel(regime=list(_COLOURS)).transpose("mu", "alpha", "regime")
    colours = np.array([to_rgb(colour) for colour in _COLOURS.values()])[table.values.argmax(-1)]
    strength = table.values.max(axis=-1, keepdims=True)
    style = {"origin": "lower", "aspect": "auto"} | style
    ax.imshow(1 - strength * (1 - colours), **style)
    for axis, name, symbol in ((ax.xaxis, "alpha", "α"), (ax.yaxis, "mu", "μ")):
        values = table[name].values
        shown = np.arange(0, len(values), -(-len(values) // 11))
        axis.set_ticks(shown, [f"{float(f'{value:.2g}'):g}" for value in values[shown]])
        axis.set_label_text(symbol)
    keys = [Patch(color=colour, label=name.capitalize()) for name, colour in _COLOURS.items()]
    ax.legend(handles=keys, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax
