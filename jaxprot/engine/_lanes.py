"""Many uneven cells on a fixed number of lanes.

A lane holds one cell. All lanes take a block of steps together, under `lax.scan` and `vmap`.
Between blocks, a lane whose cell has finished is handed the next one in the queue.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int32

from jaxprot._laws import Laws
from jaxprot.engine import _circle, _mutation, _schedule, _slots, _step
from jaxprot.engine._inputs import Inputs, Outcome
from jaxprot.engine._machine import Machine
from jaxprot.engine._memory import Memory, scatter_for
from jaxprot.engine._recorder import Engine, Moment, Record
from jaxprot.engine._run import Status
from jaxprot.engine._step import Cell
from jaxprot.engine._sums import add_with_error

BLOCK = 32
MAX_STEPS = 2**32 // _step.WORDS_PER_STEP - BLOCK
IDLE = -1
_BURN_IN_FRAME = -1


class Lane(NamedTuple):
    """A cell, with the totals that its short-range clock and shift are counted from."""

    cell: Cell
    angles: _slots.Slots
    row: Int32[Array, ""]  # which cell of the inputs, or IDLE
    n_steps: Int32[Array, ""]
    end_frame: Int32[Array, ""]  # 0 during the burn-in
    origin: Float[Array, "2"]
    origin_error: Float[Array, "2"]
    frame_time_error: Float[Array, ""]
    schedule: _schedule.Schedule | None  # of the cue
    changes: _schedule.Schedule | None  # of the parameters


class Orders(NamedTuple):
    """What to do with the inputs. None of these values needs a new compilation."""

    queue: Int32[Array, " cells"]  # the rows to run, in order
    n_queued: Int32[Array, ""]
    gap_stride: Int32[Array, ""]  # from one cell's gaps to the next's, or 0 if all share them
    strides: Int32[Array, " recorders"]  # likewise in each recorder's tables
    capacity: Int32[Array, ""]  # above this many filopodia a cell overflows,
    will_make_room: Bool[Array, ""]  # and then either waits or fails
    max_steps: Int32[Array, ""]


class Work(NamedTuple):
    """A simulation under way."""

    lanes: Lane
    n_started: Int32[Array, ""]
    n_events: Int32[Array, " cells"]
    status: Int32[Array, " cells"]
    records: tuple[Record, ...]


def slots_for(capacity: int) -> int:
    """Overflow is noticed between blocks, so there are spare slots for what one block can add."""
    return capacity + BLOCK + 1


def begin(engine: Engine, inputs: Inputs, sizes: tuple[int, ...], n_slots: int) -> Work:
    """All lanes idle, and nothing recorded in tables of these sizes."""
    n_lanes, n_cells = engine.machine.n_lanes, len(inputs.streams)
    whole, real = jnp.zeros(n_lanes, jnp.int32), jnp.zeros(n_lanes)
    force, pair = jnp.zeros(n_lanes, int), jnp.zeros((n_lanes, 2))
    lawful = None if engine.laws == Laws() else jnp.ones(n_lanes, bool)
    memory = inputs.habits and Memory(whole, real, real, real)
    cells = Cell(whole, force, force, real, real, real, whole, real, whole, lawful, memory)
    angles = jnp.zeros(n_lanes * n_slots, jnp.int32)
    cue, changes = (each and _schedule.blank(n_lanes) for each in (inputs.periods, inputs.changes))
    return Work(
        lanes=Lane(cells, angles, whole + IDLE, whole, whole, pair, pair, real, cue, changes),
        n_started=jnp.int32(0),
        n_events=jnp.zeros(n_cells, jnp.int32),
        status=jnp.zeros(n_cells, jnp.int32),
        records=tuple(
            recorder.blank(size, n_lanes, n_slots)
            for recorder, size in zip(engine.recorders, sizes, strict=True)
        ),
    )


def overflowing(orders: Orders, work: Work) -> Bool[Array, " lanes"]:
    """Lanes that cannot take another block."""
    return (work.lanes.row != IDLE) & (work.lanes.cell.n_alive > orders.capacity)


def enlarge(work: Work, n_slots: int) -> Work:
    """The same work with more room for filopodia."""
    n_lanes = len(work.lanes.row)

    def widen(array: Array) -> Array:
        return _slots.widened(array, n_slots * n_lanes) if len(array) > n_lanes else array

    return work._replace(
        lanes=work.lanes._replace(angles=widen(work.lanes.angles)),
        records=tuple(Record(jax.tree.map(widen, notes), tables) for notes, tables in work.records),
    )


def advance(engine: Engine, inputs: Inputs, orders: Orders, work: Work) -> Work:
    """One block of steps."""
    work = _start_cells(engine, inputs, orders, work)
    work = _take_steps(engine, inputs, orders, work)
    return _release_cells(engine, orders, work)


def outcome(work: Work, n_cells: int, strides: Sequence[int]) -> Outcome:
    """The first cells' tables, cell by cell, as JAX or NumPy arrays like those of `work`."""

    def by_cell(tables: Any, n: int) -> Any:
        return jax.tree.map(lambda t: t[: n_cells * n].reshape(n_cells, n, *t.shape[1:]), tables)

    records = tuple(by_cell(each.tables, n) for each, n in zip(work.records, strides, strict=True))
    return Outcome(work.status[:n_cells], work.n_events[:n_cells], records)


def _where(condition: Bool[Array, " lanes"], new: Any, old: Array) -> Array:
    return jnp.where(condition.reshape(-1, *[1] * (old.ndim - 1)), new, old)


def _start_cells(engine: Engine, inputs: Inputs, orders: Orders, work: Work) -> Work:
    """Hand idle lanes the next cells, and set the clock of those that have burnt in to zero."""
    machine, lanes = engine.machine, work.lanes
    idle = lanes.row == IDLE
    place = work.n_started + machine.rank(idle)
    new = idle & (place < orders.n_queued)
    row = jnp.where(new, machine.own_row(orders.queue, place), lanes.row)
    lanes = _populate(machine, inputs, lanes._replace(row=row), new)
    cell, burn_in = lanes.cell, machine.own_row(inputs.burn_in, row)

    burns = new & (burn_in > 0)
    films = (new & ~burns) | (~idle & (lanes.end_frame == 0) & (cell.frame == 0))
    reset = burns | films
    first_gap = machine.pick(inputs.gaps.ravel(), row * orders.gap_stride)
    cell = cell._replace(
        frame=jnp.where(burns, _BURN_IN_FRAME, jnp.where(films, 0, cell.frame)),
        frame_time=jnp.where(burns, burn_in, jnp.where(films, first_gap, cell.frame_time)),
        n_events=jnp.where(reset, 0, cell.n_events),
        lawful=None if cell.lawful is None else cell.lawful | new,
        memory=jax.tree.map(
            lambda first, now: jnp.where(new, machine.own_row(first, row), now),
            inputs.memory,
            cell.memory,
        ),
    )
    lanes = Lane(
        cell=cell,
        angles=lanes.angles,
        row=row,
        n_steps=jnp.where(new, 0, lanes.n_steps),
        end_frame=jnp.where(
            burns, 0, jnp.where(films, machine.own_row(inputs.n_frames, row), lanes.end_frame)
        ),
        origin=_where(reset, 0, lanes.origin),
        origin_error=_where(reset, 0, lanes.origin_error),
        frame_time_error=jnp.where(reset, 0, lanes.frame_time_error),
        schedule=inputs.periods
        and _schedule.restart(machine, lanes.schedule, inputs.periods, row, new, films),
        changes=inputs.changes
        and _schedule.restart(machine, lanes.changes, inputs.changes, row, new, films),
    )
    return work._replace(
        lanes=lanes,
        n_started=work.n_started + jnp.sum(new, dtype=jnp.int32),
        records=tuple(
            Record(recorder.restart(engine, record.notes, new, films, cell), record.tables)
            for recorder, record in zip(engine.recorders, work.records, strict=True)
        ),
    )


def _populate(machine: Machine, inputs: Inputs, lanes: Lane, new: Bool[Array, " lanes"]) -> Lane:
    """Give new cells their starting filopodia; an idle lane has none."""
    if inputs.start_angles.size == 0:
        return lanes
    counts = jnp.where(new, machine.own_row(inputs.n_start_angles, lanes.row), 0)

    def angles_in(slot: Array) -> Array:
        return _circle.from_radians(machine.own_row(inputs.start_angles, lanes.row, slot))

    def add_pull(slot: Array, force: Array) -> Array:
        return force + jnp.where((slot < counts)[None], jnp.stack(_circle.pull(angles_in(slot))), 0)

    cell = lanes.cell
    x, y = lax.fori_loop(0, counts.max(), add_pull, jnp.stack([cell.force_x, cell.force_y]))
    return lanes._replace(
        cell=cell._replace(n_alive=cell.n_alive + counts, force_x=x, force_y=y),
        angles=_slots.fill(machine, lanes.angles, counts, angles_in),
    )


def _take_steps(engine: Engine, inputs: Inputs, orders: Orders, work: Work) -> Work:
    """A cell whose parameters change waits there for the next block, which reads them anew."""
    machine, lanes, row, changes = engine.machine, work.lanes, work.lanes.row, work.lanes.changes
    params, habits, mobility = _schedule.in_force(
        machine, changes, inputs, row, engine.laws != Laws()
    )
    scatter = habits and scatter_for(habits.polarity)
    proposals = jax.tree.map(machine.once, jax.vmap(_mutation.proposal)(params.mutation_kappa))
    steps = (lanes.n_steps[None, :] + jnp.arange(BLOCK, dtype=jnp.int32)[:, None]).astype("uint32")
    draw = jax.vmap(functools.partial(_step.draw, machine.once, habits is not None))
    streams = tuple(machine.once(machine.own_row(inputs.streams, row, word)) for word in (0, 1))
    draws = jax.vmap(draw, (None, 0, None))(streams, steps, proposals)
    placing: Any = (row, lanes.end_frame > 0, lanes.origin)
    placing += (
        machine.own_row(inputs.start_positions, row),
        machine.own_row(inputs.params.friction, row),
    )
    n_lanes, strides = machine.n_lanes, list(orders.strides)
    first_gap = row * orders.gap_stride

    def step_all(carry: Any, random: _step.Draw) -> tuple[Any, None]:
        cells, angles, schedule, records = carry

        def step_one(cell: Cell, lane: Array, *rest: Any) -> Any:
            def angle_in(slot: Array) -> Array:
                return machine.pick(angles, slot * n_lanes + lane)

            return _step.step(machine.once, engine.laws, cell, angle_in, *rest)

        setting = _step.Setting(
            params=params,
            mutation_bound=proposals.bound,
            frames_left=lanes.end_frame - cells.frame,
            next_gap=machine.pick(inputs.gaps.ravel(), first_gap + cells.frame + 1),
            cue=inputs.periods and _schedule.cue(machine, schedule, inputs.periods, row),
            switch_time=_schedule.next_switch(schedule, changes),
            habits=habits,
            scatter=scatter,
            mobility=mobility,
        )
        after, event = jax.vmap(step_one)(
            cells, jnp.arange(n_lanes, dtype=jnp.int32), random, setting
        )
        angles = machine.write(angles, _slots.places(event.slot), event.content)
        periods = (schedule and schedule.period, changes and changes.period)
        moment: Any = (*placing, *periods, angles, setting, random, cells, event, after)
        records = tuple(
            recorder.observe(engine, record, Moment(stride, *moment))
            for recorder, record, stride in zip(engine.recorders, records, strides, strict=True)
        )
        schedule = inputs.periods and _schedule.moved_to(
            machine, schedule, inputs.periods, row, after.clock
        )
        return (after, angles, schedule, records), None

    cells = lanes.cell
    if cells.lawful is not None:
        # This is always true, but uses the values that the laws leave idle; see `as_one_kernel`.
        cells = cells._replace(lawful=cells.lawful & (sum(jax.tree.leaves(params)) != -jnp.inf))
    carry = (cells, lanes.angles, lanes.schedule, work.records)
    (cells, angles, schedule, records), _ = lax.scan(step_all, carry, draws)
    if changes and inputs.changes:
        changes = _schedule.moved_to(machine, changes, inputs.changes, row, cells.clock)
    lanes = lanes._replace(cell=cells, angles=angles, schedule=schedule, changes=changes)
    return work._replace(lanes=_rebase(lanes), records=records)


def _rebase(lanes: Lane) -> Lane:
    """Count each cell's clock and shift from now, so that float32 holds over any duration."""
    cell = lanes.cell
    shift = jnp.stack([cell.shift_x, cell.shift_y], axis=1)
    origin, origin_error = add_with_error(lanes.origin, shift + lanes.origin_error)
    frame_time, time_error = add_with_error(cell.frame_time, lanes.frame_time_error - cell.clock)
    zero = jnp.zeros_like(cell.clock)
    return lanes._replace(
        cell=cell._replace(
            shift_x=zero, shift_y=zero, clock=zero, frame_time=jnp.maximum(frame_time, 0)
        ),
        n_steps=lanes.n_steps + BLOCK,
        origin=origin,
        origin_error=origin_error,
        frame_time_error=time_error,
        schedule=lanes.schedule and _schedule.rebase(lanes.schedule, cell.clock),
        changes=lanes.changes and _schedule.rebase(lanes.changes, cell.clock),
    )


def _release_cells(engine: Engine, orders: Orders, work: Work) -> Work:
    """Note the outcome of each cell that has finished or failed, and free its lane."""
    lanes, cell = work.lanes, work.lanes.cell
    overflow = overflowing(orders, work)
    done = (lanes.end_frame > 0) & (cell.frame == lanes.end_frame)
    status = jnp.where(done, Status.OK.value, Status.TOO_LONG.value)
    status = jnp.where(overflow, Status.OVERFLOW.value, status)
    ended = jnp.where(overflow, ~orders.will_make_room, done | (lanes.n_steps > orders.max_steps))
    if cell.lawful is not None:
        status, ended = jnp.where(cell.lawful, status, Status.BAD_LAW.value), ended | ~cell.lawful
    ended &= lanes.row != IDLE
    n_events, status = engine.machine.write_some(
        (work.n_events, work.status), lanes.row, (cell.n_events, status.astype(jnp.int32)), ended
    )
    # With no filopodia and no frames left, an idle lane's steps change nothing.
    cleared: Any = {
        name: jnp.where(ended, 0, getattr(cell, name))
        for name in ("n_alive", "force_x", "force_y", "frame")
    }
    return work._replace(
        lanes=lanes._replace(
            cell=cell._replace(**cleared),
            row=jnp.where(ended, IDLE, lanes.row),
            end_frame=jnp.where(ended, 0, lanes.end_frame),
        ),
        n_events=n_events,
        status=status,
        records=tuple(
            recorder.finish(engine, record, lanes.row, cell, lanes.angles, ended)
            for recorder, record in zip(engine.recorders, work.records, strict=True)
        ),
    )
