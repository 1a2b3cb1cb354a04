"""Which figures a comparison has, and each as SVG whose text stays editable."""

import io
from collections.abc import Callable
from functools import partial

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxprot._plumbing import give_fonts
from jaxprot_inference._report import motion
from jaxprot_inference._report.causes import causes
from jaxprot_inference._report.colours import condition_colours
from jaxprot_inference._report.effects import effects
from jaxprot_inference._report.figures import styled
from jaxprot_inference._report.superplots import in_one_row, superplots
from jaxprot_inference._report.time_course import time_course
from jaxprot_inference._results.records import ComparisonFindings, Sources
from jaxprot_inference._results.words.answer import PLAINEST, changed_quantities

Drawer = Callable[[Figure], None]

_MOTION = ("speed", "persistence_time", "diffusivity", "directness")
_MOST_IN_THE_ANSWER = 3


def comparison_figures(findings: ComparisonFindings, sources: Sources) -> dict[str, str]:
    with styled(), matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "jaxprot"}):
        return {name: _svg(draw) for name, draw in comparison_drawers(findings, sources).items()}


def in_the_answer(findings: ComparisonFindings, sources: Sources) -> list[str]:
    """The measures that changed, and then the plainest, as far as there is room."""
    measures = sources.dishes[0].measures
    names = [n for n in dict.fromkeys([*changed_quantities(findings), *PLAINEST]) if n in measures]
    return names[: min(in_one_row(findings), _MOST_IN_THE_ANSWER)]


def comparison_drawers(findings: ComparisonFindings, sources: Sources | None) -> dict[str, Drawer]:
    """Each sizes and fills an empty figure. Earlier formats have kept less to draw."""
    if sources is None:
        return {"effects": partial(effects, findings)}
    dishes, drawers = sources.dishes, dict[str, Drawer]()
    drawers |= {name: partial(superplots, findings, dishes, [name]) for name in dishes[0].measures}
    drawers |= {
        "answer": partial(superplots, findings, dishes, in_the_answer(findings, sources)),
        "effects": partial(effects, findings),
        "rose": partial(motion.roses, findings, dishes),
    }
    if sources.films:
        drawers["tracks"] = partial(motion.from_one_origin, findings, sources.films)
        drawers["msd"] = partial(motion.msd, findings, dishes)
    if any(dish.time_course for _, _, dish in findings.dishes):
        groups = {n: [*(each.replicates or {}).values()] for n, each in findings.conditions.items()}
        drawers["time_course"] = partial(
            time_course, groups, condition_colours(findings), findings.data
        )
    if not findings.without_model:
        drawers["derived"] = partial(superplots, findings, dishes, _MOTION)
    if sources.curves:
        drawers["model"] = partial(motion.model_and_data, findings, sources.curves)
    if any(each.curves for each in (findings.explained or {}).values()):
        drawers["causes"] = partial(causes, findings)
    return drawers


def _svg(draw: Drawer) -> str:
    draw(figure := Figure(layout="constrained"))
    give_fonts(figure.findobj(Text))
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "<svg" + text.getvalue().partition("<svg")[2]
