"""What a user may ask of a fit or a comparison."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from numpyro import distributions as dist

from jaxprot import Laws
from jaxprot._plumbing import cue_from
from jaxprot_inference._fit.own_code import NO_CODE, Code, Extra
from jaxprot_inference._models.filopodia.family import Asked, named_additions
from jaxprot_inference._models.filopodia.parameters import CUE, OF_A_CUE
from jaxprot_inference._models.filopodia.prior import (
    refuse_cue_parameters,
    refuse_microscope_parameters,
)
from jaxprot_inference._models.path_model import OF_ANY_PATH, PathModel
from jaxprot_inference._models.priors import Choices, choices
from jaxprot_inference._posterior.budget import check_effort
from jaxprot_inference._summaries.cue import AskedCue
from jaxprot_inference._summaries.own import Functions


class Options(NamedTuple):
    model: Asked
    cue: AskedCue
    chosen: Choices
    effort: float
    progress: bool
    code: Code = NO_CODE


def is_none(model: Asked | PathModel) -> bool:
    return isinstance(model, str) and model.strip().lower() == "none"


def checked_options(
    model: Asked | PathModel,
    cue: float | str | None,
    fixed: Mapping[str, float] | None,
    free: Iterable[str],
    priors: Mapping[str, dist.Distribution] | None,
    effort: float,
    progress: bool,
    has_filopodia: bool = False,
    laws: Laws | None = None,
    extra: Extra | None = None,
    summaries: Functions | None = None,
) -> Options:
    check_effort(effort)
    asked, chosen = cue_from(cue), choices(fixed, free, priors)
    if not has_filopodia:
        refuse_microscope_parameters(chosen)
    if is_none(model):
        raise ValueError(
            "A fit needs a model; none is for compare. To measure one set of tracks, use "
            "`jaxprot inspect`, or jaxprot.tracks.statistics."
        )
    code = Code(laws, model if isinstance(model, PathModel) else None, summaries, extra).checked()
    if isinstance(model, PathModel):
        model = _additions_of(model, asked is not None, has_filopodia)
    elif not isinstance(model, Iterable):
        raise TypeError(f"model must name additions or be a PathModel, not {model!r}.")
    model = model if isinstance(model, str) else list(model)
    if asked is None:
        refuse_cue_parameters(chosen)
    else:
        names = [CUE.name] if named_additions(model) == [] else OF_A_CUE
        chosen = chosen._replace(free=(*chosen.free, *(n for n in names if n not in chosen.fixed)))
    return Options(model, asked, chosen, effort, progress, code)


def _additions_of(model: PathModel, cued: bool, has_filopodia: bool) -> Asked:
    if cued or has_filopodia:
        raise ValueError(
            "A PathModel has no filopodia, to measure or for a cue to steer. Leave out cue and "
            "filopodia; a bias of your own can be part of its paths."
        )
    named = named_additions(model.additions)
    for name in () if model.additions == "all" else sorted(set(named or ()) - set(OF_ANY_PATH)):
        raise ValueError(
            f"{name} acts inside a cell, so a PathModel would have to make it itself. Its "
            f"additions may be: {', '.join(OF_ANY_PATH)}."
        )
    return "auto" if named is None else [name for name in named if name in OF_ANY_PATH]
