"""Recording each frame's position, velocity and count, and its angles; and the last state."""

import dataclasses
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from jaxprot.engine import _circle, _slots
from jaxprot.engine._memory import Memory
from jaxprot.engine._recorder import Engine, Moment, Record, Recorder, write_frame
from jaxprot.engine._step import Cell, snapshot


@dataclasses.dataclass(frozen=True)
class Frames(Recorder):
    """Positions, velocities and counts. A vector is held as x + iy, so one write moves both."""

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        dtypes = (complex, complex, jnp.int32)
        return Record(None, tuple(jnp.zeros(n_entries, dtype) for dtype in dtypes))

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        def vectors() -> tuple[Array, Array]:
            shot = snapshot(engine.machine.once, moment.before, moment.setting)
            origin, home = moment.origin.T, moment.home.T
            scale = 1 / (moment.friction * _circle.force_unit())
            x, y = (origin[0] + shot.shift_x) * scale, (origin[1] + shot.shift_y) * scale
            velocity = lax.complex(shot.velocity_x * scale, shot.velocity_y * scale)
            return lax.complex(home[0] + x, home[1] + y), velocity

        entries = *engine.machine.if_any(moment.takes_frame, vectors), moment.before.n_alive
        return Record(None, write_frame(engine, record.tables, moment, entries))


@dataclasses.dataclass(frozen=True)
class Angles(Recorder):
    """The first `width` slots at each frame."""

    width: int

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        return Record(None, jnp.zeros((n_entries, self.width), jnp.int32))

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        event, angles = moment.event, _slots.first(engine.machine, moment.angles, self.width)
        # The frame came before the event, which may have overwritten the chosen slot.
        chosen = jnp.arange(self.width)[None] == event.chosen[:, None]
        angles = jnp.where(chosen, event.chosen_angle[:, None], angles)
        return Record(None, write_frame(engine, record.tables, moment, angles))


@dataclasses.dataclass(frozen=True)
class FinalAngles(Angles):
    """The same at the last frame only."""

    def n_entries(self, n_frames: Any) -> int:
        return 1

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        return record

    def finish(
        self, engine: Engine, record: Record, row: Array, cell: Cell, angles: Array, ended: Array
    ) -> Record:
        angles = _slots.first(engine.machine, angles, self.width)
        return Record(None, engine.machine.write_some(record.tables, row, angles, ended))


@dataclasses.dataclass(frozen=True)
class FinalMemory(Recorder):
    """The front, pace and strain at the last frame."""

    def n_entries(self, n_frames: Any) -> int:
        return 1

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        dtypes = (jnp.int32, float, float, float)
        return Record(None, Memory(*(jnp.zeros(n_entries, dtype) for dtype in dtypes)))

    def finish(
        self, engine: Engine, record: Record, row: Array, cell: Cell, angles: Array, ended: Array
    ) -> Record:
        return Record(None, engine.machine.write_some(record.tables, row, cell.memory, ended))
