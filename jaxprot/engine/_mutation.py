"""The von Mises mutation law, without a rejection loop.

Mutants are proposed from a logistic law cut off at ±π, at a slightly raised rate, and the event
step thins them by the ratio of the two densities. What is left is exactly von Mises.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxprot.engine import _circle, _special
from jaxprot.engine._machine import Once

# A flatter proposal would lose float32 precision. Where this floor applies, the density ratio can
# exceed its value at 0 by the factor _HEADROOM.
_MIN_STEEPNESS = 0.05
_HEADROOM = math.cosh(math.pi * _MIN_STEEPNESS) ** 2


class Proposal(NamedTuple):
    """The density proportional to 1/cosh²(steepness·turn) on (-π, π)."""

    kappa: Float[Array, ""]
    steepness: Float[Array, ""]
    reach: Float[Array, ""]  # tanh(π·steepness)
    ratio_at_zero: Float[Array, ""]  # von Mises density over this one

    @property
    def bound(self) -> Float[Array, ""]:
        """No turn has a greater density ratio."""
        return self.ratio_at_zero * _HEADROOM


def proposal(kappa: Float[Array, ""]) -> Proposal:
    """The steepest proposal whose density ratio peaks at 0 rather than near it or at ±π."""
    arccosh_of_exp = kappa + jnp.log1p(jnp.sqrt(-jnp.expm1(-2 * kappa)))
    steepness = jnp.minimum(jnp.sqrt(kappa / 2), arccosh_of_exp / math.pi)
    steepness = jnp.maximum(steepness, _MIN_STEEPNESS)
    reach = _special.tanh(math.pi * steepness)
    return Proposal(kappa, steepness, reach, 2 * reach * _special.von_mises_peak(kappa) / steepness)


def propose(law: Proposal, uniform: Float[Array, "*shape"], once: Once) -> tuple[Array, Array]:
    """A turn and its density ratio, from a uniform number in (-1, 1)."""
    tanh = once(uniform * law.reach)
    turn = _special.log((1 + tanh) / (1 - tanh)) * (0.5 / law.steepness)
    turn = once(_circle.from_small_radians(turn))
    von_mises = _special.exp(once(_special.von_mises_exponent(law.kappa, turn)))
    return turn, law.ratio_at_zero * von_mises / ((1 + tanh) * (1 - tanh))
