"""Each lane's place among some periods: the chemical gradient's, or the parameters'."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32

from jaxprot._params import Params, with_fields
from jaxprot.engine import _circle
from jaxprot.engine._inputs import Changes, Inputs, Periods, own_row, row_of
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
    schedule: Schedule | None, periods: Periods | Changes, row: Array, new: Array, films: Array
) -> Schedule:
    """The first period lasts through the burn-in, and its duration counts from time 0."""
    assert schedule is not None
    period = jnp.where(new, 0, schedule.period)
    waiting = jnp.where(new, _NEVER, schedule.switch_time)
    switch_time = jnp.where(films, _duration(periods, row, period), waiting)
    return Schedule(period, switch_time, jnp.where(new | films, 0, schedule.switch_time_error))


def cue(schedule: Schedule, periods: Periods, row: Array) -> Cue:
    angle, kappa = (table[row_of(table, row), schedule.period] for table in periods[:2])
    return Cue(_circle.from_radians(angle), kappa)


def in_force(schedule: Schedule | None, inputs: Inputs, row: Array) -> tuple[Params, Any, Any]:
    """Each lane's parameters, habits and mobility."""
    params, habits = jax.tree.map(lambda each: own_row(each, row), (inputs.params, inputs.habits))
    if inputs.changes is None or schedule is None:
        return params, habits, None
    changed, later, mobility = jax.tree.map(
        lambda table: table[row_of(table, row), schedule.period], inputs.changes[:3]
    )
    return with_fields(params, **changed), later or habits, mobility


def next_switch(cue: Schedule | None, changes: Schedule | None) -> Array | None:
    if cue and changes:
        return jnp.minimum(cue.switch_time, changes.switch_time)
    return (only := cue or changes) and only.switch_time


def moved_to(schedule: Schedule, periods: Periods | Changes, row: Array, clock: Array) -> Schedule:
    """A step stops at a switch, so it passes at most one."""
    switched: Bool[Array, " lanes"] = clock >= schedule.switch_time
    period = schedule.period + switched
    later = jnp.where(switched, _duration(periods, row, period), 0)
    return schedule._replace(period=period, switch_time=schedule.switch_time + later)


def rebase(schedule: Schedule, clock: Array) -> Schedule:
    time, error = add_with_error(schedule.switch_time, schedule.switch_time_error - clock)
    return Schedule(schedule.period, jnp.maximum(time, 0), error)


def _duration(periods: Periods | Changes, row: Array, period: Array) -> Array:
    return jnp.minimum(periods.durations[row_of(periods.durations, row), period], _NEVER)
