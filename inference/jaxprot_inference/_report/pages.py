"""Each report as one HTML page that needs no other file."""

from collections.abc import Mapping
from typing import Any

import jinja2

from jaxprot.tracks._data.units import shown
from jaxprot_inference._checks.held_out import MODELS
from jaxprot_inference._checks.predictive import Checks
from jaxprot_inference._models.parameter import QUANTITIES, Scales
from jaxprot_inference._report import figures as _figures
from jaxprot_inference._report.figures import Samples


def _render(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxprot_inference", "_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template(template).render(quantities=QUANTITIES, **context)


def number(value: float) -> str:
    """Three significant figures, without an exponent for everyday sizes."""
    return f"{float(f'{value:.3g}'):g}"


def _units(parameters: Mapping[str, Any]) -> dict[str, str]:
    return {name: estimate["unit"] for name, estimate in parameters.items()}


def fit_page(
    summary: dict[str, Any], samples: Samples, prior: Samples, checks: Checks, scales: Scales
) -> str:
    groups = {"prior": prior, "posterior": samples}
    with _figures.styled():
        figures = {
            "marginals": _figures.marginals(groups, _units(summary["parameters"]), prior=True),
            "pairs": _figures.pairs(samples) if len(samples) > 1 else None,
            "tracks": _figures.tracks(checks, scales),
            "predictive": _figures.predictive(checks, scales),
            "ranks": _figures.ranks(summary["calibration"]),
        }
    return _render(
        "fit.html", **summary, figures=figures, models=MODELS, time_label=scales.time_label
    )


def moments_page(summary: dict[str, Any], samples: Samples) -> str:
    with _figures.styled():
        figure = _figures.marginals({"estimate": samples}, _units(summary["parameters"]))
    time_label = shown(summary["data"]["time_unit"], "time")
    return _render("moments.html", **summary, figure=figure, time_label=time_label)


def comparison_page(
    summary: dict[str, Any], words: dict[str, dict[str, str]], samples: Mapping[str, Samples]
) -> str:
    units = _units(summary["conditions"][summary["reference"]]["parameters"])
    with _figures.styled():
        figure = _figures.marginals(samples, units)
    return _render("comparison.html", **{"command": None} | summary, words=words, figure=figure)
