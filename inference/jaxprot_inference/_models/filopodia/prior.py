"""Priors: the defaults, the user's own, and the map between parameters and standard normals.

A fit works on one standard normal "latent" for each free parameter. Each prior is reduced to a
table of its quantiles, so any NumPyro distribution will do and an estimator can store it.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.ndimage
import scipy.special

# `import numpyro.distributions` runs that module twice if ArviZ has lazily loaded NumPyro.
from numpyro import distributions as dist

from jaxprot import Params, theory
from jaxprot._params import FIELDS, check_range, in_range
from jaxprot_inference._models.parameter import QUANTITIES, Scales

KNOTS = np.linspace(-4.5, 4.5, 721)
_FIXED_UNLESS_FREED = {
    "mutation_kappa": Params().mutation_kappa,
    "kappa_max": Params().kappa_max,
    "carrying_capacity": math.inf,
    "speed_variation": 0.0,
}
# How far below its critical value the reproduction rate must stay, as a fraction of it.
_LEAST_MARGIN = 0.01
# The limit on c/d over that margin. Polarised cells there average well over 100 filopodia, and the
# few draws beyond would take most of the time.
_MOST_CROWDED = 400.0
# The parameters that the critical rate depends on, and the points of its table along each.
_CRITICAL_AXES = {"mu": 49, "mutation_kappa": 11, "kappa_max": 11}


def _defaults(crowding: bool) -> dict[str, tuple[dist.Distribution, str]]:
    """Each prior, in frames and mean steps, and the earlier value that it is a multiple of."""
    below_critical = dist.TransformedDistribution(
        dist.LogUniform(_LEAST_MARGIN, 1.0), dist.transforms.AffineTransform(1.0, -1.0)
    )
    return {
        "mu": (dist.Uniform(0.0, 1.0), ""),
        "mutation_kappa": (dist.LogUniform(1.0, 100.0), ""),
        "kappa_max": (dist.LogUniform(2.0, 32.0), ""),
        "carrying_capacity": (dist.LogUniform(3.0, 300.0), ""),
        "death_rate": (dist.LogUniform(0.02, 6.0), ""),
        "creation_rate": (dist.LogUniform(0.1, 20.0), "death_rate"),
        "reproduction_rate": (
            dist.LogUniform(0.2, 6.0) if crowding else below_critical,
            "critical",
        ),
        "friction": (dist.LogUniform(0.04, 800.0), ""),
        "alpha": (dist.LogUniform(0.001, 10.0), "friction"),
        "noise": (dist.LogUniform(0.003, 1.5), ""),
        "speed_variation": (dist.Uniform(0.0, 1.2), ""),
    }


class Prior(NamedTuple):
    """The joint prior, in frames and mean steps."""

    names: list[str]  # the free parameters, each after any that it is a multiple of
    references: list[str]
    quantiles: np.ndarray  # (names, KNOTS)
    fixed: dict[str, float]
    log_critical: np.ndarray  # of r*/d, over the quantiles of _CRITICAL_AXES

    def values(self, latents: np.ndarray) -> dict[str, np.ndarray]:
        """Every parameter's value, fixed ones too, from latents (draws, names)."""
        values = {name: np.full(len(latents), value) for name, value in self.fixed.items()}
        for index, (name, reference) in enumerate(zip(self.names, self.references, strict=True)):
            values[name] = np.interp(latents[:, index], KNOTS, self.quantiles[index])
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
        return death_rate * math.e**log_ratio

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
        return (self.load(latents) <= 1 - _LEAST_MARGIN / 2) & (self.crowding(latents) <= 1)


def make_prior(
    scales: Scales,
    fixed: Mapping[str, float],
    free: Iterable[str],
    priors: Mapping[str, dist.Distribution],
) -> Prior:
    """The defaults with the user's changes, which are in the user's units."""
    freed = {*([free] if isinstance(free, str) else free), *priors}
    for name in sorted({*fixed, *freed} - QUANTITIES.keys()):
        raise ValueError(f"{name!r} is not a parameter. Choose from {', '.join(QUANTITIES)}.")
    for name in sorted(freed & fixed.keys()):
        raise ValueError(f"{name} is both fixed and given a prior or freed; choose one.")
    held = {name: value for name, value in _FIXED_UNLESS_FREED.items() if name not in freed}
    held |= {name: _fixed(name, value) / scales.factor(name) for name, value in fixed.items()}

    tables, references = {}, []
    for name, (default, reference) in _defaults(held.get("carrying_capacity") != math.inf).items():
        if name in priors:
            tables[name] = _users_quantiles(name, priors[name]) / scales.factor(name)
            references.append("")
        elif name not in held:
            tables[name] = quantiles(default)
            references.append(reference)
    if not tables:
        raise ValueError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    stacked = np.stack(list(tables.values()))
    prior = Prior(list(tables), references, stacked, held, _log_critical(tables, held))
    if prior.allows(np.random.default_rng(0).standard_normal((4000, len(tables)))).mean() < 0.02:
        raise ValueError(
            "With these fixed values and priors, filopodia nearly always multiply without bound. "
            "Lower reproduction_rate, raise death_rate, or free carrying_capacity."
        )
    return prior


def quantiles(distribution: dist.Distribution) -> np.ndarray:
    """A distribution's quantiles at KNOTS."""
    levels = scipy.special.ndtr(KNOTS)
    with jax.enable_x64(True):
        try:
            return np.sort(np.asarray(distribution.icdf(jnp.asarray(levels)), float))
        except (NotImplementedError, ImportError):
            draws = distribution.sample(jax.random.key(0), (1_000_000,))
    return np.quantile(np.asarray(draws, float), levels)


def _fixed(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be fixed at one number, not {value!r}.") from None
    check_range(name, np.asarray(number))
    if number == 0 and name in ("creation_rate", "death_rate"):
        raise ValueError(f"With {name} fixed at 0 cells have no moving stationary state; raise it.")
    return number


def _users_quantiles(name: str, distribution: Any) -> np.ndarray:
    if not isinstance(distribution, dist.Distribution) or distribution.shape() != ():
        raise ValueError(
            f"The prior for {name} must be a NumPyro distribution over one number, such as "
            f"LogUniform(0.1, 10); to hold {name} at one value, fix it."
        )
    table = quantiles(distribution)
    allowed, rule = in_range(name, table)
    if not allowed.all():
        raise ValueError(
            f"The prior for {name} reaches {table[np.argmin(allowed)]:.3g}, but {name} must be "
            f"{rule}. Use a distribution with that support, or truncate it."
        )
    if distribution.is_discrete or table[0] == table[-1]:
        raise ValueError(f"The prior for {name} must be continuous; to hold it at a value, fix it.")
    return table


def _log_critical(tables: dict[str, np.ndarray], held: dict[str, float]) -> np.ndarray:
    axes = [
        np.interp(scipy.special.ndtri(np.linspace(0, 1, size)), KNOTS, tables[name])
        if name in tables
        else [held[name]]
        for name, size in _CRITICAL_AXES.items()
    ]
    mesh = np.meshgrid(*axes, indexing="ij")
    shapes = {name: grid.ravel() for name, grid in zip(_CRITICAL_AXES, mesh, strict=True)}
    params = Params(alpha=held.get("alpha", 1.0), **shapes)
    return np.log(theory.critical_reproduction_rate(params)).reshape(mesh[0].shape)


def as_params(values: Mapping[str, np.ndarray]) -> Params:
    """The values that belong to the model rather than to the observation."""
    return Params(**{name: values[name] for name in FIELDS})
