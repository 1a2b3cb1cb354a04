"""The additions to the paper's model, as changes to the engine's inputs and to its run."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxprot._fields import in_range
from jaxprot._params import Additions, is_traced, with_fields
from jaxprot.engine import _circle, _memory, _random
from jaxprot.engine._assemble import without_overflows
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._run import Run

# Each gives a cell's stream another key, so that the steps' random numbers are not used twice.
_TRAITS, _WOBBLE = np.uint32(0x7F4A7C15), np.uint32(0x85EBCA6B)
_CELLS_AT_ONCE = 4096


class _Traits(NamedTuple):
    """Each cell's own random numbers."""

    speed: Any
    tempo: Any
    pace: Any
    front: Any
    axis: Any  # twice its angle, in radians


@np.errstate(all="ignore")
def with_additions(inputs: Inputs, additions: Additions) -> Inputs:
    """Give each cell its own speed, rates and memory."""
    xp: Any = jnp if is_traced(inputs, additions) else np
    own, dtype = _by_cell(inputs, additions), inputs.burn_in.dtype
    traits = _in_pieces(_traits, inputs.streams)
    together = own.speed_rate_correlation
    mixed = together * traits.speed + xp.sqrt(1 - together**2) * traits.tempo
    speed, tempo = xp.exp(own.speed_variation * traits.speed), xp.exp(own.rate_variation * mixed)
    params = inputs.params
    # Alpha follows the friction, so that a cell's speed does not change how it polarises.
    changed = {name: getattr(params, name) / speed for name in ("friction", "alpha")}
    for name in ("creation_rate", "death_rate", "reproduction_rate"):
        changed[name] = getattr(params, name) * tempo
    habits = None
    if any(
        _is_on(getattr(additions, n)) for n in ("polarity", "speed_swing", "recoil", "steering")
    ):
        pace, relaxed = _memory.pace_for(own.speed_swing, traits.pace), 0 * own.recoil
        habits = _memory.Habits(
            first=_memory.Memory(traits.front, pace, relaxed, relaxed),
            scatter=_memory.scatter_for(own.polarity),
            turning=2 * tempo / own.polarity_time,
            swing=own.speed_swing,
            swing_rate=xp.where(own.speed_swing > 0, tempo / own.swing_time, 0).astype(dtype),
            recoil=own.recoil,
            recoil_time=own.recoil_time,
            steering=abs(own.steering),
            cue=xp.where(own.steering < 0, own.steering_angle + np.pi, own.steering_angle),
        )
    # Under jit nothing has checked the additions, and a cell's own factors may overflow anywhere.
    # Such a cell is given no events, and a friction of NaN, which marks it invalid.
    valid: Any = True
    for name, value in (vars(own) | changed).items():
        valid &= in_range(name, value)[0]
    changed = {
        name: xp.where(valid, value, np.nan if name == "friction" else 0).astype(dtype)
        for name, value in changed.items()
    }
    if habits is not None:
        habits = habits._replace(swing_rate=xp.where(valid, habits.swing_rate, 0).astype(dtype))
    return inputs._replace(params=with_fields(params, **changed), habits=habits)


@np.errstate(all="ignore")
def finished(run: Run, inputs: Inputs, additions: Additions) -> Run:
    """Stretch each path along its cell's own axis, and add the wobble."""
    if not (_is_on(additions.anisotropy) or _is_on(additions.wobble)):
        return run
    own, traits = _by_cell(inputs, additions), _in_pieces(_traits, inputs.streams)
    positions, velocities = run.positions, run.velocities
    if _is_on(additions.anisotropy):
        cos, sin = own.anisotropy * jnp.cos(traits.axis), own.anisotropy * jnp.sin(traits.axis)
        stretch, home = jnp.array([[1 + cos, sin], [sin, 1 - cos]]), inputs.start_positions[:, None]
        positions = home + jnp.einsum(
            "ijc,cfj->cfi", stretch, positions - home, precision="highest"
        )
        velocities = jnp.einsum("ijc,cfj->cfi", stretch, velocities, precision="highest")
    if _is_on(additions.wobble):
        size = own.wobble * jnp.exp(own.speed_variation * traits.speed)
        gaps = inputs.gaps / own.wobble_time[:, None]
        positions += size[:, None, None] * _in_pieces(_wobbles, inputs.streams, gaps)
    return without_overflows(dataclasses.replace(run, positions=positions, velocities=velocities))


def _is_on(strength: Any) -> bool:
    return is_traced(strength) or bool(np.any(strength))


def _by_cell(inputs: Inputs, additions: Additions) -> Additions:
    xp: Any = jnp if is_traced(additions) else np
    like = inputs.burn_in
    return jax.tree.map(lambda v: xp.broadcast_to(xp.asarray(v, like.dtype), like.shape), additions)


def _in_pieces(function: Any, *arrays: Any) -> Any:
    """Outside `jit`, map over cells in pieces of one size, which compile once."""
    if is_traced(arrays):
        return function(*arrays)
    n = len(arrays[0])
    pieces = [
        function(*(a.take(range(first, first + _CELLS_AT_ONCE), 0, mode="clip") for a in arrays))
        for first in range(0, n, _CELLS_AT_ONCE)
    ]
    return jax.tree.map(lambda *each: np.concatenate(each)[:n], *pieces)


def _words(stream: jax.Array, purpose: np.uint32, n: int) -> tuple[jax.Array, jax.Array]:
    other = stream.at[0].set(stream[0] ^ purpose)
    return jax.vmap(_random.words, (None, 0))(other, jnp.arange(n, dtype=jnp.uint32))


@jax.jit
@jax.vmap
def _traits(stream: jax.Array) -> _Traits:
    words = _words(stream, _TRAITS, 3)
    one, other = _memory.normals(*words)
    return _Traits(
        one[0],
        other[0],
        one[1],
        words[0][2].astype(jnp.int32),
        _circle.to_radians(words[1][2].astype(jnp.int32)),
    )


@jax.jit
@jax.vmap
def _wobbles(stream: jax.Array, gaps: jax.Array) -> jax.Array:
    """A stationary Ornstein-Uhlenbeck process of unit variance, at these gaps in memory times."""
    kicks = jnp.stack(_memory.normals(*_words(stream, _WOBBLE, len(gaps))), axis=1)

    def step(last: jax.Array, frame: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        gap, kick = frame
        now = jnp.exp(-gap) * last + jnp.sqrt(-jnp.expm1(-2 * gap)) * kick
        return now, now

    return lax.scan(step, jnp.zeros(2), (gaps.at[0].set(jnp.inf), kicks))[1]
