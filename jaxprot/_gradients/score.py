"""A path's score: the derivative of its log likelihood in each parameter.

The log likelihood of a jump process is the sum of the log rates of its events, less the integral of
its total rate. The total needs a sum over filopodia; one picked at random, independently of the
path, stands for them all. So the score stays unbiased, and a step stays O(1).
"""

import dataclasses
import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxprot._gradients import dials
from jaxprot._laws import Laws
from jaxprot._params import Params, values_of, with_fields
from jaxprot.engine import _circle, _memory, _random, _rates, _slots, _special
from jaxprot.engine._recorder import Engine, Moment, Record, Recorder, write_frame
from jaxprot.engine._step import CLONE, CREATION, DEATH, MUTANT, Cell, Event, Setting


@dataclasses.dataclass(frozen=True)
class Scores(Recorder):
    """For each dial, the score of the path up to each frame, burn-in included.

    `shapes` has each dial's name, and (periods,) if it has a value for each or else ().
    """

    shapes: tuple[tuple[str, tuple[int, ...]], ...]

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        def zeros(n: int) -> dict[str, Array]:
            return {dial: jnp.zeros((n, *shape)) for dial, shape in self.shapes}

        return Record(zeros(n_lanes), zeros(n_entries))

    def restart(self, engine: Engine, notes: Any, new: Array, filming: Array, cell: Cell) -> Any:
        clear = jax.vmap(lambda new, score: jnp.where(new, 0, score))
        return {dial: clear(new, score) for dial, score in notes.items()}

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        cell, event = moment.before, moment.event
        slot = _random.below(moment.random.probe_word, cell.n_alive)
        probe = jnp.where(
            slot == event.chosen,
            event.chosen_angle,
            _slots.read(engine.machine, moment.angles, slot),
        )
        scores, at_frame = {}, {}
        for dial, score in record.notes.items():
            group, name = dials.parts(dial)
            if group == "habits":
                slopes = jax.vmap(functools.partial(_habit_slopes, name))
                of_event, of_total = slopes(
                    moment.setting.habits, moment.random, cell, event, moment.after
                )
            else:
                slopes = jax.vmap(functools.partial(_slopes, engine.laws, group, name))
                of_event, of_total = slopes(moment.setting, cell, event, probe)
            gains = (
                -of_total * (cell.frame_time - cell.clock),
                of_event - of_total * (moment.after.clock - cell.clock),
            )
            if score.ndim == 2:
                period: Any = moment.cue_period if group == "periods" else moment.period
                now = period[:, None] == jnp.arange(score.shape[1])[None]
                gains = jax.tree.map(lambda gain, now=now: jnp.where(now, gain[:, None], 0), gains)
            at_frame[dial], scores[dial] = score + gains[0], score + gains[1]
        return Record(scores, write_frame(engine, record.tables, moment, at_frame))


def _slopes(
    laws: Laws, group: str, name: str, setting: Setting, cell: Cell, event: Event, probe: Array
) -> tuple[Array, Array]:
    """The derivatives in a dial of the log rate of the event, and of the cell's total rate."""
    state = (cell.n_alive, cell.force_x.astype(float), cell.force_y.astype(float))

    def terms(change: Array) -> tuple[Array, Array, Array]:
        params, cue = setting.params, setting.cue
        if group == "params":
            params = with_fields(params, **{name: values_of(params)[name] + change})
        elif cue and name == "kappas":
            cue = cue._replace(kappa=cue.kappa + change)
        elif cue:
            cue = cue._replace(turn=change)
        rates = _rates.rates(laws, params, cue, *state, event.chosen_angle)
        rate = jnp.ones_like(change)
        for kind, own in {
            CREATION: rates.creation,
            DEATH: rates.death,
            CLONE: rates.reproduction * (1 - params.mu),
            MUTANT: rates.reproduction * params.mu,
        }.items():
            rate = jnp.where(event.kind == kind, own, rate)
        where_born = jnp.where(event.kind == MUTANT, _log_mutation_density(laws, params, event), 0)
        reproduction = _rates.rates(laws, params, cue, *state, probe).reproduction
        return jnp.log(rate) + where_born, rates.creation + rates.death + reproduction, reproduction

    zero = jnp.zeros_like(cell.clock)
    (_, _, rate), (of_event, of_total, of_rate) = jax.jvp(terms, (zero,), (zero + 1,))
    if laws.reproduction:
        # No path shows what events would do that a change in the parameter first makes possible.
        of_total = jnp.where((rate == 0) & (abs(of_rate) > 1e-20), jnp.nan, of_total)
    return of_event, of_total


def _log_mutation_density(laws: Laws, params: Params, event: Event) -> Any:
    if laws.mutation_log_density:
        angles = map(_circle.to_radians, (event.angle, event.chosen_angle))
        return jnp.asarray(laws.mutation_log_density(*angles, params), float)
    if laws.mutation:
        return 0.0
    kappa, turn = params.mutation_kappa, event.angle - event.chosen_angle
    return jnp.log(_special.von_mises_peak(kappa)) + _special.von_mises_exponent(kappa, turn)


def _habit_slopes(
    name: str, habits: Any, random: Any, before: Cell, event: Any, after: Any
) -> tuple[Array, Array]:
    """Likewise in one of the habits."""
    zero = jnp.zeros_like(before.clock)
    if name == "swing_rate":
        return jnp.where(event.new_pace, 1 / habits.swing_rate, 0), zero + 1
    if name == "turning":
        # Each wait turns the front by a normal number, whose variance is in proportion to this.
        waited = (after.clock > before.clock) & (habits.polarity > 0)
        return jnp.where(waited, (random.normals[0] ** 2 - 1) / (2 * habits.turning), 0), zero

    def log_density(value: Array) -> Array:
        own, angle = habits._replace(**{name: value}), _circle.to_radians(event.angle)
        from_front = _circle.to_radians(event.angle - after.memory.front)
        about_cue = _wrapped_normal(angle - own.cue, zero + math.exp(-(_memory.CUE_SCATTER**2) / 2))
        about_front = _wrapped_normal(from_front, own.polarity)
        return jnp.log(own.steering * about_cue + (1 - own.steering) * about_front)

    slope = jax.jvp(log_density, (getattr(habits, name),), (zero + 1,))[1]
    return jnp.where(event.kind == CREATION, slope, 0), zero


def _wrapped_normal(turn: Array, mean_cosine: Array) -> Array:
    """The density: by its Fourier series where it is wide, and by its images where narrow."""
    series = 1 + 2 * sum(mean_cosine ** (n * n) * jnp.cos(n * turn) for n in range(1, 6))
    wide = mean_cosine < 0.5
    variance = -2 * jnp.log(jnp.where(wide, 0.5, mean_cosine))
    turn -= 2 * math.pi * jnp.round(turn / (2 * math.pi))
    images = sum(jnp.exp(-((turn + 2 * math.pi * n) ** 2) / (2 * variance)) for n in (-1, 0, 1))
    return jnp.where(wide, series / (2 * math.pi), images / jnp.sqrt(2 * math.pi * variance))
