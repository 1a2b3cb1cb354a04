"""Each lane's place among the periods of the chemical gradient."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32

from jaxprot.engine import _circle
from jaxprot.engine._inputs import Periods, row_of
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
    schedule: Schedule | None, periods: Periods, row: Array, new: Array, films: Array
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


def moved_to(schedule: Schedule, periods: Periods, row: Array, clock: Array) -> Schedule:
    """A step stops at a switch, so it passes at most one."""
    switched: Bool[Array, " lanes"] = clock >= schedule.switch_time
    period = schedule.period + switched
    later = jnp.where(switched, _duration(periods, row, period), 0)
    return schedule._replace(period=period, switch_time=schedule.switch_time + later)


def rebase(schedule: Schedule, clock: Array) -> Schedule:
    time, error = add_with_error(schedule.switch_time, schedule.switch_time_error - clock)
    return Schedule(schedule.period, jnp.maximum(time, 0), error)


def _duration(periods: Periods, row: Array, period: Array) -> Array:
    return jnp.minimum(periods.durations[row_of(periods.durations, row), period], _NEVER)
