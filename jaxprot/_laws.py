"""Changes to the model: users' own laws, and a chemical gradient."""

import dataclasses
import math
import numbers
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxprot import _pytrees
from jaxprot._fields import Value
from jaxprot._params import Params, as_value, check_range, is_traced


def linear_kappa(speed: jax.Array, params: Params) -> jax.Array:
    """κ = α|V|, for `Laws(kappa=linear_kappa)`. Its rates have no bound, so growth may run away."""
    return params.alpha * speed


@dataclasses.dataclass(frozen=True, kw_only=True)
class Laws:
    """JAX functions of one cell that replace the model's own. Angles are in radians.

    Each new function compiles the engine anew. Pass values that change, or that are to be
    differentiated or fitted, in `params.extra`.

    Attributes:
        kappa: `(speed, params)` gives κ ≥ 0, in place of κ_max·tanh(α|V|).
        reproduction: `(angle, velocity, count, params)` gives one filopodium's rate of
            reproduction, in place of r*·f(θ; arg V, κ). Crowding still slows it.
        reproduction_bound: a number that this rate never exceeds, or `(velocity, count, params)`
            giving one. A looser bound is slower, but as exact.
        mutation: `(key, parent_angle, params)` draws a mutant's angle, in place of von Mises.
        mutation_log_density: `(angle, parent_angle, params)`, the normalised log density of that
            draw; needed only for derivatives in a parameter that `mutation` uses.
    """

    kappa: Callable[..., Any] | None = None
    reproduction: Callable[..., Any] | None = None
    reproduction_bound: Callable[..., Any] | float | None = None
    mutation: Callable[..., Any] | None = None
    mutation_log_density: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for name in ("kappa", "reproduction", "mutation", "mutation_log_density"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise TypeError(f"{name} must be a function, not {getattr(self, name)!r}.")
        bound = self.reproduction_bound
        if (self.reproduction is None) != (bound is None):
            raise ValueError("Give reproduction and reproduction_bound together.")
        if bound is not None and not callable(bound):
            if not is_traced(bound) and np.ndim(bound) == 0:
                bound = np.asarray(bound).item()
            if not (isinstance(bound, numbers.Real) and 0 <= float(bound) < math.inf):
                raise ValueError(
                    "reproduction_bound must be a finite number of at least 0, or a function of "
                    f"(velocity, count, params), not {bound!r}."
                )
            object.__setattr__(self, "reproduction_bound", float(bound))
        if self.kappa and self.reproduction:
            raise ValueError("reproduction replaces the rate that kappa shapes; give one of them.")
        if self.mutation_log_density and not self.mutation:
            raise ValueError("mutation_log_density describes mutation; give that too.")


@dataclasses.dataclass(frozen=True, kw_only=True)
class ChemicalGradient:
    """A cue that draws reproduction toward one direction: an immutable pytree.

    The rate becomes r*[(1 − w)·f(θ; arg V, κ) + w·f(θ; θ_g, κ_g)], where f is the von Mises
    density and w = min(1, κ_g/(2κ_max)).

    Attributes:
        angle: θ_g in radians; one number, or one for each period between switches. A
            two-dimensional array gives each cell its own row of those.
        kappa: κ_g, likewise; 0 is no gradient.
        switch_times: increasing times, from 0 on, at which the next period begins. The first
            period includes any burn-in.
    """

    angle: Value
    kappa: Value
    switch_times: Value = ()

    def __post_init__(self) -> None:
        for name, value in dict(vars(self)).items():
            object.__setattr__(self, name, as_value(name, value))
        check_gradient(self)


_pytrees.register(ChemicalGradient)


def check_gradient(gradient: ChemicalGradient) -> None:
    """Raise `ValueError` for a bad shape, or for a bad value where the value is known."""
    angle, kappa, switches = gradient.angle, gradient.kappa, gradient.switch_times
    n_periods = np.size(switches) + 1
    rows = {np.shape(value)[np.ndim(value) == 2 :] for value in (angle, kappa)}
    if np.ndim(switches) > 1 or rows - {(), (n_periods,)}:
        raise ValueError(
            f"With {n_periods - 1} switch_times, the gradient's angle and kappa must each be one "
            f"number or a list of {n_periods}, one for each period."
        )
    if not is_traced(angle) and not np.isfinite(angle).all():
        raise ValueError(f"The gradient's angle must be finite, not {angle}.")
    for value in () if is_traced(kappa) else (np.min(kappa), np.max(kappa)):
        check_range("The gradient's kappa", value)
    if not is_traced(switches):
        times = np.ravel(switches)
        if not (np.isfinite(times).all() and np.all(times >= 0) and np.all(np.diff(times) > 0)):
            raise ValueError(f"switch_times must be finite, at least 0 and increasing: {times}.")
