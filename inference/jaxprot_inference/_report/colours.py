"""A condition's colour and a replicate's shape, which are the same in every figure."""

from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxprot._plumbing import literal
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._results.words.answer import most_telling

# Okabe and Ito's, which the colour-blind can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b3294", "#8c510a")
GREY = "#6e7781"
_SHAPES = "o^sDvPX<>p*h"
# With more conditions than this, figures name or draw only some.
FEW = len(COLOURS) + 1
_MOST_NAMED = 100


def condition_colours(findings: ComparisonFindings) -> dict[str, str]:
    """The reference is grey."""
    n, colours = len(findings.conditions) - 1, list(COLOURS)
    if n > len(COLOURS):
        shades = matplotlib.colormaps["turbo"](np.linspace(0.03, 0.97, n))[:, :3]
        colours = list(map(matplotlib.colors.to_hex, 0.9 * shades))
    return dict(zip(findings.conditions, [GREY, *colours], strict=False))


def replicate_shapes(findings: ComparisonFindings) -> dict[str, str]:
    """By the name that pairs dishes; empty if there is but one, or too many to tell apart."""
    names = list(dict.fromkeys(paired_name(findings, *dish[:2]) for dish in findings.dishes))
    return dict(zip(names, _SHAPES, strict=False)) if 1 < len(names) <= len(_SHAPES) else {}


def paired_name(findings: ComparisonFindings, condition: str, replicate: str) -> str:
    dish = (findings.conditions[condition].replicates or {})[replicate]
    return (dish.paired_by or replicate) if findings.change_at is None else replicate


def name_conditions(ax: Axes, findings: ComparisonFindings, inches: float) -> None:
    """Along the x axis, which is about so long. Of very many, the surest are named."""
    names = list(findings.conditions)
    places = list(range(len(names)))
    if len(names) > _MOST_NAMED:
        places, leads = [0], most_telling(findings, FEW)
        for at, name in enumerate(names):
            stands_out = name in leads or findings.beyond_chance.get(name)
            if stands_out and at - places[-1] >= len(names) / _MOST_NAMED:
                places.append(at)
    room, style = inches / len(names), dict[str, Any]()
    if room < 0.25:
        style = {"rotation": 90, "fontsize": 6 if room < 0.15 else 8}
    elif 0.085 * max(map(len, names)) > room:
        style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(places, [literal(brief(names[at])) for at in places], **style)
    ax.set_xlim(-0.6, len(names) - 0.4)


def brief(name: str, most: int = 32) -> str:
    """Long names mostly differ at one end."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def colour_legend(figure: Figure, colours: Mapping[str, str], more: Iterable[Line2D] = ()) -> None:
    """Of conditions, if they are few."""
    named = colours if 1 < len(colours) <= FEW else {}
    handles = [
        *(Line2D([], [], color=colour, lw=3) for colour in named.values()),
        *(more := list(more)),
    ]
    labels = [*(literal(brief(name)) for name in named), *(str(one.get_label()) for one in more)]
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=6, frameon=False)
