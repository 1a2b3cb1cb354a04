"""Recording every event, with the family tree."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int32

from jaxprot.engine import _circle, _slots
from jaxprot.engine._recorder import Engine, Moment, Record, Recorder
from jaxprot.engine._step import CREATION, DEATH, NOTHING, Cell
from jaxprot.engine._sums import add_with_error

_USUAL_ROOM = 1024


class _Notes(NamedTuple):
    names: _slots.Slots  # the number of the filopodium in each slot
    n_named: Int32[Array, " lanes"]
    time: Float[Array, " lanes"]
    time_error: Float[Array, " lanes"]


@dataclasses.dataclass(frozen=True)
class Events(Recorder):
    """The fields of a `History`, for a cell's first `room` events."""

    room: int

    def n_entries(self, n_frames: Any) -> int:
        return self.room

    def of_any_size(self) -> "Events":
        return Events(_USUAL_ROOM)

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        names, clock = jnp.zeros(n_lanes * n_slots, jnp.int32), jnp.zeros(n_lanes)
        dtypes = (float, jnp.int32, jnp.int32, jnp.int32, float)
        tables = tuple(jnp.zeros(n_entries, dtype) for dtype in dtypes)
        return Record(_Notes(names, names[:n_lanes], clock, clock), tables)

    def restart(
        self, engine: Engine, notes: _Notes, new: Array, filming: Array, cell: Cell
    ) -> _Notes:
        present = jnp.where(filming, cell.n_alive, 0)
        return _Notes(
            names=_slots.fill(
                engine.machine, notes.names, present, lambda slot: 0 * present + slot
            ),
            n_named=jnp.where(filming, cell.n_alive, notes.n_named),
            time=jnp.where(filming, 0, notes.time),
            time_error=jnp.where(filming, 0, notes.time_error),
        )

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        notes, event, before = record.notes, moment.event, moment.before
        died, happened = event.kind == DEATH, event.kind != NOTHING
        # A dead filopodium's number changes places with the last one's, so it can still be read.
        last = jnp.where(died, before.n_alive - 1, event.slot)
        moved = [_slots.read(engine.machine, notes.names, slot) for slot in (last, event.slot)]
        names = engine.machine.write(
            notes.names,
            jnp.concatenate([_slots.places(event.slot), _slots.places(last)]),
            jnp.concatenate([jnp.where(died, name, notes.n_named) for name in moved]),
        )
        chosen = _slots.read(engine.machine, names, jnp.where(died, last, event.chosen))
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
        wanted = moment.filming & happened & (before.n_events < moment.stride)
        places = moment.row * moment.stride + before.n_events
        return Record(
            _Notes(names, notes.n_named + (happened & ~died), time, error),
            engine.machine.write_some(record.tables, places, entries, wanted),
        )
