"""Each lane's place among some periods: the chemical gradient's, or the parameters'."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32

from jaxprot._fields import FIELDS
from jaxprot._params import Params, from_values, values_of
from jaxprot.engine import _circle
from jaxprot.engine._inputs import Changes, Inputs, Periods
from jaxprot.engine._machine import Machine
from jaxprot.engine._rates import Cue
from jaxprot.engine._sums import add_with_error

_NEVER = 1e37


class Schedule(NamedTuple):
    period: Int32[Array, " lanes"]
    switch_time: Float[Array, " lanes"]  # on the cell's own clock
    switch_time_error: Float[Array, " lanes"]


def blank(n_lanes: int) -> Schedule:
    return Schedule(jnp.zeros(n_lanes, jnp.int32), jnp.full(n_lanes, _NEVER), jnp.zeros(n_lanes))


def restart(
    machine: Machine,
    schedule: Schedule | None,
    periods: Periods | Changes,
    row: Array,
    new: Array,
    films: Array,
) -> Schedule:
    """The first period lasts through the burn-in, and its duration counts from time 0."""
    assert schedule is not None
    period = jnp.where(new, 0, schedule.period)
    waiting = jnp.where(new, _NEVER, schedule.switch_time)
    switch_time = jnp.where(films, _duration(machine, periods, row, period), waiting)
    return Schedule(period, switch_time, jnp.where(new | films, 0, schedule.switch_time_error))


def cue(machine: Machine, schedule: Schedule, periods: Periods, row: Array) -> Cue:
    angle, kappa = (machine.own_row(table, row, schedule.period) for table in periods[:2])
    return Cue(_circle.from_radians(angle), kappa)


def in_force(
    machine: Machine, schedule: Schedule | None, inputs: Inputs, row: Array, own_laws: bool
) -> tuple[Params, Any, Any]:
    """Each lane's parameters, habits and mobility. It reads no array that a step would not use."""

    def now(table: Array) -> Array:
        if schedule is None or table.ndim == 1:
            return machine.own_row(table, row)
        return machine.own_row(table, row, schedule.period)

    changed, habits, mobility = inputs.changes[:3] if inputs.changes else ({}, None, None)
    values = {
        name: now(table) if own_laws or name in FIELDS else jnp.zeros(len(row))
        for name, table in (values_of(inputs.params) | changed).items()
    }
    habits, mobility = jax.tree.map(now, (habits or inputs.habits, mobility))
    return from_values(values), habits, mobility


def next_switch(cue: Schedule | None, changes: Schedule | None) -> Array | None:
    if cue and changes:
        return jnp.minimum(cue.switch_time, changes.switch_time)
    return (only := cue or changes) and only.switch_time


def moved_to(
    machine: Machine, schedule: Schedule, periods: Periods | Changes, row: Array, clock: Array
) -> Schedule:
    """A step stops at a switch, so it passes at most one."""
    switched: Bool[Array, " lanes"] = clock >= schedule.switch_time
    period = schedule.period + switched
    later = jnp.where(switched, _duration(machine, periods, row, period), 0)
    return schedule._replace(period=period, switch_time=schedule.switch_time + later)


def rebase(schedule: Schedule, clock: Array) -> Schedule:
    time, error = add_with_error(schedule.switch_time, schedule.switch_time_error - clock)
    return Schedule(schedule.period, jnp.maximum(time, 0), error)


def _duration(machine: Machine, periods: Periods | Changes, row: Array, period: Array) -> Array:
    return jnp.minimum(machine.own_row(periods.durations, row, period), _NEVER)
