"""What a cell remembers beyond its filopodia: a front, a pace, and the strain on its surroundings.

The front matters only when a filopodium is created, so turning it by its exact Brownian increment
at each step is exact. The pace is drawn anew at the times of a Poisson process. Between steps the
strain relaxes toward a constant pull, which has a closed form.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32, UInt32

from jaxprot.engine import _circle, _random, _special
from jaxprot.engine._machine import Once

# A wrapped normal law this wide is uniform to the precision of float64.
_UNIFORM = 9.0
# Of filopodia that are created about a cue, in radians.
CUE_SCATTER = 0.8

Pair = tuple[Array, Array]


class Memory(NamedTuple):
    front: Int32[Array, "*cells"]
    pace: Float[Array, "*cells"]  # multiplies the velocity
    strain_x: Float[Array, "*cells"]  # the pull, averaged over the recent past
    strain_y: Float[Array, "*cells"]

    def with_strain_times(self, factor: float) -> "Memory":
        """The engine's unit of force depends on its precision, so a `State` counts filopodia."""
        return self._replace(strain_x=self.strain_x * factor, strain_y=self.strain_y * factor)


class Habits(NamedTuple):
    """How one cell's memory changes."""

    polarity: Float[Array, "*cells"]  # the mean cosine of new filopodia with the front
    turning: Float[Array, "*cells"]  # the variance that the front's angle gains per unit time
    swing: Float[Array, "*cells"]  # the standard deviation of the log of the pace
    swing_rate: Float[Array, "*cells"]
    recoil: Float[Array, "*cells"]  # the share of the strain that drags the cell back
    recoil_time: Float[Array, "*cells"]
    steering: Float[Array, "*cells"]  # the chance that a filopodium is created about the cue
    cue: Float[Array, "*cells"]  # its direction, in radians


def scatter_for(polarity: Array) -> Array:
    """The width of the wrapped normal law whose mean cosine is `polarity`."""
    return jnp.sqrt(jnp.minimum(-2 * jnp.log(jnp.maximum(polarity, 1e-30)), _UNIFORM**2))


def log_pace_for(swing: Array, normal: Array) -> Array:
    """A pace is log-normal, with mean 1."""
    return swing * (normal - swing / 2)


def normals(one: UInt32[Array, "*shape"], other: UInt32[Array, "*shape"], once: Once) -> Pair:
    """Two independent standard normal numbers, by Box and Muller's method."""
    radius = jnp.sqrt(abs(2 * _special.log(_random.uniform(one))))
    angle = once(other.astype(jnp.int32))
    return radius * _circle.cos(angle), radius * _circle.sin(angle)


def motion(
    once: Once, memory: Memory, habits: Habits, force: Pair, wait: Array
) -> tuple[Pair, Pair, Pair]:
    """The shift during a wait, and the velocity and the strain after it, in units of force."""
    relaxed = once(-_special.expm1(-wait / habits.recoil_time))

    def along(force: Array, strain: Array) -> tuple[Array, Array, Array]:
        pull = force * memory.pace
        change = once((pull - strain) * relaxed)
        shift = pull * wait - habits.recoil * (pull * wait - change * habits.recoil_time)
        return shift, pull - habits.recoil * (strain + change), strain + change

    x, y = along(force[0], memory.strain_x), along(force[1], memory.strain_y)
    return (x[0], y[0]), (x[1], y[1]), (x[2], y[2])


def moved_on(
    once: Once,
    memory: Memory,
    habits: Habits,
    strain: Pair,
    wait: Any,
    swings: Bool[Array, "*cells"],
    pair: Pair,
) -> Memory:
    """The memory after a wait, from two normal numbers."""
    front = memory.front + _circle.from_radians(pair[0] * jnp.sqrt(habits.turning * abs(wait)))
    pace = jnp.where(swings, _special.exp(log_pace_for(habits.swing, pair[1])), memory.pace)
    return Memory(once(front), pace, *strain)


def created_at(
    memory: Memory, habits: Habits, scatter: Any, normal: Array, word: UInt32[Array, ""]
) -> Int32[Array, ""]:
    """Where a filopodium that is created now would point."""
    steered = _random.uniform(word) < habits.steering
    offset = jnp.where(steered, habits.cue + normal * CUE_SCATTER, normal * scatter)
    created = jnp.where(steered, 0, memory.front) + _circle.from_radians(offset)
    # So a cell whose additions are off has the paper's path, whatever its neighbours have.
    plain = (habits.polarity == 0) & (habits.steering == 0)
    return jnp.where(plain, word.astype(jnp.int32), created)
