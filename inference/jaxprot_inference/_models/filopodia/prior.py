"""The filopodial model's joint prior, which keeps to cells that have a stationary state."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.ndimage
import scipy.special

from jaxprot import Params, theory
from jaxprot_inference._models.filopodia.parameters import (
    CUE,
    DECLARED,
    LEAST_MARGIN,
    OF_A_CUE,
    PARAMETERS,
    REPRODUCTION_WITH_CAPACITY,
)
from jaxprot_inference._models.model import OFF
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE, LogUniform
from jaxprot_inference._models.priors import KNOTS, Choices, held_values, tabulate
from jaxprot_inference._models.scales import Scales

# The limit on c/d over the margin below the critical rate. Polarised cells there average well over
# 100 filopodia, and the few draws beyond would take most of the time.
_MOST_CROWDED = 400.0
# The parameters that the critical rate depends on, and the points of its table along each.
_CRITICAL_AXES = {"mu": 49, "mutation_kappa": 11, "kappa_max": 11}


class Prior(NamedTuple):
    """The joint prior, in frames and mean steps."""

    names: list[str]  # the free parameters, each after any that it is a multiple of
    references: list[str]
    quantiles: np.ndarray  # (names, KNOTS)
    fixed: dict[str, float]
    log_critical: np.ndarray  # of r*/d, over the quantiles of _CRITICAL_AXES
    optional: list[str] | None = None  # the additions that the data may switch off
    given: list[str] | None = None  # the parameters whose prior the user gave

    def values(self, latents: np.ndarray) -> dict[str, np.ndarray]:
        """Every parameter's value, fixed ones too, from latents (draws, names)."""
        values = {name: np.full(len(latents), value) for name, value in self.fixed.items()}
        for index, (name, reference) in enumerate(zip(self.names, self.references, strict=True)):
            values[name] = np.interp(latents[:, index], KNOTS, self.quantiles[index])
            if name in (self.optional or ()):
                values[name] *= latents[:, index] > OFF
            if reference == "critical":
                values[name] *= self.critical(latents, values["death_rate"])
            elif reference:
                values[name] *= values[reference]
        return values

    def latents(self, values: Mapping[str, Any]) -> jax.Array:
        """The inverse of `values` for one draw, which JAX can differentiate."""
        values, latents = {**self.fixed, **values}, jnp.zeros(len(self.names))
        for index, (name, reference) in enumerate(zip(self.names, self.references, strict=True)):
            if reference == "critical":
                ratio = values[name] / self.critical(latents, values["death_rate"])
            else:
                ratio = values[name] / values[reference] if reference else values[name]
            latent = jnp.interp(ratio, self.quantiles[index], KNOTS, "extrapolate", "extrapolate")
            latents = latents.at[index].set(latent)
        return latents

    def nearest_latents(self, values: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `values` for many draws, and which of them the prior reaches."""
        latents = np.zeros((len(values["friction"]), len(self.names)))
        reached = np.ones(len(latents), bool)
        for index, (name, reference) in enumerate(zip(self.names, self.references, strict=True)):
            if reference == "critical":
                ratio = values[name] / self.critical(latents, values["death_rate"])
            else:
                ratio = values[name] / values[reference] if reference else values[name]
            table = self.quantiles[index]
            latents[:, index] = np.interp(ratio, table, KNOTS)
            # Below a negligible value nothing changes any more.
            least = PARAMETERS[name].negligible
            low = -np.inf if least is not None and table[0] <= least + 1e-3 else table[0]
            reached &= (low - 1e-6 * abs(low) <= ratio) & (ratio <= table[-1] * (1 + 1e-6))
        return latents, reached

    def critical(self, latents: Any, death_rate: Any) -> Any:
        """The reproduction rate at which growth runs away."""
        library: Any = scipy if isinstance(latents, np.ndarray) else jax.scipy
        places = [
            library.special.ndtr(latents[..., self.names.index(name)]) * (size - 1)
            if name in self.names
            else 0 * latents[..., 0]
            for name, size in _CRITICAL_AXES.items()
        ]
        log_ratio = library.ndimage.map_coordinates(
            self.log_critical, places, order=1, mode="nearest"
        )
        return death_rate * math.e**log_ratio / self._sharpening(latents)

    def _sharpening(self, latents: Any) -> Any:
        """How much a cue that is sharper than kappa_max can raise the rate of reproduction."""
        if CUE.name not in self.names and not self.fixed.get(CUE.name):
            return 1.0
        xp = latents.__array_namespace__()
        cue, sharpest = (
            xp.interp(latents[..., self.names.index(n)], KNOTS, self.quantiles[self.names.index(n)])
            if n in self.names
            else self.fixed[n]
            for n in (CUE.name, "kappa_max")
        )
        # A von Mises density's peak grows as the square root of its concentration.
        ratio = xp.maximum(abs(cue) / xp.maximum(sharpest, 1.0), 1.0)
        return 1 + xp.minimum(ratio / 2, 1.0) * (xp.sqrt(ratio) - 1)

    def load(self, latents: np.ndarray) -> np.ndarray:
        """The reproduction rate as a fraction of its critical value."""
        values = self.values(latents)
        return values["reproduction_rate"] / self.critical(latents, values["death_rate"])

    def crowding(self, latents: np.ndarray) -> np.ndarray:
        """How near draws come to the default prior's limit on crowding, which is at 1."""
        defaults = {"death_rate", "critical"} <= set(self.references)
        if not defaults or self.fixed.get("carrying_capacity") != math.inf:
            return np.zeros(len(latents))
        values, margin = self.values(latents), np.maximum(1 - self.load(latents), 1e-9)
        return values["creation_rate"] / values["death_rate"] / margin / _MOST_CROWDED

    def allows(self, latents: np.ndarray) -> np.ndarray:
        """Which draws are part of the prior: those with a stationary state of a sensible size."""
        if self.fixed.get("carrying_capacity") != math.inf:
            return np.ones(len(latents), bool)
        return (self.load(latents) <= 1 - LEAST_MARGIN / 2) & (self.crowding(latents) <= 1)


def make_prior(scales: Scales, chosen: Choices) -> Prior:
    """The defaults with the user's changes."""
    held, declared = held_values(PARAMETERS, chosen, scales), dict(DECLARED)
    for name in ("creation_rate", "death_rate"):
        if held.get(name) == 0:
            raise ValueError(
                f"With {name} fixed at 0 cells have no moving stationary state; raise it."
            )
    if held.get("carrying_capacity") != math.inf:
        rate = declared["reproduction_rate"]
        declared[rate.name] = rate._replace(prior=REPRODUCTION_WITH_CAPACITY)
    for name, *ends in chosen.covered:
        every = [*ends, *declared[name].prior]
        declared[name] = declared[name]._replace(prior=LogUniform(min(every), max(every)))
    names = [name for name in declared if name not in held]
    tables, references = zip(*(tabulate(declared[n], chosen, scales) for n in names), strict=True)
    log_critical = _log_critical(dict(zip(names, tables, strict=True)), held)
    prior = Prior(
        names, list(references), np.stack(tables), held, log_critical, [], [*chosen.priors]
    )
    if prior.allows(np.random.default_rng(0).standard_normal((4000, len(names)))).mean() < 0.02:
        raise ValueError(
            "With these fixed values and priors, filopodia nearly always multiply without bound. "
            "Lower reproduction_rate, raise death_rate, or free carrying_capacity."
        )
    return prior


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
        for name, size in _CRITICAL_AXES.items()
    ]
    mesh = np.meshgrid(*axes, indexing="ij")
    shapes: Any = {name: grid.ravel() for name, grid in zip(_CRITICAL_AXES, mesh, strict=True)}
    params = Params(alpha=held.get("alpha", 1.0), **shapes)
    return np.log(theory.critical_reproduction_rate(params)).reshape(mesh[0].shape)
