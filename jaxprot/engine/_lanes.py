"""Many uneven cells on a fixed number of lanes.

A lane holds one cell. All lanes take a block of steps together, under `lax.scan` and `vmap`.
Between blocks, a lane whose cell has finished is handed the next one in the queue; when the queue
is empty and few cells are left, they are repacked into fewer lanes.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int32

from jaxprot.engine import _circle, _frames, _mutation, _step
from jaxprot.engine._frames import IN_BOUNDS
from jaxprot.engine._job import Job, Outcome, row_of, valid_cells
from jaxprot.engine._run import State, Status
from jaxprot.engine._step import Cell

BLOCK = 32
MAX_STEPS = 2**32 // _step.WORDS_PER_STEP - BLOCK
_IDLE = -1
_BURN_IN_FRAME = -1


class Lane(NamedTuple):
    """A cell, with the totals that its short-range clock and shift are counted from."""

    cell: Cell
    angles: Int32[Array, " slots"]
    cell_id: Int32[Array, ""]  # which cell of the job, or _IDLE
    n_steps: Int32[Array, ""]
    end_frame: Int32[Array, ""]  # 0 during the burn-in
    origin: Float[Array, "2"]
    origin_error: Float[Array, "2"]
    frame_time_error: Float[Array, ""]


class Work(NamedTuple):
    """A job under way."""

    lanes: Lane
    queue: Int32[Array, " cells"]  # the cells to run, in order
    n_queued: Int32[Array, ""]
    n_started: Int32[Array, ""]
    n_frames: Int32[Array, " rows"]
    frames: _frames.Frames
    n_events: Int32[Array, " cells"]
    status: Int32[Array, " cells"]
    final_angles: Float[Array, "cells slots"] | None


def lane_counts(n_cells: int) -> tuple[int, ...]:
    """The numbers of lanes to use in turn."""
    most = 512 if jax.default_backend() == "cpu" else 65_536
    wide = min(most, max(16, 1 << (n_cells // 4).bit_length()))
    return (wide, wide // 8) if wide >= 128 else (wide,)


def begin(job: Job, n_lanes: int, capacity: int, keep_state: bool) -> Work:
    """All lanes idle, and every cell that can run in the queue."""
    n_cells, n_frames = job.streams.shape[0], job.gaps.shape[1]
    crowded = jnp.sum(~jnp.isnan(job.start_angles), axis=1) > capacity
    status = jnp.where(crowded, Status.OVERFLOW.value, Status.OK.value)
    status = jnp.where(valid_cells(job), status, Status.INVALID.value).astype(jnp.int32)
    runnable = status == Status.OK.value
    whole, real = jnp.zeros(n_lanes, jnp.int32), jnp.zeros(n_lanes)
    force, pair = jnp.zeros(n_lanes, int), jnp.zeros((n_lanes, 2))
    # Overflow is noticed between blocks; the spare slots hold what one block can add.
    angles = jnp.zeros((n_lanes, capacity + BLOCK + 1), jnp.int32)
    cells = Cell(whole, force, force, real, real, real, whole, real, whole)
    return Work(
        lanes=Lane(cells, angles, whole + _IDLE, whole, whole, pair, pair, real),
        queue=jnp.nonzero(runnable, size=n_cells)[0].astype(jnp.int32),
        n_queued=jnp.sum(runnable, dtype=jnp.int32),
        n_started=jnp.int32(0),
        n_frames=jnp.sum(~jnp.isnan(job.gaps), axis=1, dtype=jnp.int32),
        frames=_frames.blank(n_cells * n_frames),
        n_events=jnp.zeros(n_cells, jnp.int32),
        status=status,
        final_angles=jnp.full((n_cells, capacity), jnp.nan, float) if keep_state else None,
    )


def capacity_of(work: Work) -> int:
    """The number of filopodia above which a cell overflows."""
    return work.lanes.angles.shape[1] - BLOCK - 1


def overflowing(work: Work) -> Bool[Array, " lanes"]:
    """Lanes that cannot take another block."""
    return (work.lanes.cell_id != _IDLE) & (work.lanes.cell.n_alive > capacity_of(work))


def fits_in(work: Work, n_lanes: int | Array) -> Bool[Array, ""]:
    """Whether the queue is empty, and no more cells than this are still running."""
    return (work.n_started == work.n_queued) & (jnp.sum(work.lanes.cell_id != _IDLE) <= n_lanes)


def repack(work: Work, n_lanes: int) -> Work:
    """Keep only this many lanes, the busy ones among them."""
    kept = jnp.argsort(work.lanes.cell_id == _IDLE)[:n_lanes]
    return work._replace(lanes=jax.tree.map(lambda field: field[kept], work.lanes))


def enlarge(work: Work, capacity: int) -> Work:
    """The same work with more room for filopodia."""
    more = ((0, 0), (0, capacity - capacity_of(work)))
    final = work.final_angles
    return work._replace(
        lanes=work.lanes._replace(angles=jnp.pad(work.lanes.angles, more)),
        final_angles=None if final is None else jnp.pad(final, more, constant_values=jnp.nan),
    )


def advance(job: Job, work: Work, leave_overflow: bool | Array = False) -> Work:
    """One block of steps. An overflowing cell fails, unless the caller will make room for it."""
    work = _start_cells(job, work)
    work = _take_steps(job, work)
    return _release_cells(work, leave_overflow)


def outcome(work: Work) -> Outcome:
    """The results, as JAX or NumPy arrays like those of `work`."""
    ok = work.status == Status.OK.value
    xp = ok.__array_namespace__()
    positions, velocities, counts = _frames.by_cell(work.frames, ok)
    state = None
    if work.final_angles is not None:
        last = positions[xp.arange(ok.size), work.n_frames - 1]
        state = State(xp.where(ok[:, None], work.final_angles, xp.nan), last)
    return Outcome(
        positions, velocities, counts, xp.where(ok, work.n_events, -1), work.status, state
    )


def _where(condition: Bool[Array, " lanes"], new: Any, old: Array) -> Array:
    return jnp.where(condition.reshape(-1, *[1] * (old.ndim - 1)), new, old)


def _start_cells(job: Job, work: Work) -> Work:
    """Hand idle lanes the next cells, and set the clock of those that have burnt in to zero."""
    lanes = work.lanes
    idle = lanes.cell_id == _IDLE
    place = work.n_started + jnp.cumsum(idle, dtype=jnp.int32) - 1
    new = idle & (place < work.n_queued)
    index = jnp.where(new, work.queue.at[place].get(mode="clip"), lanes.cell_id)
    lanes = _populate(lanes, new, job.start_angles[row_of(job.start_angles, index)])
    cell = lanes.cell

    burns = new & (job.burn_in[index] > 0)
    films = (new & ~burns) | (~idle & (lanes.end_frame == 0) & (cell.frame == 0))
    reset = burns | films
    row = row_of(job.gaps, index)
    cell = cell._replace(
        frame=jnp.where(burns, _BURN_IN_FRAME, jnp.where(films, 0, cell.frame)),
        frame_time=jnp.where(
            burns, job.burn_in[index], jnp.where(films, job.gaps[row, 0], cell.frame_time)
        ),
        n_events=jnp.where(reset, 0, cell.n_events),
    )
    lanes = Lane(
        cell=cell,
        angles=lanes.angles,
        cell_id=index,
        n_steps=jnp.where(new, 0, lanes.n_steps),
        end_frame=jnp.where(burns, 0, jnp.where(films, work.n_frames[row], lanes.end_frame)),
        origin=_where(reset, 0, lanes.origin),
        origin_error=_where(reset, 0, lanes.origin_error),
        frame_time_error=jnp.where(reset, 0, lanes.frame_time_error),
    )
    return work._replace(lanes=lanes, n_started=work.n_started + jnp.sum(new, dtype=jnp.int32))


def _populate(lanes: Lane, new: Bool[Array, " lanes"], radians: Float[Array, "lanes n"]) -> Lane:
    """Give new cells their starting filopodia, which come before any NaN in `radians`."""
    radians = radians[:, : lanes.angles.shape[1]]
    alive = ~jnp.isnan(radians)
    angles = _circle.from_radians(jnp.where(alive, radians, 0))
    force_x, force_y = (jnp.sum(part, axis=1, where=alive) for part in _circle.pull(angles))
    cell = lanes.cell._replace(
        n_alive=jnp.where(new, jnp.sum(alive, axis=1, dtype=jnp.int32), lanes.cell.n_alive),
        force_x=jnp.where(new, force_x, lanes.cell.force_x),
        force_y=jnp.where(new, force_y, lanes.cell.force_y),
    )
    first = jnp.s_[:, : radians.shape[1]]
    angles = lanes.angles.at[first].set(_where(new, angles, lanes.angles[first]))
    return lanes._replace(cell=cell, angles=angles)


def _take_steps(job: Job, work: Work) -> Work:
    lanes = work.lanes
    params = jax.tree.map(lambda field: field[lanes.cell_id], job.params)
    laws = jax.vmap(_mutation.proposal)(params.mutation_kappa)
    steps = (lanes.n_steps[None, :] + jnp.arange(BLOCK, dtype=jnp.int32)[:, None]).astype("uint32")
    draws = jax.vmap(jax.vmap(_step.draw), (None, 0, None))(job.streams[lanes.cell_id], steps, laws)
    homes = job.start_positions[row_of(job.start_positions, lanes.cell_id)]

    # Flat arrays, because XLA gathers and scatters fastest with a single index.
    (n_lanes, n_slots), n_frames = lanes.angles.shape, job.gaps.shape[1]
    first_slot = jnp.arange(n_lanes, dtype=jnp.int32) * n_slots
    first_gap = row_of(job.gaps, jnp.maximum(lanes.cell_id, 0)) * n_frames

    def step_all(carry: tuple[Cell, Array], draws: _step.Draw) -> tuple[tuple[Cell, Array], Any]:
        cells, angles = carry

        def step_one(cell: Cell, first: Array, *rest: Any) -> Any:
            return _step.step(cell, lambda slot: angles.at[first + slot].get(**IN_BOUNDS), *rest)

        next_gap = job.gaps.ravel().at[first_gap + cells.frame + 1].get(mode="clip")
        cells, writes, shots = jax.vmap(step_one)(
            cells, first_slot, draws, params, laws.bound, lanes.end_frame - cells.frame, next_gap
        )
        angles = angles.at[first_slot + writes.slot].set(writes.angle, **IN_BOUNDS)
        wanted = shots.taken & (shots.frame != _BURN_IN_FRAME)
        places = jnp.where(
            wanted, lanes.cell_id * n_frames + shots.frame, _frames.spare(work.frames)
        )
        entries = jax.vmap(_frames.entry)(shots, lanes.origin, params.friction, homes)
        return (cells, angles), (places, entries)

    (cells, angles), recorded = lax.scan(step_all, (lanes.cell, lanes.angles.ravel()), draws)
    lanes = lanes._replace(cell=cells, angles=angles.reshape(n_lanes, n_slots))
    return work._replace(lanes=_rebase(lanes), frames=_frames.write(work.frames, *recorded))


def _rebase(lanes: Lane) -> Lane:
    """Count each cell's clock and shift from now, so that float32 holds over any duration."""
    cell = lanes.cell
    shift = jnp.stack([cell.shift_x, cell.shift_y], axis=1)
    origin, origin_error = _add_with_error(lanes.origin, shift + lanes.origin_error)
    frame_time, time_error = _add_with_error(cell.frame_time, lanes.frame_time_error - cell.clock)
    zero = jnp.zeros_like(cell.clock)
    return lanes._replace(
        cell=cell._replace(
            shift_x=zero, shift_y=zero, clock=zero, frame_time=jnp.maximum(frame_time, 0)
        ),
        n_steps=lanes.n_steps + BLOCK,
        origin=origin,
        origin_error=origin_error,
        frame_time_error=time_error,
    )


def _add_with_error(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and what rounding left out of it (Knuth's two-sum)."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


def _release_cells(work: Work, leave_overflow: bool | Array) -> Work:
    """Note the outcome of each cell that has finished or failed, and free its lane."""
    lanes, cell = work.lanes, work.lanes.cell
    overflow = overflowing(work)
    done = (lanes.end_frame > 0) & (cell.frame == lanes.end_frame)
    status = jnp.where(done, Status.OK.value, Status.TOO_LONG.value)
    status = jnp.where(overflow, Status.OVERFLOW.value, status).astype(jnp.int32)
    ended = jnp.where(overflow, jnp.logical_not(leave_overflow), done | (lanes.n_steps > MAX_STEPS))
    ended &= lanes.cell_id != _IDLE
    target = jnp.where(ended, lanes.cell_id, work.status.size)
    return work._replace(
        lanes=lanes._replace(
            # With no filopodia and no frames left, an idle lane's steps change nothing.
            cell=cell._replace(
                n_alive=jnp.where(ended, 0, cell.n_alive), frame=jnp.where(ended, 0, cell.frame)
            ),
            cell_id=jnp.where(ended, _IDLE, lanes.cell_id),
            end_frame=jnp.where(ended, 0, lanes.end_frame),
        ),
        n_events=work.n_events.at[target].set(cell.n_events, mode="drop"),
        status=work.status.at[target].set(status, mode="drop"),
        final_angles=_keep_angles(work.final_angles, lanes, ended),
    )


def _keep_angles(final: Array | None, lanes: Lane, ended: Bool[Array, " lanes"]) -> Array | None:
    """Copy out the filopodia of the lanes that ended, one by one: most blocks have few."""
    if final is None:
        return None
    slots = jnp.arange(final.shape[1], dtype=jnp.int32)
    order = jnp.nonzero(ended, size=ended.size)[0]

    def copy(rank: Array, final: Array) -> Array:
        lane = order[rank]
        radians = _circle.to_radians(lanes.angles[lane, : slots.size])
        alive = slots < lanes.cell.n_alive[lane]
        return final.at[lanes.cell_id[lane]].set(jnp.where(alive, radians, jnp.nan))

    return lax.fori_loop(0, jnp.sum(ended), copy, final)
