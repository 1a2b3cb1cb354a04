"""One step of one cell: the paper's equation driven by Poisson measures, sampled by thinning.

Events are proposed at a rate that bounds the true total. A proposal names one filopodium and one
height u, and the height decides between creation, death, cloning, mutation and nothing. So a step
reads two filopodia and writes one, however many the cell has.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jax.scipy.special import i0e
from jaxtyping import Array, Bool, Float, Int, Int32, UInt32

from jaxprot._params import Params
from jaxprot.engine import _circle, _mutation, _random

CREATION, DEATH, CLONE, MUTANT, NOTHING = range(5)
WORDS_PER_STEP = 4


class Cell(NamedTuple):
    """Times and the shift are counted from a recent moment, so they keep their precision."""

    n_alive: Int32[Array, ""]  # the filopodia in this many slots are alive
    force_x: Int[Array, ""]
    force_y: Int[Array, ""]
    shift_x: Float[Array, ""]  # the force integrated over time
    shift_y: Float[Array, ""]
    clock: Float[Array, ""]
    frame: Int32[Array, ""]  # the next frame,
    frame_time: Float[Array, ""]  # and when it falls
    n_events: Int32[Array, ""]


class Draw(NamedTuple):
    """The randomness of one step."""

    exponential: Float[Array, ""]
    height: Float[Array, ""]
    word: UInt32[Array, ""]  # picks a filopodium or, for a creation, an angle
    turn: Int32[Array, ""]
    turn_ratio: Float[Array, ""]


class Write(NamedTuple):
    """The one change that a step makes to the cell's array of angles."""

    slot: Int32[Array, ""]
    angle: Int32[Array, ""]


class Snapshot(NamedTuple):
    """The cell at the frame that a step passed, if it passed one."""

    taken: Bool[Array, ""]
    frame: Int32[Array, ""]
    shift_x: Float[Array, ""]
    shift_y: Float[Array, ""]
    force_x: Int[Array, ""]
    force_y: Int[Array, ""]
    n_alive: Int32[Array, ""]


def draw(stream: UInt32[Array, "2"], index: UInt32[Array, ""], law: _mutation.Proposal) -> Draw:
    """The randomness of a cell's step number `index`."""
    time, height, word, mutation = (
        _random.words(stream, index * WORDS_PER_STEP + place) for place in range(WORDS_PER_STEP)
    )
    turn, ratio = _mutation.propose(law, _random.symmetric_uniform(mutation))
    return Draw(-jnp.log(_random.uniform(time)), _random.uniform(height), word, turn, ratio)


def step(
    cell: Cell,
    angle_in: Callable[[Array], Array],
    random: Draw,
    params: Params,
    mutation_bound: Float[Array, ""],
    frames_left: Int32[Array, ""],
    next_gap: Float[Array, ""],
) -> tuple[Cell, Write, Snapshot]:
    """Move to the next proposal and carry it out, passing at most one frame on the way.

    `angle_in` reads a slot of the cell's array of angles. `next_gap` is the time from the next
    frame to the one after. If the proposal falls later than both, the cell stops at the second
    instead: waiting times are memoryless, so nothing is lost.
    """
    n, mu = cell.n_alive.astype(float), params.mu
    fx, fy = cell.force_x.astype(float), cell.force_y.astype(float)
    force = jnp.sqrt(fx * fx + fy * fy)
    kappa = params.kappa_max * jnp.tanh(
        force * (params.alpha / params.friction / _circle.force_unit())
    )

    # Total rates, with every filopodium reproducing as fast as one that points along the motion.
    room = jnp.maximum(0, 1 - n * (1 / params.carrying_capacity))
    creation = room * params.creation_rate
    death = n * params.death_rate
    peak = n * room * params.reproduction_rate / (2 * math.pi * i0e(kappa))
    bound = creation + death + peak * (1 - mu + mu * mutation_bound)

    # When.
    proposed = cell.clock + random.exponential / bound
    horizon = cell.frame_time + jnp.where(frames_left > 1, next_gap, 0)
    happens = (frames_left > 0) & (proposed < horizon)
    passes_frame = (frames_left > 0) & ~(proposed < cell.frame_time)
    clock = jnp.where(happens, proposed, horizon)

    # What, and to whom.
    chosen = _random.below(random.word, cell.n_alive)
    angle = angle_in(chosen)
    alignment = (_circle.cos(angle) * fx + _circle.sin(angle) * fy) / jnp.maximum(force, 1)
    reproduction = peak * jnp.exp(kappa * (alignment - 1))
    height = random.height * bound
    event = _first_above(
        jnp.where(happens, height, jnp.inf),
        (creation, death, reproduction * (1 - mu), reproduction * mu * random.turn_ratio),
    )

    angle = jnp.where(event == MUTANT, angle + random.turn, angle)
    angle = jnp.where(event == CREATION, random.word.astype(jnp.int32), angle)
    change = jnp.where(event == DEATH, -1, (event != NOTHING).astype(jnp.int32))
    count = cell.n_alive + change
    pull_x, pull_y = _circle.pull(angle)
    # The last live filopodium fills a dead one's slot. Without an event the slot written is unused.
    write = Write(
        slot=jnp.where(event == DEATH, chosen, cell.n_alive),
        angle=jnp.where(event == DEATH, angle_in(jnp.maximum(cell.n_alive - 1, 0)), angle),
    )

    after = Cell(
        n_alive=count,
        force_x=jnp.where(count > 0, cell.force_x + change.astype(int) * pull_x, 0),
        force_y=jnp.where(count > 0, cell.force_y + change.astype(int) * pull_y, 0),
        shift_x=cell.shift_x + fx * (clock - cell.clock),
        shift_y=cell.shift_y + fy * (clock - cell.clock),
        clock=clock,
        frame=cell.frame + passes_frame.astype(jnp.int32),
        frame_time=jnp.where(passes_frame, horizon, cell.frame_time),
        n_events=cell.n_events + abs(change),
    )
    snapshot = Snapshot(
        taken=passes_frame,
        frame=cell.frame,
        shift_x=cell.shift_x + fx * (cell.frame_time - cell.clock),
        shift_y=cell.shift_y + fy * (cell.frame_time - cell.clock),
        force_x=cell.force_x,
        force_y=cell.force_y,
        n_alive=cell.n_alive,
    )
    return after, write, snapshot


def _first_above(height: Float[Array, ""], rates: tuple[Array, ...]) -> Int32[Array, ""]:
    """Which of the stacked rates holds `height`, or their number if it is above them all."""
    index, top = jnp.int32(0), jnp.zeros_like(height)
    for rate in rates:
        top = top + rate
        index = index + (~(height < top)).astype(jnp.int32)
    return _computed_once(index)


def _computed_once(small: Int32[Array, ""]) -> Int32[Array, ""]:
    """The identity, which stops XLA from repeating the work behind a value in each of its uses.

    Besides the cost, repeats may round differently and so disagree on the event. jax 0.10 drops
    the barrier too early, but it never repeats a square root.
    """
    return lax.optimization_barrier(jnp.sqrt((small * small).astype(float) + 0.5).astype(jnp.int32))
