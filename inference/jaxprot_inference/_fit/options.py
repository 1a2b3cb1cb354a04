"""What a user may ask of a fit or a comparison."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from numpyro import distributions as dist

from jaxprot._plumbing import cue_from
from jaxprot_inference._models.filopodia.family import Asked, named_additions
from jaxprot_inference._models.filopodia.parameters import CUE, OF_A_CUE
from jaxprot_inference._models.filopodia.prior import (
    refuse_cue_parameters,
    refuse_microscope_parameters,
)
from jaxprot_inference._models.priors import Choices, choices
from jaxprot_inference._posterior.budget import check_effort
from jaxprot_inference._summaries.cue import AskedCue


class Options(NamedTuple):
    model: Asked
    cue: AskedCue
    chosen: Choices
    effort: float
    progress: bool


def is_none(model: Asked) -> bool:
    return isinstance(model, str) and model.strip().lower() == "none"


def checked_options(
    model: Asked,
    cue: float | str | None,
    fixed: Mapping[str, float] | None,
    free: Iterable[str],
    priors: Mapping[str, dist.Distribution] | None,
    effort: float,
    progress: bool,
    has_filopodia: bool = False,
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
    model = model if isinstance(model, str) else list(model)
    if asked is None:
        refuse_cue_parameters(chosen)
    else:
        names = [CUE.name] if named_additions(model) == [] else OF_A_CUE
        chosen = chosen._replace(free=(*chosen.free, *(n for n in names if n not in chosen.fixed)))
    return Options(model, asked, chosen, effort, progress)
