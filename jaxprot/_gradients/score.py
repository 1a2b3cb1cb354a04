"""A path's score: the derivative of its log likelihood in each parameter.

The log likelihood of a jump process is the sum of the log rates of its events, less the integral of
its total rate. The total needs a sum over filopodia; one picked at random, independently of the
path, stands for them all. So the score stays unbiased, and a step stays O(1).
"""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxprot._laws import Laws
from jaxprot._params import Params, with_fields
from jaxprot.engine import _circle, _random, _rates, _slots, _special
from jaxprot.engine._recorder import Engine, Moment, Record, Recorder, write_frame
from jaxprot.engine._step import CLONE, CREATION, DEATH, MUTANT, Cell, Event, Setting


@dataclasses.dataclass(frozen=True)
class Scores(Recorder):
    """For each of `fields`, the score of the path up to each frame, burn-in included."""

    fields: tuple[str, ...]

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        return Record(*({f: jnp.zeros(n) for f in self.fields} for n in (n_lanes, n_entries)))

    def restart(self, engine: Engine, notes: Any, new: Array, filming: Array, cell: Cell) -> Any:
        return {field: jnp.where(new, 0, score) for field, score in notes.items()}

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        cell, event = moment.before, moment.event
        slot = _random.below(moment.random.probe_word, cell.n_alive)
        probe = jnp.where(
            slot == event.chosen, event.chosen_angle, _slots.read(moment.angles, slot)
        )
        scores, at_frame = {}, {}
        for field, score in record.notes.items():
            slopes = jax.vmap(functools.partial(_slopes, engine.laws, field))
            of_event, of_total = slopes(moment.setting, cell, event, probe)
            at_frame[field] = score - of_total * (cell.frame_time - cell.clock)
            scores[field] = score - of_total * (moment.after.clock - cell.clock) + of_event
        return Record(scores, write_frame(engine, record.tables, moment, at_frame))


def _slopes(
    laws: Laws, field: str, setting: Setting, cell: Cell, event: Event, probe: Array
) -> tuple[Array, Array]:
    """The derivatives in `field` of the log rate of the event, and of the cell's total rate."""
    state = (setting.cue, cell.n_alive, cell.force_x.astype(float), cell.force_y.astype(float))

    def terms(value: Array) -> tuple[Array, Array, Array]:
        params = with_fields(setting.params, **{field: value})
        rates = _rates.rates(laws, params, *state, event.chosen_angle)
        rate = jnp.ones_like(value)
        for kind, own in {
            CREATION: rates.creation,
            DEATH: rates.death,
            CLONE: rates.reproduction * (1 - params.mu),
            MUTANT: rates.reproduction * params.mu,
        }.items():
            rate = jnp.where(event.kind == kind, own, rate)
        where_born = jnp.where(event.kind == MUTANT, _log_mutation_density(laws, params, event), 0)
        reproduction = _rates.rates(laws, params, *state, probe).reproduction
        return jnp.log(rate) + where_born, rates.creation + rates.death + reproduction, reproduction

    value = getattr(setting.params, field)
    (_, _, rate), (of_event, of_total, of_rate) = jax.jvp(terms, (value,), (jnp.ones_like(value),))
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
    k, half_turn = params.mutation_kappa, (event.angle - event.chosen_angle) >> 1
    return jnp.log(_special.von_mises_peak(k)) - 2 * k * _circle.sin(half_turn) ** 2
