"""The model that a fit is asked for: the paper's, with additions that are in or may be."""

from collections.abc import Iterable, Mapping

from jaxprot_inference._models.additions import ADDITIONS, with_companions
from jaxprot_inference._models.filopodia.laws import OwnLaws
from jaxprot_inference._models.filopodia.model import Filopodia, filopodial_model
from jaxprot_inference._models.filopodia.parameters import PARAMETERS
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._models.priors import Choices, held_values
from jaxprot_inference._models.scales import Scales

Asked = str | Iterable[str]


def named_additions(asked: Asked) -> list[str] | None:
    """The additions that the argument `model` names; None if the fit is to choose."""
    given = asked.split(",") if isinstance(asked, str) else list(asked)
    names = [str(name).strip().lower().replace("-", "_") for name in given]
    if names == ["auto"]:
        return None
    for name in names:
        if name not in (*ADDITIONS, "paper", "all"):
            raise ValueError(
                f"model is {name!r}. Give auto, paper, all, or some of these with commas between "
                f"them: {', '.join(ADDITIONS)}."
            )
    return [name for name in ADDITIONS if name in names or "all" in names]


def as_asked(asked: Asked) -> str:
    """The argument `model`, as it is recorded."""
    named = named_additions(asked)
    return "auto" if named is None else ",".join(named) or "paper"


def with_additions(
    parameters: Mapping[str, Parameter],
    scales: Scales,
    chosen: Choices,
    asked: Asked,
    possible: Iterable[str],
) -> tuple[Choices, list[str]]:
    """The choices with every addition freed that is in or may be, and those that only may be."""
    named, freed = named_additions(asked), {*chosen.free, *chosen.priors}
    held = held_values(parameters, chosen, scales)
    off = {name for name in ADDITIONS if name in chosen.fixed and not held[name]}
    off |= ADDITIONS.keys() - parameters.keys()
    required = [
        name
        for name in ADDITIONS
        if name not in off
        and (name in (named or ()) or held.get(name) or freed & set(with_companions([name])))
    ]
    optional = [name for name in possible if named is None and name not in {*off, *required}]
    free = (name for name in with_companions([*required, *optional]) if name not in chosen.fixed)
    return chosen._replace(free=(*chosen.free, *free)), optional


def encompassing_model(
    scales: Scales,
    chosen: Choices,
    asked: Asked,
    possible: Iterable[str],
    laws: OwnLaws | None = None,
) -> Filopodia:
    parameters = PARAMETERS | (laws.parameters if laws else {})
    chosen, optional = with_additions(parameters, scales, chosen, asked, possible)
    return filopodial_model(scales, chosen, laws).with_optional(optional)
