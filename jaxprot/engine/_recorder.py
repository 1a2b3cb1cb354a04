"""Recorders watch the steps and write tables. None changes a path; one left out costs nothing."""

import dataclasses
from typing import Any, NamedTuple

from jaxtyping import Array, Bool, Float, Int32

from jaxprot._laws import Laws
from jaxprot.engine._machine import Machine
from jaxprot.engine._slots import Slots
from jaxprot.engine._step import Cell, Draw, Event, Setting


class Engine(NamedTuple):
    """All that a compiled loop is specialised to, besides shapes."""

    machine: Machine
    laws: Laws
    recorders: tuple["Recorder", ...]


class Moment(NamedTuple):
    """One step of every lane."""

    stride: Int32[Array, ""]  # how many entries each cell has in this recorder's tables
    row: Int32[Array, " lanes"]
    filming: Bool[Array, " lanes"]  # past the burn-in
    origin: Float[Array, "lanes 2"]  # what the cell's shift is counted from
    home: Float[Array, "lanes 2"]  # where the cell was at time 0
    friction: Float[Array, " lanes"]  # before any change; it turns a shift into a length
    cue_period: Int32[Array, " lanes"] | None
    period: Int32[Array, " lanes"] | None  # of the parameters
    angles: Slots  # after the event
    setting: Setting
    random: Draw
    before: Cell
    event: Event
    after: Cell

    @property
    def takes_frame(self) -> Bool[Array, " lanes"]:
        return self.event.passed_frame & self.filming


class Record(NamedTuple):
    """A recorder's state."""

    notes: Any  # for each lane, a number or `Slots`
    tables: Any  # each cell's entries in turn, along the first axis


@dataclasses.dataclass(frozen=True)
class Recorder:
    """The hooks; all but `blank` are optional."""

    def n_entries(self, n_frames: Any) -> Any:
        """How many entries of a table each cell has."""
        return n_frames

    def of_any_size(self) -> "Recorder":
        """The same, less whatever only sets that number, so that one compilation serves all."""
        return self

    def blank(self, n_entries: int, n_lanes: int, n_slots: int) -> Record:
        raise NotImplementedError

    def restart(self, engine: Engine, notes: Any, new: Array, filming: Array, cell: Cell) -> Any:
        """Some lanes have a `new` cell, and some are `filming` from now, which is their time 0."""
        return notes

    def observe(self, engine: Engine, record: Record, moment: Moment) -> Record:
        return record

    def finish(
        self, engine: Engine, record: Record, row: Array, cell: Cell, angles: Array, ended: Array
    ) -> Record:
        """The cells of some lanes have `ended`."""
        return record


def write_frame(engine: Engine, tables: Any, moment: Moment, entries: Any) -> Any:
    """Write the entries of the lanes that passed a frame in this step."""
    places = moment.row * moment.stride + moment.before.frame
    return engine.machine.write_some(tables, places, entries, moment.takes_frame)
