"""Each report as one HTML page that needs no other file."""

import base64
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
from matplotlib.figure import Figure

from jaxprot._plumbing import shown
from jaxprot_inference._checks.estimates import RESTS_ON_PRIOR, Estimate, bound_of
from jaxprot_inference._checks.held_out import MODELS
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._report import figures, filopodia
from jaxprot_inference._report.colours import COLOURS, FEW, condition_colours
from jaxprot_inference._report.comparison_figures import in_the_answer
from jaxprot_inference._report.figures import Samples
from jaxprot_inference._report.motion import MOST_PANELS, TRACKS_SHOWN
from jaxprot_inference._report.time_course import time_course
from jaxprot_inference._report.viewer import (
    Scene,
    for_the_page,
    scenes_of_comparison,
    scenes_of_fit,
)
from jaxprot_inference._results.changes import WITHIN_THE_MODEL, cause_meaning, finding, size
from jaxprot_inference._results.names import meaning_of, plain_name, times_in
from jaxprot_inference._results.phrases import in_time, number, p_in_a_table, signed
from jaxprot_inference._results.quantities import quantities_with
from jaxprot_inference._results.records import (
    ComparisonFindings,
    Evidence,
    FilopodiaFitFindings,
    FitFindings,
    MomentFindings,
    Sources,
)
from jaxprot_inference._results.words import of_a_fit
from jaxprot_inference._results.words.answer import answer, most_telling
from jaxprot_inference._results.words.cautions import cautions
from jaxprot_inference._results.words.details import worth_a_line
from jaxprot_inference._results.words.paragraphs import results
from jaxprot_inference._summaries.film import RUN_DIRECTNESS, RUN_FRAMES
from jaxprot_inference._summaries.measures import MEASURES

_MOST_PAIRED = 9
# A command in backticks, or a flag.
_CODE = re.compile(r"`?((?<=`)jaxprot [^`]+|(?<!\S)--[a-z][a-z-]*)`?")


def fit_page(
    findings: FitFindings, samples: Samples, prior: Samples, evidence: Evidence, scales: Scales
) -> str:
    groups = {"prior": prior, "posterior": samples}
    paired = {
        n: draws
        for n, draws in samples.items()
        if n not in ADDED | OF_THE_MICROSCOPE or len(samples) <= _MOST_PAIRED
    }
    with figures.styled():
        drawn = {
            "marginals": figures.marginals(groups, _units(findings.parameters), own=findings.own),
            "pairs": figures.pairs(paired, findings.own) if len(paired) > 1 else None,
            "tracks": figures.tracks(evidence, scales),
            "predictive": figures.predictive(evidence, scales),
            "rose": findings.cue and figures.rose(evidence, findings.cue),
            "ranks": figures.ranks(findings.calibration),
        }
        if findings.time_course:
            drawn["time_course"] = _drawn(
                time_course, {"": [findings]}, {"": COLOURS[0]}, findings.data
            )
        sources = findings.filopodia and filopodia.sources_of(
            findings.filopodia, findings.parameters
        )
        if findings.filopodia and sources:
            drawn["filopodia"] = _drawn(filopodia.measured, findings.filopodia, scales.time_label)
            drawn["with_and_without"] = _drawn(filopodia.with_and_without, sources)
    over, own = findings.derived_over, findings.own
    return _render(
        "fit.html",
        findings._asdict(),
        time_label=scales.time_label,
        times={"over": in_time(over, findings.data.time_unit)} if over else {},
        figures=drawn,
        models=MODELS | ({"own_model": own.model} if own and own.model else {}),
        sources=sources,
        own_estimates=of_a_fit.own_estimates(findings),
        answer=of_a_fit.answer(findings),
        cautions=of_a_fit.cautions(findings),
        methods=of_a_fit.methods(findings),
        results=of_a_fit.results(findings),
        scenes=list(map(for_the_page, scenes_of_fit(findings, evidence))),
    )


def filopodia_page(findings: FilopodiaFitFindings, samples: Samples, prior: Samples) -> str:
    groups, time_label = {"prior": prior, "posterior": samples}, shown(findings.time_unit, "time")
    with figures.styled():
        drawn = {
            "filopodia": _drawn(filopodia.measured, findings.filopodia, time_label),
            "marginals": figures.marginals(groups, _units(findings.parameters)),
            "ranks": figures.ranks(findings.calibration),
        }
    return _render("filopodia_alone.html", findings._asdict(), figures=drawn, time_label=time_label)


def moments_page(findings: MomentFindings, samples: Samples) -> str:
    with figures.styled():
        figure = figures.marginals({"estimate": samples}, _units(findings.parameters), COLOURS)
    time_label = shown(findings.data.time_unit, "time")
    return _render("moments.html", findings._asdict(), figure=figure, time_label=time_label)


def comparison_page(
    findings: ComparisonFindings,
    sources: Sources | None,
    samples: Mapping[str, Samples],
    drawings: Mapping[str, str],
) -> str:
    """`drawings` are SVG."""
    colours, figure = condition_colours(findings), None
    if units := _units(findings.conditions[findings.reference].parameters):
        few = most_telling(findings, FEW)
        with figures.styled():
            figure = figures.marginals(
                {n: samples[n] for n in few}, units, [colours[n] for n in few], findings.own
            )
    pictures = {
        name: "data:image/svg+xml;base64,"
        + base64.b64encode(svg.encode("utf-8", "replace")).decode()
        for name, svg in drawings.items()
    }
    warned, is_new = cautions(findings), findings.measured_over is not None
    said = {" ".join(answer(findings)), *(each.text for each in warned)}
    return _render(
        "comparison.html",
        findings._asdict(),
        findings=findings,
        finding=functools.partial(finding, findings),
        time_label=shown(findings.data.time_unit, "time"),
        times=times_in(findings),
        cause_meaning=cause_meaning,
        within_the_model=WITHIN_THE_MODEL,
        size=size,
        figure=figure,
        drawings=pictures,
        colours=colours,
        measures=[name for name in MEASURES if name in drawings],
        first=in_the_answer(findings, sources) if sources else [],
        answer=answer(findings),
        cautions=warned,
        details=[line for line in findings.verdict if line not in said],
        telling=worth_a_line(findings),
        results={level: results(findings, level) for level in (90, 95) if is_new},
        scenes=list(map(for_the_page, scenes_of_comparison(findings, sources))),
        most_panels=MOST_PANELS,
        tracks_shown=TRACKS_SHOWN,
    )


def viewer_page(scene: Scene) -> str:
    return _render("viewer.html", {}, scenes=[for_the_page(scene)])


def _drawn(draw: Callable[..., None], *arguments: Any) -> str:
    draw(*arguments, figure := Figure(layout="constrained"))
    return figures.uri(figure)


def _render(template: str, fields: Mapping[str, Any], **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxprot_inference", "_report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "zip": zip,
        "plain": plain_name,
        "meaning": functools.partial(meaning_of, times=context.get("times", {})),
        "p_value": p_in_a_table,
        "around_code": _CODE.split,
    }
    own = (provenance := fields.get("provenance")) and provenance.settings.own
    return environment.get_template(template).render(
        declared=quantities_with(own),
        own_code=own,
        added=ADDED,
        compared=filopodia.COMPARED,
        bound_of=bound_of,
        signed=signed,
        rests_on_prior=RESTS_ON_PRIOR,
        titles={n: a.title for n, a in ADDITIONS.items()},
        run=(RUN_FRAMES, RUN_DIRECTNESS),
        **fields,
        **context,
    )


def _units(parameters: Mapping[str, Estimate]) -> dict[str, str]:
    return {name: estimate.unit for name, estimate in parameters.items()}
