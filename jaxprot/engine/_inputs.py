"""What the engine is given and what it gives back, as plain arrays."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32, UInt32

from jaxprot._fields import FINITE, in_range
from jaxprot._params import Params, values_of
from jaxprot.engine._memory import Habits, Memory


class Periods(NamedTuple):
    """The chemical gradient."""

    angles: Float[Array, "rows periods"]
    kappas: Float[Array, "rows periods"]
    durations: Float[Array, "rows periods"]  # the first from time 0; the last is infinite


class Changes(NamedTuple):
    """What changes at given times. Each value is (cells, periods), from before any change."""

    params: dict[str, Array]
    habits: Habits | None
    mobility: Array | None  # the first period's friction over each period's
    durations: Float[Array, "rows periods"]  # as in `Periods`


class Traits(NamedTuple):
    """Each cell's own standard normal numbers, but for the axis."""

    speed: Any
    tempo: Any
    axis: Any  # twice its angle, in radians
    wobble: Any  # (cells, 2), in a cell that goes on from a state; else None


class Looks(NamedTuple):
    """The additions that act on a finished path, for each cell; None for one that is off."""

    speed: Any  # a factor
    anisotropy: Any
    wobble: Any  # before that factor
    wobble_time: Any


class Inputs(NamedTuple):
    """Arrays whose first axis is `rows` have one row for each cell, or one row for all."""

    params: Params  # each field has one value for each cell
    streams: UInt32[Array, "cells 2"]
    burn_in: Float[Array, " cells"]
    gaps: Float[Array, "rows frames"]  # from time 0 or the previous frame; NaN after a cell's last
    n_frames: Int32[Array, " rows"]
    start_angles: Float[Array, "rows slots"]  # the live ones first
    n_start_angles: Int32[Array, " rows"]
    start_positions: Float[Array, "rows 2"]
    periods: Periods | None
    # These have one value for each cell.
    habits: Habits | None = None
    memory: Memory | None = None  # at the start, if there are habits
    changes: Changes | None = None
    traits: Traits | None = None
    looks: Looks | None = None

    def for_the_loop(self) -> "Inputs":
        return self._replace(traits=None, looks=None)


class Outcome(NamedTuple):
    """What the engine wrote, with a first axis of cells. Only `status` is sure to be filled."""

    status: Int32[Array, " cells"]
    n_events: Int32[Array, " cells"]
    records: tuple[Any, ...]  # each recorder's tables


def valid_cells(inputs: Inputs) -> Bool[Array, " cells"]:
    """Which cells have inputs in range: under `jit` nothing has checked them yet."""
    present = ~jnp.isnan(inputs.gaps)
    valid = (
        in_range("burn_in", inputs.burn_in)[0]
        & present[:, 0]
        & jnp.all(~present | in_range("times", inputs.gaps)[0], axis=1)
        & jnp.all(present[:, :-1] | ~present[:, 1:], axis=1)
        & ~jnp.any(jnp.isinf(inputs.start_angles), axis=1)
        & jnp.all(jnp.isfinite(inputs.start_positions), axis=1)
    )
    for name, value in values_of(inputs.params).items():
        valid &= in_range(name, value, FINITE)[0]
    if inputs.changes is not None:
        valid &= jnp.all(inputs.changes.durations >= 0, axis=1)
        for name, values in inputs.changes.params.items():
            valid &= jnp.all(in_range(name, values, FINITE)[0], axis=1)
    if inputs.periods is not None:
        angles, kappas, durations = inputs.periods
        valid &= jnp.all(jnp.isfinite(angles) & in_range("kappa", kappas)[0] & (durations >= 0), 1)
    return valid
