"""The additions to the paper's model, as changes to the engine's inputs and to its run."""

import dataclasses
from collections.abc import Collection, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxprot._fields import Value, in_range
from jaxprot._params import Additions, Params, is_traced, library_for, with_fields
from jaxprot.engine import _circle, _memory, _random
from jaxprot.engine._assemble import without_overflows
from jaxprot.engine._inputs import Inputs, Looks, Traits
from jaxprot.engine._machine import as_it_is, stored
from jaxprot.engine._memory import Habits, Memory
from jaxprot.engine._run import Run, State

# Each gives a cell's stream another key, so that the steps' random numbers are not used twice.
_TRAITS, _WOBBLE = np.uint32(0x7F4A7C15), np.uint32(0x85EBCA6B)
_CELLS_AT_ONCE = 4096
_MEMORIES = ("polarity", "speed_swing", "recoil", "steering")
_STRENGTHS = (*_MEMORIES, "speed_variation", "rate_variation", "anisotropy", "wobble")
_RATES = ("creation_rate", "death_rate", "reproduction_rate")

Period = tuple[Params, Habits | None]


def switched_on(values: Iterable[tuple[str, Value]]) -> set[str]:
    """The additions that may act, among these values. No code is compiled for the others."""
    return {n for n, value in values if n in _STRENGTHS and (is_traced(value) or np.any(value))}


@np.errstate(all="ignore")
def with_additions(
    inputs: Inputs, periods: list[tuple[Params, Additions]], on: Collection[str], start: Any
) -> tuple[Inputs, list[Period]]:
    """Give each cell its own tempo, memory and looks. All values here are by cell."""
    own = periods[0][1]
    traits, memory = _first(inputs, own, start)
    tempo = None
    if "rate_variation" in on:
        xp, together = library_for(traits, own.speed_rate_correlation), own.speed_rate_correlation
        mixed = together * traits.speed + xp.sqrt(1 - together**2) * traits.tempo
        tempo = _exp(own.rate_variation * mixed)
    swings = memory.pace != 1
    for _, each in periods:
        swings = swings | (each.speed_swing > 0)
    remembers = set(on) & set(_MEMORIES) or getattr(start, "_memory", None) is not None
    found: list[Period] = [
        (_at_tempo(params, tempo), habits_of(each, tempo, swings) if remembers else None)
        for params, each in periods
    ]
    found = _marked(found, [each for _, each in periods])
    looks = Looks(
        _exp(own.speed_variation * traits.speed) if "speed_variation" in on else None,
        own.anisotropy if "anisotropy" in on else None,
        *((own.wobble, own.wobble_time) if "wobble" in on else (None, None)),
    )
    inputs = inputs._replace(
        params=found[0][0],
        habits=found[0][1],
        memory=memory if remembers else None,
        traits=traits,
        looks=looks if jax.tree.leaves(looks) else None,
    )
    return inputs, found


def _first(inputs: Inputs, own: Additions, start: Any) -> tuple[Traits, Memory]:
    """Those of the `start`, as far as it has any."""
    traits, (front, normal) = _in_pieces(_traits, inputs.streams)
    pace, relaxed = _exp(_memory.log_pace_for(own.speed_swing, normal)), np.zeros(len(front))
    memory = Memory._make([front, pace, *[relaxed.astype(pace.dtype)] * 2])
    if not isinstance(start, State):
        return traits, memory

    def by_cell(value: Any, dims: int = 0) -> Any:
        xp = library_for(value)
        value = xp.asarray(value, None if value.dtype.kind == "i" else pace.dtype)
        return xp.broadcast_to(value, (len(front), *[2] * dims))

    if (kept := start._traits) is not None:
        wobble = None if kept.wobble is None else by_cell(kept.wobble, 1)
        traits = Traits._make([*map(by_cell, kept[:3]), wobble])
    if start._memory is not None:
        memory = jax.tree.map(by_cell, start._memory).with_strain_times(_circle.force_unit())
    return traits, memory


def _exp(value: Any) -> Any:
    return library_for(value).exp(value)


def _at_tempo(params: Params, tempo: Any) -> Params:
    rates = {} if tempo is None else {name: getattr(params, name) * tempo for name in _RATES}
    return with_fields(params, **rates)


def habits_of(own: Additions, tempo: Any, swings: Any) -> Habits:
    """Of cells at this tempo, whose pace is drawn anew only if it `swings`."""
    tempo, away = 1 if tempo is None else tempo, own.steering < 0
    return Habits(
        polarity=own.polarity,
        turning=2 * tempo / own.polarity_time,
        swing=own.speed_swing,
        swing_rate=swings * tempo / own.swing_time,
        recoil=own.recoil,
        recoil_time=own.recoil_time,
        steering=abs(own.steering),
        cue=own.steering_angle + away.astype(own.steering.dtype) * np.pi,
    )


def _marked(periods: list[Period], additions: list[Additions]) -> list[Period]:
    """Under jit nothing has checked the additions, and a cell's own tempo may overflow anywhere.

    Such a cell is given no events, and a friction of NaN, which marks it invalid.
    """
    valid: Any = True
    for (params, _), own in zip(periods, additions, strict=True):
        for name, value in (vars(own) | {name: getattr(params, name) for name in _RATES}).items():
            valid = valid & in_range(name, value)[0]
    if not is_traced(valid) and valid.all():
        return periods

    def masked(value: Any, instead: float = 0.0) -> Any:
        return library_for(valid, value).where(valid, value, instead)

    return [
        (
            with_fields(
                params,
                friction=masked(params.friction, np.nan),
                **{name: masked(getattr(params, name)) for name in _RATES},
            ),
            habits and habits._replace(swing_rate=masked(habits.swing_rate)),
        )
        for params, habits in periods
    ]


@np.errstate(all="ignore")
def finished(run: Run, inputs: Inputs) -> Run:
    """With each cell's own speed, axis and wobble."""
    if inputs.looks is None or inputs.traits is None:
        return run
    positions, velocities, wobble = as_seen(run, inputs)
    state = run.final_state
    if state is not None:
        last = jnp.arange(len(positions)), jnp.maximum(inputs.n_frames - 1, 0)
        traits = state._traits._replace(wobble=None if wobble is None else wobble[last])
        state = dataclasses.replace(state, positions=positions[last], _traits=traits)
    return without_overflows(
        dataclasses.replace(run, positions=positions, velocities=velocities, final_state=state)
    )


def as_seen(run: Run, inputs: Inputs) -> tuple[Any, Any, Any]:
    """Positions and velocities, and any wobble of unit variance."""
    looks, traits, home = inputs.looks, inputs.traits, inputs.start_positions[:, None]
    if looks is None or traits is None:
        return run.positions, run.velocities, None
    moves, velocities, wobble = run.positions - home, run.velocities, None
    if looks.anisotropy is not None:
        cos, sin = looks.anisotropy * jnp.cos(traits.axis), looks.anisotropy * jnp.sin(traits.axis)
        stretch = jnp.array([[1 + cos, sin], [sin, 1 - cos]])
        moves, velocities = (
            jnp.einsum("ijc,cfj->cfi", stretch, each, precision="highest")
            for each in (moves, velocities)
        )
    if looks.wobble is not None:
        # A cell that goes on from a state is seen where that left it, wobble and all.
        before = np.zeros((len(moves), 2), moves.dtype) if traits.wobble is None else traits.wobble
        waited = inputs.burn_in + (np.inf if traits.wobble is None else 0)
        wobble = _in_pieces(
            _wobbles, inputs.streams, inputs.gaps, waited, looks.wobble_time, before
        )
        moves += looks.wobble[:, None, None] * (wobble - before[:, None])
    if looks.speed is not None:
        moves, velocities = (looks.speed[:, None, None] * each for each in (moves, velocities))
    return home + moves, velocities, wobble


def _in_pieces(function: Any, streams: Any, *arrays: Any) -> Any:
    """Outside `jit`, map over cells in pieces of one size, which compile once."""
    n = len(streams)
    if is_traced(streams, arrays):
        return function(streams, *(jnp.broadcast_to(a, (n, *a.shape[1:])) for a in arrays))
    pieces = [
        function(*(np.asarray(a).take(rows, 0, mode="clip") for a in (streams, *arrays)))
        for first in range(0, n, _CELLS_AT_ONCE)
        for rows in [range(first, first + _CELLS_AT_ONCE)]
    ]
    return jax.tree.map(lambda *each: np.concatenate(each)[:n], *pieces)


def _words(stream: jax.Array, purpose: np.uint32, n: int) -> tuple[jax.Array, jax.Array]:
    other = stream.at[0].set(stream[0] ^ purpose)
    return _random.words(other, jnp.arange(n, dtype=jnp.uint32), stored)


@jax.jit
@jax.vmap
def _traits(stream: jax.Array) -> tuple[Traits, tuple[jax.Array, jax.Array]]:
    """With the first front, and the normal number behind the first pace."""
    words = _words(stream, _TRAITS, 3)
    one, other = _memory.normals(*words, as_it_is)
    axis = _circle.to_radians(words[1][2].astype(jnp.int32))
    return Traits(one[0], other[0], axis, None), (words[0][2].astype(jnp.int32), one[1])


@jax.jit
@jax.vmap
def _wobbles(
    stream: jax.Array, gaps: jax.Array, waited: jax.Array, time: jax.Array, before: jax.Array
) -> jax.Array:
    """A stationary Ornstein-Uhlenbeck process of unit variance, which was at `before`."""
    kicks = jnp.stack(_memory.normals(*_words(stream, _WOBBLE, len(gaps)), as_it_is), axis=1)

    def step(last: jax.Array, frame: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        gap, kick = frame
        # Written so that neither a gap of 0 nor an endless one spoils the derivative in `time`.
        usual = ~((gap == 0) | (gap == jnp.inf))
        decay = jnp.where(usual, gap, 1) / time
        now = jnp.exp(-decay) * last + jnp.sqrt(-jnp.expm1(-2 * decay)) * kick
        now = jnp.where(usual, now, jnp.where(gap == 0, last, kick))
        return now, now

    return lax.scan(step, before, (gaps.at[0].add(waited), kicks))[1]
