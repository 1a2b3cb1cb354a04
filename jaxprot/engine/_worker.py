"""One thread's share of a simulation outside `jit`.

A worker has a fixed number of rows, each for one cell's inputs and results. When its queue runs
out, the finished cells are copied away and their rows are given to new ones, while the unfinished
stay in their lanes. So the compiled loop never depends on the number of cells, and never drains.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxprot import _compiling  # noqa: F401
from jaxprot.engine import _lanes, _limits
from jaxprot.engine._inputs import Inputs, Outcome
from jaxprot.engine._lanes import IDLE, Orders, Work
from jaxprot.engine._machine import OneKernel
from jaxprot.engine._recorder import Engine, Recorder

# Blocks between returns to Python, where an interrupt or another thread's failure is noticed.
_BLOCKS_PER_CALL = 4096
_BYTES_OF_TABLES = 10 * 2**20
_MOST_ROWS_PER_LANE = 64
_FEWEST_FRAMES = 256
_BYTES_OF_ROOM = 2**19


class Worker:
    """Runs the cells that it is handed, and copies their results into `whole`."""

    def __init__(
        self, engine: Engine, inputs: Inputs, capacity: int, throw: bool, whole: Outcome
    ) -> None:
        self._engine, self._inputs, self._whole = engine, inputs, whole
        self._capacity, self._throw = capacity, throw
        n_frames, n_lanes = inputs.gaps.shape[1], engine.machine.n_lanes
        width = max(_FEWEST_FRAMES, _round_up(n_frames))
        n_rows = _BYTES_OF_TABLES // bytes_per_cell(engine, width)
        n_rows = int(np.clip(n_rows, 2 * n_lanes, _MOST_ROWS_PER_LANE * n_lanes))
        if n_rows * bytes_per_cell(engine, width) > 8 * _BYTES_OF_TABLES:
            n_rows, width = min(n_rows, len(inputs.streams)), n_frames
        self._rows = _blank_rows(inputs, n_rows, width)
        self._cell_in = np.full(n_rows, IDLE)
        room = max(_round_up(capacity), _BYTES_OF_ROOM // (4 * n_lanes))
        self._shape = (
            engine,
            n_rows,
            width,
            room,
            inputs.periods is None,
            inputs.habits is None,
            inputs.changes is None,
            inputs.gaps.dtype,
            _device(),
        )
        self._work = _spare.take(self._shape) or _begin(engine, self._rows, _lanes.slots_for(room))
        self.n_lane_steps = 0

    @property
    def n_free(self) -> int:
        return int(np.sum(self._cell_in == IDLE))

    def run(self, cells: range, drain: bool, stopped: Callable[[], bool]) -> None:
        """Start these cells and run until a lane would fall idle, or all have if `drain`."""
        rows = np.flatnonzero(self._cell_in == IDLE)[: len(cells)]
        self._cell_in[rows] = cells
        jax.tree.map(functools.partial(_fill, rows, cells), self._rows, self._inputs)
        queue = np.zeros(len(self._cell_in), np.int32)
        queue[: len(rows)] = rows
        zero: Any = np.int32(0)
        self._work = self._work._replace(n_started=zero)
        while not stopped():
            numbers = np.array([len(rows), self._inputs.gaps.shape[1], self._capacity], np.int32)
            orders = Orders._make([queue, *numbers, np.bool(self._throw), zero + _lanes.MAX_STEPS])
            self._work, report = _compiled_advance(isinstance(self._engine.machine, OneKernel))(
                self._engine, self._rows, orders, self._work, np.bool(drain)
            )
            n_blocks, finished, overflow = np.asarray(report).tolist()
            self.n_lane_steps += n_blocks * _lanes.BLOCK * self._engine.machine.n_lanes
            if overflow:
                self._make_room()
            elif finished:
                self._collect(rows, cells)
                return

    def put_away(self) -> None:
        """Keep a drained worker's memory for the next run, if it is small."""
        size = sum(array.nbytes for array in jax.tree.leaves(self._work))
        if size < 2 * _BYTES_OF_TABLES:
            _spare.keep(self._shape, self._work)

    def _collect(self, rows: np.ndarray, cells: range) -> None:
        """Copy out the whole batch, which is quickest, and earlier cells that have since ended."""
        work = self._work
        part = _lanes.outcome(
            self._engine,
            work._replace(**jax.tree.map(np.asarray, _results(work))),
            self._inputs.gaps.shape[1],
        )
        ended, busy = self._cell_in != IDLE, np.asarray(work.lanes.row)
        ended[busy[busy != IDLE]] = False
        late = np.flatnonzero(ended & (self._cell_in < cells.start))
        for whole, table in zip(*map(jax.tree.leaves, (self._whole, part)), strict=True):
            np.take(table, rows, 0, whole[cells.start : cells.stop], "clip")
            whole[self._cell_in[late]] = table[late]
        if self._throw:
            _limits.check_status(np.asarray(part.status)[ended])
        self._cell_in[ended] = IDLE

    def _make_room(self) -> None:
        """Raise the capacity; in few steps, since each new number of slots compiles anew."""
        lanes = self._work.lanes
        crowded = np.asarray(lanes.row)[np.asarray(lanes.cell.n_alive) > self._capacity]
        params = jax.tree.map(lambda field: field[crowded], self._rows.params)
        known = all(each is None for each in (lanes.schedule, lanes.changes, lanes.cell.lawful))
        limit = _limits.room_for(params, self._capacity, known)
        self._capacity = min(limit, max(8 * _round_up(self._capacity), _limits.RUNAWAY_LIMIT))
        if _lanes.slots_for(self._capacity) > lanes.angles.size // lanes.row.size:
            self._work = _enlarge(self._work, _lanes.slots_for(_round_up(self._capacity)))


class _Spare:
    """The last run's workers: fresh memory costs as much as simulating a thousand cells."""

    def __init__(self) -> None:
        self._shape: Any = None
        self._works: list[Work] = []
        self._lock = threading.Lock()

    def take(self, shape: Any) -> Work | None:
        with self._lock:
            return self._works.pop() if shape == self._shape and self._works else None

    def keep(self, shape: Any, work: Work) -> None:
        with self._lock:
            self._shape, self._works = shape, [*(self._works if shape == self._shape else ()), work]


_spare = _Spare()


def _device() -> Any:
    return jax.config.values["jax_default_device"]


def entry_shapes(recorder: Recorder) -> Any:
    """The shapes and types of a recorder's tables, with one entry in each."""
    return _entry_shapes(recorder, jax.dtypes.canonicalize_dtype(float))


@functools.lru_cache(maxsize=64)
def _entry_shapes(recorder: Recorder, precision: Any) -> Any:
    return jax.eval_shape(lambda: recorder.blank(1, 1, 1).tables)


def bytes_per_cell(engine: Engine, n_frames: int) -> int:
    """The size of one cell's entries in all the tables."""
    return sum(
        recorder.n_entries(n_frames) * entry.size * entry.dtype.itemsize
        for recorder in engine.recorders
        for entry in jax.tree.leaves(entry_shapes(recorder))
    )


def _results(work: Work) -> dict[str, Any]:
    records = tuple(record._replace(notes=None) for record in work.records)
    return {"status": work.status, "n_events": work.n_events, "records": records}


def _round_up(n: int) -> int:
    return 1 << (n - 1).bit_length()


def _blank_rows(inputs: Inputs, n_rows: int, n_frames: int) -> Inputs:
    """Inputs of the worker's shape, holding whatever all cells share."""

    def blank(array: Any, shared: bool, width: int | None = None) -> np.ndarray:
        shape = (1 if shared else n_rows, *(array.shape[1:] if width is None else [width]))
        rows = np.zeros(shape, array.dtype)
        rows[(slice(None), *map(slice, array.shape[1:]))] = array[:1]
        return rows

    rows = jax.tree.map(lambda array: blank(array, len(array) == 1), inputs)
    names = ("params", "streams", "burn_in", "habits", "memory", "changes")
    by_cell = {name: getattr(inputs, name) for name in names}
    return rows._replace(
        gaps=blank(inputs.gaps, len(inputs.gaps) == 1, n_frames),
        **jax.tree.map(lambda array: blank(array, False), by_cell),
    )


def _fill(rows: np.ndarray, cells: range, table: Any, inputs: np.ndarray) -> None:
    if len(inputs) > 1 and inputs.strides[0]:
        table[(rows, *map(slice, inputs.shape[1:]))] = inputs[cells.start : cells.stop]


def _advance(
    engine: Engine, inputs: Inputs, orders: Orders, work: Work, drain: Any
) -> tuple[Work, Any]:
    def finished(work: Work) -> jax.Array:
        idle = work.lanes.row == IDLE
        return (work.n_started == orders.n_queued) & jnp.where(drain, idle.all(), idle.any())

    def going(carry: tuple[Any, Work]) -> jax.Array:
        n_blocks, work = carry
        paused = finished(work) | _lanes.overflowing(orders, work).any()
        return (n_blocks < _BLOCKS_PER_CALL) & ~paused

    def block(carry: tuple[Any, Work]) -> tuple[Any, Work]:
        return carry[0] + 1, _lanes.advance(engine, inputs, orders, carry[1])

    n_blocks, work = engine.machine.call(lambda work: lax.while_loop(going, block, (0, work)), work)
    return work, jnp.stack([n_blocks, finished(work), _lanes.overflowing(orders, work).any()])


@functools.cache
def _compiled_advance(one_kernel: bool) -> Callable[..., tuple[Work, Any]]:
    # XLA holds back from AVX-512 unless asked; outside the one kernel, jaxlib 0.10 gets arctan
    # wrong with it. At its highest level it unrolls the short loops, and then leaves them scalar.
    options = {"xla_cpu_prefer_vector_width": 512, "xla_backend_optimization_level": 2}
    return jax.jit(
        _advance, static_argnums=0, donate_argnums=3, compiler_options=options if one_kernel else {}
    )


_begin = jax.jit(_lanes.begin, static_argnums=(0, 2))
_enlarge = jax.jit(_lanes.enlarge, static_argnums=1)
