"""The prior of a fit as it is stored, and the models that have one."""

import copy
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import scipy.ndimage
import scipy.special

from jaxprot_inference._models.additions import ADDED, ADDITIONS, with_companions
from jaxprot_inference._models.model import OFF, Model, Values
from jaxprot_inference._models.parameter import LEAST_MARGIN, OF_THE_MICROSCOPE, Parameter
from jaxprot_inference._models.priors import KNOTS

_CUE = "cue_kappa"
# The limit on c/d over the margin below the critical rate. Polarised cells there average well over
# 100 filopodia, and the few draws beyond would take most of the time.
_MOST_CROWDED = 400.0
# The parameters that the critical rate depends on, and the points of its table along each.
CRITICAL_AXES = {"mu": 49, "mutation_kappa": 11, "kappa_max": 11}
_RATES = ("creation_rate", "death_rate", "reproduction_rate")


class Prior(NamedTuple):
    """In frames and mean steps. For filopodia it keeps to cells that have a stationary state."""

    names: list[str]  # the free parameters, each after any that it is a multiple of
    references: list[str]
    quantiles: np.ndarray  # (names, KNOTS)
    fixed: dict[str, float]
    log_critical: np.ndarray  # of r*/d, over the quantiles of CRITICAL_AXES
    optional: list[str] | None = None  # the additions that the data may switch off
    given: list[str] | None = None  # the parameters whose prior the user gave
    critical_axes: list[str] | None = None  # in place of CRITICAL_AXES, with the user's own laws

    @property
    def _in_order(self) -> list[tuple[int, str, str]]:
        """Each with its place and its reference. The critical rate may depend on any other."""
        rows = zip(range(len(self.names)), self.names, self.references, strict=True)
        return sorted(rows, key=lambda row: row[2] == "critical")

    def values(self, latents: Any, only: Collection[str] | None = None) -> dict[str, Any]:
        """Every parameter's value, fixed ones too, from NumPy or JAX latents (draws, names).

        `only` those that are named must hold any that they are multiples of.
        """
        xp = latents.__array_namespace__()
        values = {
            n: xp.full(len(latents), v) for n, v in self.fixed.items() if not only or n in only
        }
        for index, name, reference in (row for row in self._in_order if not only or row[1] in only):
            values[name] = xp.interp(latents[:, index], KNOTS, self.quantiles[index])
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
        for index, name, reference in self._in_order:
            if reference == "critical":
                ratio = values[name] / self.critical(latents, values["death_rate"])
            else:
                ratio = values[name] / values[reference] if reference else values[name]
            latent = jnp.interp(ratio, self.quantiles[index], KNOTS, "extrapolate", "extrapolate")
            latents = latents.at[index].set(latent)
        return latents

    def nearest_latents(
        self, values: Mapping[str, np.ndarray], parameters: Mapping[str, Parameter]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `values` for many draws, and which of them the prior reaches."""
        latents = np.zeros((len(values["noise"]), len(self.names)))
        reached = np.ones(len(latents), bool)
        for index, name, reference in self._in_order:
            if reference == "critical":
                ratio = values[name] / self.critical(latents, values["death_rate"])
            else:
                ratio = values[name] / values[reference] if reference else values[name]
            table = self.quantiles[index]
            latents[:, index] = np.interp(ratio, table, KNOTS)
            # Below a negligible value nothing changes any more.
            least = parameters[name].negligible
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
            for name, size in zip(
                self.critical_axes or CRITICAL_AXES, self.log_critical.shape, strict=True
            )
        ]
        log_ratio = library.ndimage.map_coordinates(
            self.log_critical, places, order=1, mode="nearest"
        )
        return death_rate * math.e**log_ratio / self._sharpening(latents)

    def _sharpening(self, latents: Any) -> Any:
        """How much a cue that is sharper than kappa_max can raise the rate of reproduction."""
        if self.critical_axes or (_CUE not in self.names and not self.fixed.get(_CUE)):
            return 1.0
        xp = latents.__array_namespace__()
        cue, sharpest = (
            xp.interp(latents[..., self.names.index(n)], KNOTS, self.quantiles[self.names.index(n)])
            if n in self.names
            else self.fixed[n]
            for n in (_CUE, "kappa_max")
        )
        # A von Mises density's peak grows as the square root of its concentration.
        ratio = xp.maximum(abs(cue) / xp.maximum(sharpest, 1.0), 1.0)
        return 1 + xp.minimum(ratio / 2, 1.0) * (xp.sqrt(ratio) - 1)

    def load(self, latents: Any) -> Any:
        """The reproduction rate as a fraction of its critical value."""
        return self._load_and_crowding(latents)[0]

    def crowding(self, latents: Any) -> Any:
        """How near draws come to the default prior's limit on crowding, which is at 1."""
        return self._load_and_crowding(latents)[1]

    def _load_and_crowding(self, latents: Any) -> tuple[Any, Any]:
        xp, rates = latents.__array_namespace__(), self.values(latents, _RATES)
        load = rates["reproduction_rate"] / self.critical(latents, rates["death_rate"])
        defaults = {"death_rate", "critical"} <= set(self.references)
        if not defaults or self.fixed.get("carrying_capacity") != math.inf:
            return load, xp.zeros(len(latents))
        made = rates["creation_rate"] / rates["death_rate"]
        return load, made / xp.maximum(1 - load, 1e-9) / _MOST_CROWDED

    def allows(self, latents: Any) -> Any:
        """Which draws are part of the prior: those with a stationary state of a sensible size."""
        if self.fixed.get("carrying_capacity") != math.inf:
            return np.ones(len(latents), bool)
        load, crowding = self._load_and_crowding(latents)
        return (load <= 1 - LEAST_MARGIN / 2) & (crowding <= 1)


class WithPrior(Model):
    """A model that users fit, with their own choices of what is free and of its prior."""

    # Whatever a fit may leave out altogether.
    absent: Mapping[str, Parameter] = ADDED | OF_THE_MICROSCOPE

    def __init__(self, prior: Prior) -> None:
        self.prior = prior

    def with_optional(self, names: list[str]) -> Self:
        """A copy in which the data may switch these additions off."""
        (other := copy.copy(self)).prior = self.prior._replace(optional=names)
        return other

    @property
    def can_simulate(self) -> bool:
        """Not if it needs code of the user's own, and was loaded without it."""
        return True

    @property
    def free(self) -> list[str]:
        return self.prior.names

    @property
    def fixed(self) -> dict[str, float]:
        held = self.prior.fixed
        on = [name for name in ADDITIONS if name in self.free or held.get(name)]
        unused = set(ADDED) - {"speed_variation", *with_companions(on)}
        unused |= {name for name in self.absent.keys() - ADDED.keys() if not held.get(name)}
        return {name: value for name, value in held.items() if name not in unused}

    @property
    def optional(self) -> list[str]:
        return self.prior.optional or []

    def values(self, latents: np.ndarray) -> Values:
        absent = {
            n: np.full(len(latents), float(one.held_at or 0)) for n, one in self.absent.items()
        }
        return absent | self.prior.values(latents)

    def prior_ends(self, name: str) -> tuple[float, float]:
        quantiles = self.prior.quantiles[self.free.index(name)]
        return quantiles[0], quantiles[-1]

    def has_users_prior(self, name: str) -> bool:
        return name in (self.prior.given or ())

    def allows(self, latents: np.ndarray) -> np.ndarray:
        return self.prior.allows(latents)
