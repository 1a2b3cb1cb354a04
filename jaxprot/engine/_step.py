"""One step of one cell: the paper's equation driven by Poisson measures, sampled by thinning.

Events are proposed at a rate that bounds the true total. A proposal names one filopodium and one
height u, and the height decides between creation, death, cloning, mutation and nothing. So a step
reads two filopodia and writes one, however many the cell has.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, Int32, UInt32

from jaxprot._laws import Laws
from jaxprot._params import Params
from jaxprot.engine import _circle, _memory, _mutation, _random, _rates, _special
from jaxprot.engine._machine import Once
from jaxprot.engine._run import EventKind

CREATION, DEATH, CLONE, MUTANT, NOTHING = *map(int, EventKind), len(EventKind)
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
    lawful: Bool[Array, ""] | None  # None without laws of the user's own
    memory: _memory.Memory | None = None  # None in the paper's model


class Setting(NamedTuple):
    """What a step needs to know besides the cell."""

    params: Params
    mutation_bound: Float[Array, ""]
    frames_left: Int32[Array, ""]
    next_gap: Float[Array, ""]  # from the next frame to the one after
    cue: _rates.Cue | None
    switch_time: Float[Array, ""] | None  # when the cue or the parameters next change
    habits: _memory.Habits | None
    scatter: Float[Array, ""] | None  # of new filopodia about the front, in radians
    mobility: Float[Array, ""] | None  # multiplies the motion, if the friction changes


class Draw(NamedTuple):
    """The randomness of one step."""

    exponential: Float[Array, ""]
    height: Float[Array, ""]
    word: UInt32[Array, ""]  # picks a filopodium or, for a creation, an angle
    turn: Int32[Array, ""]
    turn_ratio: Float[Array, ""]
    key_word: UInt32[Array, ""]  # for a mutation law of the user's own
    probe_word: UInt32[Array, ""]  # for observers; it has no effect on the cell
    normals: tuple[Array, Array] | None  # for a cell with a memory


class Event(NamedTuple):
    """What a step did, and the one change that it makes to the cell's array of angles."""

    kind: Int32[Array, ""]
    chosen: Int32[Array, ""]  # the slot of the parent, or of the one that died
    chosen_angle: Int32[Array, ""]
    angle: Int32[Array, ""]  # of the one that was born or died
    slot: Int32[Array, ""]
    content: Int32[Array, ""]
    new_pace: Bool[Array, ""] | None  # None for a cell with no memory
    passed_frame: Bool[Array, ""]  # on the way


class Snapshot(NamedTuple):
    """The cell at its next frame, if no event comes first. Its motion is in units of force."""

    shift_x: Float[Array, ""]
    shift_y: Float[Array, ""]
    velocity_x: Float[Array, ""]
    velocity_y: Float[Array, ""]


def draw(
    once: Once,
    remembers: bool,
    stream: tuple[Array, ...],
    index: UInt32[Array, ""],
    law: _mutation.Proposal,
) -> Draw:
    """The randomness of a cell's step number `index`."""
    first = once(index * WORDS_PER_STEP)

    def pair(place: int) -> tuple[Array, Array]:
        return _random.words(stream, first + place, once)

    (time, height), (word, mutation) = pair(0), pair(1)
    turn, ratio = _mutation.propose(law, _random.symmetric_uniform(mutation), once)
    normals = _memory.normals(*pair(3), once) if remembers else None
    wait = -_special.log(_random.uniform(time))
    return Draw(wait, _random.uniform(height), word, turn, ratio, mutation, pair(2)[0], normals)


def step(
    once: Once,
    laws: Laws,
    cell: Cell,
    angle_in: Callable[[Array], Array],
    random: Draw,
    setting: Setting,
) -> tuple[Cell, Event]:
    """Move to the next proposal and carry it out, passing at most one frame on the way.

    `angle_in` reads a slot of the cell's array of angles. If the proposal falls after a second
    frame, or after a switch, the cell stops there instead: waiting times are memoryless, so
    nothing is lost.
    """
    params, mu = setting.params, setting.params.mu
    fx, fy = cell.force_x.astype(float), cell.force_y.astype(float)

    # To whom, and at what rates. The bound has every filopodium reproduce at the peak rate.
    chosen = once(_random.below(random.word, cell.n_alive))
    parent, last = angle_in(chosen), angle_in(cell.n_alive - 1)
    rates = _rates.rates(laws, params, setting.cue, cell.n_alive, fx, fy, parent, once)
    mutant, ratio, ratio_bound, drawn = _mutant(once, laws, parent, random, setting)
    bound = once(rates.creation + rates.death + rates.peak * (1 - mu + mu * ratio_bound))

    memory, habits = cell.memory, setting.habits
    below_swings, bound = bound, bound if habits is None else bound + habits.swing_rate

    # When.
    running = setting.frames_left > 0
    proposed = once(cell.clock + random.exponential / bound)
    second_frame = cell.frame_time + jnp.where(setting.frames_left > 1, setting.next_gap, 0)
    switch = setting.switch_time
    stop = second_frame if switch is None else jnp.fmin(second_frame, switch)
    happens = running & (proposed < stop)
    clock = jnp.where(happens, proposed, stop)
    passes_frame = running & ~(clock < cell.frame_time)

    # What.
    height = jnp.where(happens, random.height * bound, jnp.inf)
    kind = _first_above(
        height,
        rates.creation,
        rates.death,
        rates.reproduction * (1 - mu),
        rates.reproduction * mu * ratio,
    )
    kind = once(kind)
    wait, created = clock - cell.clock, random.word.astype(jnp.int32)
    (shift_x, shift_y), _, strain = _moved(once, cell, setting, wait)
    swings = None
    if memory and habits and random.normals:
        swings = happens & (height > below_swings)
        memory = _memory.moved_on(once, memory, habits, strain, wait, swings, random.normals)
        # A step is a creation or a swing but never both, so they share a normal number.
        created = _memory.created_at(
            memory, habits, setting.scatter, random.normals[1], random.word
        )
    angle = once(jnp.where(kind == CREATION, created, jnp.where(kind == MUTANT, mutant, parent)))
    change = jnp.where(kind == DEATH, -1, (kind != NOTHING).astype(jnp.int32))
    count = cell.n_alive + change
    pull_x, pull_y = _circle.pull(angle)
    # The last live filopodium fills a dead one's slot. Without an event the slot written is unused.
    slot = jnp.where(kind == DEATH, chosen, cell.n_alive)
    content = jnp.where(kind == DEATH, last, angle)

    sound = ~running | (rates.lawful & (drawn | (kind != MUTANT)))
    after = Cell(
        n_alive=count,
        force_x=jnp.where(count > 0, cell.force_x + change.astype(int) * pull_x, 0),
        force_y=jnp.where(count > 0, cell.force_y + change.astype(int) * pull_y, 0),
        shift_x=cell.shift_x + shift_x,
        shift_y=cell.shift_y + shift_y,
        clock=clock,
        frame=cell.frame + passes_frame.astype(jnp.int32),
        frame_time=jnp.where(passes_frame, second_frame, cell.frame_time),
        n_events=cell.n_events + abs(change),
        lawful=None if cell.lawful is None else cell.lawful & sound,
        memory=memory,
    )
    return after, Event(kind, chosen, parent, angle, slot, content, swings, passes_frame)


def snapshot(once: Once, cell: Cell, setting: Setting) -> Snapshot:
    """For a step from `cell` that passes a frame."""
    (x, y), velocity, _ = _moved(once, cell, setting, cell.frame_time - cell.clock)
    return Snapshot(cell.shift_x + x, cell.shift_y + y, *velocity)


def _moved(once: Once, cell: Cell, setting: Setting, wait: Array) -> tuple[Any, Any, Any]:
    """The shift during a wait, and the velocity and any strain after it."""
    force = cell.force_x.astype(float), cell.force_y.astype(float)
    shift, velocity, strain = (force[0] * wait, force[1] * wait), force, None
    if cell.memory and setting.habits:
        shift, velocity, strain = _memory.motion(once, cell.memory, setting.habits, force, wait)
    if (mobility := setting.mobility) is not None:
        shift, velocity = jax.tree.map(lambda each: once(each * mobility), (shift, velocity))
    return shift, velocity, strain


def _mutant(
    once: Once, laws: Laws, parent: Array, random: Draw, setting: Setting
) -> tuple[Any, ...]:
    """A proposed angle, its weight in thinning, a bound on that, and whether it is a number."""
    if laws.mutation is None:
        return parent + random.turn, random.turn_ratio, setting.mutation_bound, True
    words = jnp.stack([jnp.uint32(0), random.key_word])
    key = jax.random.wrap_key_data(words, impl="threefry2x32")
    radians = once(
        jnp.asarray(laws.mutation(key, _circle.to_radians(parent), setting.params), float)
    )
    return _circle.from_radians(radians), 1, 1, jnp.isfinite(radians)


def _first_above(height: Float[Array, ""], *rates: Array) -> Int32[Array, ""]:
    """Which of the stacked rates holds `height`, or their number if it is above them all."""
    index, top = jnp.int32(0), jnp.zeros_like(height)
    for rate in rates:
        top = top + rate
        index = index + (~(height < top)).astype(jnp.int32)
    # If XLA repeated this in each use, the repeats might round apart and disagree on the event.
    return lax.optimization_barrier(index)
