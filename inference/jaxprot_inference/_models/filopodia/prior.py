"""The filopodial model's default priors, with the user's changes and any laws of their own."""

import math
from typing import Any

import numpy as np
import scipy.special

from jaxprot import Params, theory
from jaxprot_inference._models.filopodia.critical import is_proportional, with_own_critical_rate
from jaxprot_inference._models.filopodia.laws import OwnLaws
from jaxprot_inference._models.filopodia.parameters import (
    DECLARED,
    OF_A_CUE,
    PARAMETERS,
    REPRODUCTION_OF_ANY_FORM,
    REPRODUCTION_WITH_CAPACITY,
)
from jaxprot_inference._models.joint_prior import CRITICAL_AXES, Prior
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE, LogUniform, Parameter
from jaxprot_inference._models.priors import KNOTS, Choices, held_values, tabulate
from jaxprot_inference._models.scales import Scales


def make_prior(scales: Scales, chosen: Choices, laws: OwnLaws | None = None) -> Prior:
    """The defaults with the user's changes."""
    own = laws.parameters if laws else {}
    held, declared = held_values(PARAMETERS | own, chosen, scales), DECLARED | own
    for name in ("creation_rate", "death_rate"):
        if held.get(name) == 0:
            raise ValueError(
                f"With {name} fixed at 0 cells have no moving stationary state; raise it."
            )
    rate = declared["reproduction_rate"]
    if held.get("carrying_capacity") != math.inf:
        declared[rate.name] = rate._replace(prior=REPRODUCTION_WITH_CAPACITY)
    for name, *ends in chosen.covered:
        every = [*ends, *declared[name].prior]
        declared[name] = declared[name]._replace(prior=LogUniform(min(every), max(every)))
    if laws:
        held = laws.without_idle(held, chosen)
    prior = _tabulated(declared, held, chosen, scales)
    if laws and not is_proportional(prior, laws):
        declared[rate.name] = rate._replace(
            prior=REPRODUCTION_OF_ANY_FORM, multiple_of="death_rate"
        )
        prior = _tabulated(declared, held, chosen, scales)
    if laws:
        prior = with_own_critical_rate(prior, laws)
    if (
        prior.allows(np.random.default_rng(0).standard_normal((4000, len(prior.names)))).mean()
        < 0.02
    ):
        raise ValueError(
            f"With these {'laws, ' * bool(laws)}fixed values and priors, filopodia nearly always "
            "multiply without bound, so cells have no stationary state. Lower reproduction_rate, "
            "raise death_rate, or free carrying_capacity."
        )
    return prior


def _tabulated(
    declared: dict[str, Parameter], held: dict[str, float], chosen: Choices, scales: Scales
) -> Prior:
    """With the critical rate of the paper's laws."""
    names = [name for name in declared if name not in held]
    tables, references = zip(*(tabulate(declared[n], chosen, scales) for n in names), strict=True)
    log_critical = _log_critical(dict(zip(names, tables, strict=True)), held)
    return Prior(
        names, list(references), np.stack(tables), held, log_critical, [], [*chosen.priors]
    )


def refuse_cue_parameters(chosen: Choices) -> None:
    """For a fit that has no cue."""
    for name in sorted(OF_A_CUE.keys() & {*chosen.fixed, *chosen.free, *chosen.priors}):
        raise ValueError(f"{name} needs a cue: fit with cue= (--cue), by the default method.")


def refuse_microscope_parameters(chosen: Choices) -> None:
    """For a fit that has no measured filopodia."""
    for name in sorted(OF_THE_MICROSCOPE.keys() & {*chosen.fixed, *chosen.free, *chosen.priors}):
        raise ValueError(
            f"{name} is of measured filopodia: give them with filopodia= (--filopodia)."
        )


def _log_critical(tables: dict[str, np.ndarray], held: dict[str, float]) -> np.ndarray:
    axes = [
        np.interp(scipy.special.ndtri(np.linspace(0, 1, size)), KNOTS, tables[name])
        if name in tables
        else [held[name]]
        for name, size in CRITICAL_AXES.items()
    ]
    mesh = np.meshgrid(*axes, indexing="ij")
    shapes: Any = {name: grid.ravel() for name, grid in zip(CRITICAL_AXES, mesh, strict=True)}
    params = Params(alpha=held.get("alpha", 1.0), **shapes)
    return np.log(theory.critical_reproduction_rate(params)).reshape(mesh[0].shape)
