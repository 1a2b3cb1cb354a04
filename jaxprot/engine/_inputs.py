"""What the engine is given and what it gives back, as plain arrays."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32, UInt32

from jaxprot._fields import FIELDS, in_range
from jaxprot._params import Params
from jaxprot.engine._memory import Habits


class Periods(NamedTuple):
    """The chemical gradient."""

    angles: Float[Array, "rows periods"]
    kappas: Float[Array, "rows periods"]
    durations: Float[Array, "rows periods"]  # the first from time 0; the last is infinite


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
    habits: Habits | None = None  # one value for each cell


class Outcome(NamedTuple):
    """What the engine wrote, with a first axis of cells. Only `status` is sure to be filled."""

    status: Int32[Array, " cells"]
    n_events: Int32[Array, " cells"]
    records: tuple[Any, ...]  # each recorder's tables


def row_of(array: Array, cell: Array) -> Array:
    """The index of a cell's row in an array whose first axis is `rows`."""
    return jnp.clip(cell, 0, array.shape[0] - 1)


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
    for name in FIELDS:
        valid &= in_range(name, getattr(inputs.params, name))[0]
    if inputs.periods is not None:
        angles, kappas, durations = inputs.periods
        valid &= jnp.all(jnp.isfinite(angles) & in_range("kappa", kappas)[0] & (durations >= 0), 1)
    return valid
