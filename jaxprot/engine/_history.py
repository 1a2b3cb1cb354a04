"""Recording every event, with the family tree."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from jaxprot.engine import _circle
from jaxprot.engine._recorder import Engine, Moment, Record, Recorder
from jaxprot.engine._step import CREATION, DEATH, NOTHING, Cell
from jaxprot.engine._sums import add_with_error


class _Notes(NamedTuple):
    names: Int32[Array, "lanes slots"]  # the number of the filopodium in each slot
    n_named: Int32[Array, " lanes"]
    time: Float[Array, " lanes"]
    time_error: Float[Array, " lanes"]


@dataclasses.dataclass(frozen=True)
class Events(Recorder):
    """The fields of a `History`, for a cell's first `room` events."""

    room: int

    def n_entries(self, n_frames: Any) -> int:
        return self.room

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        names, clock = jnp.zeros((n_lanes, n_slots), jnp.int32), jnp.zeros(n_lanes)
        dtypes = (float, jnp.int32, jnp.int32, jnp.int32, float)
        tables = tuple(jnp.zeros(n_entries, dtype) for dtype in dtypes)
        return Record(_Notes(names, names[:, 0], clock, clock), tables)

    def restart(self, notes: _Notes, new: Array, filming: Array, cell: Cell) -> _Notes:
        in_order = jnp.arange(notes.names.shape[1], dtype=jnp.int32)[None]
        return _Notes(
            names=jnp.where(filming[:, None], in_order, notes.names),
            n_named=jnp.where(filming, cell.n_alive, notes.n_named),
            time=jnp.where(filming, 0, notes.time),
            time_error=jnp.where(filming, 0, notes.time_error),
        )

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        notes, event, before = record.notes, moment.event, moment.before
        n_lanes, n_slots = notes.names.shape
        names, first = notes.names.ravel(), n_slots * jnp.arange(n_lanes, dtype=jnp.int32)
        chosen, last = (
            names[first + jnp.maximum(s, 0)] for s in (event.chosen, before.n_alive - 1)
        )
        died, happened = event.kind == DEATH, event.kind != NOTHING
        time, error = add_with_error(
            notes.time, moment.after.clock - before.clock + notes.time_error
        )
        entries = (
            time,
            event.kind,
            jnp.where(died, chosen, notes.n_named),
            jnp.where(died | (event.kind == CREATION), -1, chosen),
            _circle.to_radians(event.angle),
        )
        wanted = moment.filming & happened & (before.n_events < self.room)
        places = moment.row * self.room + before.n_events
        names = engine.machine.write(
            names, first + event.slot, jnp.where(died, last, notes.n_named)
        )
        return Record(
            _Notes(
                names.reshape(n_lanes, n_slots), notes.n_named + (happened & ~died), time, error
            ),
            engine.machine.write_some(record.tables, places, entries, wanted),
        )
