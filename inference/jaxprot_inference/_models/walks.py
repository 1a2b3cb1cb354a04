"""The usual alternatives: persistent random walks, with an Ornstein-Uhlenbeck velocity.

They can take the same additions as the filopodial model, by the engine's own rules. The walk is
exact; a front and a pace change once a frame, which is close enough for a rival.
"""

import functools
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxprot import Additions
from jaxprot._plumbing import Memory, cos, habits_of, motion, moved_on, sin, uniform
from jaxprot_inference._models.additions import ADDED, MEMORIES, with_companions
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, Paths, Values
from jaxprot_inference._models.parameter import NOISE, LogUniform, Parameter, Uniform, by_name
from jaxprot_inference._models.randomness import Dice, once, seeds_for
from jaxprot_inference._models.reel import BLOCK, strips_for

# The priors hold any value that data could favour.
_WALK = (
    Parameter(
        "persistence_time",
        "P",
        "time for which a velocity is remembered",
        LogUniform(0.03, 1000.0),
        time_power=1,
    ),
    Parameter(
        "speed",
        "S",
        "root mean square speed",
        LogUniform(0.05, 10.0),
        time_power=-1,
        length_power=1,
    ),
    NOISE,
)
# After Wu, Giri, Sun and Wirtz (2014), each cell has a primary axis and another walk across it.
# They fit each cell by itself, whereas here all cells share these ratios.
_ACROSS = (
    Parameter(
        "persistence_across",
        "P′/P",
        "persistence across the axis, as a share",
        LogUniform(0.03, 3.0),
        held_at=1.0,
    ),
    Parameter(
        "speed_across", "S′/S", "speed across the axis, as a share", Uniform(0.0, 1.0), held_at=1.0
    ),
)
_USED = (*(one.name for one in (*_WALK[:2], *_ACROSS)), *with_companions(MEMORIES))


class RandomWalk(Model):
    def __init__(self, additions: Iterable[str] = (), anisotropic: bool = False) -> None:
        freed = {*with_companions(additions), *(one.name for one in _ACROSS if anisotropic)}
        every = by_name(*_WALK, *ADDED.values(), *_ACROSS)
        every["speed_variation"] = every["speed_variation"]._replace(prior=Uniform(0.0, 1.5))
        self.parameters = {
            n: p._replace(held_at=None) if n in freed else p for n, p in every.items()
        }

    def paths(
        self, rng: np.random.Generator, latents: np.ndarray, design: Design, tempo: np.ndarray
    ) -> Paths:
        strips, values = strips_for(design.seen, len(latents)), self.values(latents)
        own = {name: np.repeat(values[name], tempo.shape[1]) for name in _USED}
        cells = _cells(rng, own, tempo.ravel(), design.interval)
        points = _walk(
            strips.n_rows,
            seeds_for(rng, len(strips.cells)),
            strips.firsts,
            strips.n_used,
            jax.tree.map(strips.of, cells),
        )
        rows = strips.first_points(tempo.size).reshape(tempo.shape)
        return Paths(points, rows, np.ones(len(rows), bool), stride=strips.cells.shape[1])


def _cells(rng: np.random.Generator, own: Values, tempo: np.ndarray, interval: float) -> Any:
    """Each cell's constants, with time in frames, and its stationary memory."""
    # Scaling a cell's time to these frames scales all of its rates.
    tempo, n = tempo * interval, len(tempo)
    added = {name: own[name] for name in with_companions(MEMORIES)}
    added["recoil_time"] = own["recoil_time"] / interval
    habits = habits_of(
        Additions(**added, steering=np.zeros(n), steering_angle=np.zeros(n)),
        tempo,
        own["speed_swing"] > 0,
    )
    time, axis = own["persistence_time"] / tempo, rng.uniform(0, 2 * np.pi, n)
    remembered, size = time / (time + added["recoil_time"]), np.sqrt((1 - habits.polarity**2) / 2)
    return {
        "habits": habits,
        "along": _process(time),
        "across": _process(time * own["persistence_across"]),
        "axis": (size * np.cos(axis), size * np.sin(axis)),
        "speed_across": own["speed_across"],
        "speed": own["speed"] * interval,
        "swinging": -np.expm1(-habits.swing_rate),
        "front": rng.integers(-(2**31), 2**31, n),
        "remembered": remembered,
        "forgotten": np.sqrt(remembered * (1 - remembered) / 2),
    }


def _process(time: np.ndarray) -> tuple[np.ndarray, ...]:
    """The constants of `_integrated`."""
    kept, half = np.exp(-1 / time), np.tanh(0.5 / time)
    unexplained = time * np.sqrt(np.maximum(2 / time - 4 * half, 0))
    return kept, np.sqrt(1 - kept**2), time * half, unexplained


def _integrated(process: Any, velocity: Array, normals: Array) -> tuple[Array, Array]:
    """A frame of an Ornstein-Uhlenbeck process of unit variance: its last value, and its integral.

    Given the values at both ends of the frame, the integral is normal.
    """
    kept, renewed, of_ends, unexplained = process
    after = kept * velocity + renewed * normals.real
    return after, of_ends * (velocity + after) + unexplained * normals.imag


@functools.partial(jax.jit, static_argnums=0)
def _walk(
    n_rows: int, seeds: Array, firsts: Array, n_used: Array, cells: Any
) -> Float[Array, "points 1 2"]:
    """The paths, laid out as on a reel."""
    n_lanes = cells["speed"].shape[1]

    def strip(number: Array, points: Array) -> Array:
        own = jax.tree.map(lambda each: each[number], cells)

        def block(count: Array, carry: Any) -> Any:
            dice = Dice(seeds[number], BLOCK * count + jnp.arange(BLOCK), n_lanes)
            random = dice.normals([0, 1, 2]).swapaxes(0, 1), uniform(dice.words([3])[0][0])
            state, found = lax.scan(
                functools.partial(_frame, own), carry[0], (dice.frames, *random)
            )
            first = firsts[number] + BLOCK * count
            return state, lax.dynamic_update_slice_in_dim(carry[1], found, first, 0)

        zeros = jnp.zeros(n_lanes, jnp.float32)
        start = (zeros,) * 4, Memory(own["front"], zeros, zeros, zeros)
        n_blocks = (firsts[number + 1] - firsts[number]) // BLOCK
        return lax.fori_loop(0, n_blocks, block, (start, points))[1]

    points = lax.fori_loop(0, n_used, strip, jnp.zeros((n_rows, n_lanes, 2), jnp.float32))
    return points.reshape(-1, 1, 2)


def _frame(own: Any, state: Any, random: Any) -> tuple[Any, Float[Array, "lanes 2"]]:
    """The step to a frame. That to the first goes nowhere, and leaves the cell stationary."""
    ((x, y, along, across), memory), (frame, normals, chance) = state, random
    habits, first = own["habits"], frame == 0
    along, forward = _integrated(own["along"], along, normals[0])
    across, sideways = _integrated(own["across"], across, normals[1])
    along, across = (
        jnp.where(first, normals[at].real, each) for at, each in enumerate((along, across))
    )
    forward, sideways = jnp.where(first, along, forward), jnp.where(first, across, sideways)
    (to_x, to_y), sideways = own["axis"], sideways * own["speed_across"]
    force = (
        once(forward * to_x - sideways * to_y + habits.polarity * cos(memory.front)),
        once(forward * to_y + sideways * to_x + habits.polarity * sin(memory.front)),
    )
    shift, _, strain = motion(once, memory, habits, force, jnp.ones_like(x))
    swings = first | (chance < own["swinging"])
    memory = moved_on(once, memory, habits, strain, 1.0, swings, (normals[2].real, normals[2].imag))
    # A pace of 0 kept the cell still. Its strain is now drawn given its velocity.
    settled = (
        own["remembered"] * each * memory.pace + own["forgotten"] * normals[at].imag
        for at, each in enumerate(force)
    )
    strain_x, strain_y = (jnp.where(first, *both) for both in zip(settled, strain, strict=True))
    x, y = x + own["speed"] * shift[0], y + own["speed"] * shift[1]
    state = (x, y, along, across), memory._replace(strain_x=strain_x, strain_y=strain_y)
    return state, jnp.stack([x, y], axis=1)
