"""From the engine's tables to a `Run`: what a failed cell or a short one left unwritten is blanked.

The tables are NumPy arrays outside `jit`, and are then changed in place.
"""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot.engine import _circle
from jaxprot.engine._frames import Angles, FinalAngles, FinalMemory
from jaxprot.engine._history import Events
from jaxprot.engine._inputs import Inputs, Outcome
from jaxprot.engine._recorder import Recorder
from jaxprot.engine._run import History, Run, State, Status


def assemble(inputs: Inputs, recorders: tuple[Recorder, ...], outcome: Outcome, times: Any) -> Run:
    """The run, as JAX arrays. The first recorder is `Frames`."""
    xp = outcome.status.__array_namespace__()
    tables = {type(each): table for each, table in zip(recorders, outcome.records, strict=True)}
    positions, velocities, counts = outcome.records[0]
    cells, last = xp.arange(len(counts)), xp.maximum(inputs.n_frames - 1, 0)
    filmed = xp.arange(counts.shape[1])[None] < inputs.n_frames[:, None]

    cramped = xp.zeros(len(counts), bool)
    if Angles in tables:
        cramped |= xp.any(filmed & (counts > tables[Angles].shape[2]), axis=1)
    if Events in tables:
        cramped |= outcome.n_events > tables[Events][0].shape[1]
    status = _blank(outcome.status, ~cramped | (outcome.status != 0), Status.OVERFLOW.value)
    # A position that has overflowed stays so, and so shows in the last frame.
    finite = xp.isfinite(positions[cells, last]) & xp.isfinite(velocities[cells, last])
    status = _blank(status, finite | (status != 0), Status.INVALID.value)
    ok = status == Status.OK.value
    kept = filmed if xp is np and ok.all() else filmed & ok[:, None]
    positions, velocities = (_blank(_pairs(t), kept, math.nan) for t in (positions, velocities))
    counts, n_events = _blank(counts, kept, -1), _blank(outcome.n_events, ok, -1)

    state = angles = history = None
    if FinalAngles in tables:
        memory = jax.tree.map(lambda table: table[:, 0], tables.get(FinalMemory))
        state = State(
            _radians(tables[FinalAngles][:, 0], counts[cells, last]),
            positions[cells, last],
            inputs.traits and inputs.traits._replace(wobble=None),
            memory and memory.with_strain_times(1 / _circle.force_unit()),
        )
    if Angles in tables:
        angles = _radians(tables[Angles], counts)
    if Events in tables:
        happened = xp.arange(tables[Events][0].shape[1])[None] < n_events[:, None]
        fillers = (math.nan, -1, -1, -1, math.nan)
        fields = zip(tables[Events], fillers, strict=True)
        history = History(*(_blank(field, happened, filler) for field, filler in fields))
    times = times.astype(positions.dtype)
    run = Run(times, positions, velocities, counts, n_events, status, state, angles, history)
    return jax.device_put(run, may_alias=True) if xp is np else jax.tree.map(jnp.asarray, run)


def without_overflows(run: Run) -> Run:
    """Blank, like any failed cell, those whose paths overflowed after the run was assembled."""
    finite = (jnp.isfinite(run.positions) & jnp.isfinite(run.velocities)).all(axis=2)
    ok = jnp.all(finite | (run.counts < 0), axis=1)

    def blanked(array: jax.Array) -> jax.Array:
        return _blank(array, ok, math.nan if jnp.issubdtype(array.dtype, jnp.floating) else -1)

    by_cell = {name: each for name, each in vars(run).items() if name not in ("times", "status")}
    status = _blank(run.status, ok, Status.INVALID.value)
    return dataclasses.replace(run, **jax.tree.map(blanked, by_cell), status=status)


def _pairs(vectors: Any) -> Any:
    if isinstance(vectors, np.ndarray):
        return vectors.view(vectors.real.dtype).reshape(*vectors.shape, 2)
    return jnp.stack([vectors.real, vectors.imag], axis=-1)


def _radians(angles: Any, counts: Any) -> Any:
    slots = np.arange(angles.shape[-1]).reshape(*[1] * counts.ndim, -1)
    radians = angles.astype(jnp.result_type(float)) * (2 * math.pi / 2**32)
    return _blank(radians, slots < counts[..., None], math.nan)


def _blank(array: Any, kept: Any, filler: float) -> Any:
    """`kept` covers the array's first axes."""
    kept = kept.reshape(*kept.shape, *[1] * (array.ndim - kept.ndim))
    if not isinstance(array, np.ndarray):
        return jnp.where(kept, array, filler)
    if not kept.all():
        np.copyto(array, filler, where=~kept)
    return array
