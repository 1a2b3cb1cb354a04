"""One thread's share of a simulation outside `jit`.

A worker has a fixed number of rows, each for one cell's inputs and results. When its queue runs
out, the finished cells are copied away and their rows are given to new ones, while the unfinished
stay in their lanes. So the compiled loop never depends on the number of cells, and never drains.
"""

import functools
import math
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
from jaxprot.engine._machine import KERNEL_OPTIONS, Cpu, OneKernel
from jaxprot.engine._recorder import Engine, Record, Recorder

# Blocks between returns to Python, where an interrupt or another thread's failure is noticed.
_BLOCKS_PER_CALL = 4096
_ROWS_PER_LANE, _ROWS_PER_LANE_OF_AN_ACCELERATOR = 64, 2
_USUAL_FRAMES = 256
# Tables have room for this many cells however long they are, and otherwise at most so many bytes.
_FEWEST_ROWS, _BYTES_PER_ROW = 64, 20 * 2**10
_BYTES_OF_ROOM = 2**19
_PIECES_OF_A_TABLE = 32
_SPARE_BYTES = 2**27


class Worker:
    """Runs the cells that it is handed, and copies their results into `whole`."""

    def __init__(
        self, engine: Engine, inputs: Inputs, capacity: int, throw: bool, whole: Outcome
    ) -> None:
        self._inputs, self._whole, self._capacity, self._throw = inputs, whole, capacity, throw
        n_frames, n_lanes = inputs.gaps.shape[1], engine.machine.n_lanes
        self._strides = [each.n_entries(n_frames) for each in engine.recorders]
        self._engine = engine._replace(recorders=tuple(e.of_any_size() for e in engine.recorders))
        self._on_cpu = isinstance(engine.machine, Cpu)
        n_rows = n_lanes * (_ROWS_PER_LANE if self._on_cpu else _ROWS_PER_LANE_OF_AN_ACCELERATOR)
        fewest = min(_FEWEST_ROWS, len(inputs.streams))
        pairs = list(zip(self._engine.recorders, self._strides, strict=True))
        sizes = tuple(_table_size(recorder, n_rows, fewest * n) for recorder, n in pairs)
        n_usable = min(n_rows, *(size // n for size, n in zip(sizes, self._strides, strict=True)))
        self._cell_in = np.full(n_usable, IDLE)
        self._rows = _blank_rows(inputs, n_rows, _round_up(max(sizes[0], n_usable * n_frames)))
        room = max(_round_up(capacity), _BYTES_OF_ROOM // (4 * n_lanes))
        absent = tuple(each is None for each in (inputs.periods, inputs.habits, inputs.changes))
        self._shape = self._engine, n_rows, sizes, room, absent, inputs.gaps.dtype, _device()
        self._work = _spare.take(self._shape) or _begin(
            self._engine, self._rows, sizes, _lanes.slots_for(room)
        )
        self.n_lane_steps = 0

    @property
    def n_free(self) -> int:
        return int(np.sum(self._cell_in == IDLE))

    def run(self, cells: range, drain: bool, stopped: Callable[[], bool]) -> None:
        """Start these cells and run until a lane would fall idle, or all have if `drain`."""
        rows = np.flatnonzero(self._cell_in == IDLE)[: len(cells)]
        self._cell_in[rows] = cells
        jax.tree.map(functools.partial(_fill, rows, cells), self._by_row, self._inputs)
        queue = np.zeros(len(self._rows.streams), np.int32)
        queue[: len(rows)] = rows
        zero: Any = np.int32(0)
        self._work = self._work._replace(n_started=zero)
        (n_gap_rows, n_frames), strides = self._inputs.gaps.shape, np.array(self._strides, np.int32)
        given = self._rows if self._on_cpu else jax.device_put(self._rows)
        while not stopped():
            numbers = queue, zero + len(rows), zero + n_frames * (n_gap_rows > 1), strides
            limits = zero + self._capacity, np.bool(self._throw), zero + _lanes.MAX_STEPS
            self._work, report = _compiled_advance(isinstance(self._engine.machine, OneKernel))(
                self._engine, given, Orders._make(numbers + limits), self._work, np.bool(drain)
            )
            n_blocks, finished, overflow = np.asarray(report).tolist()
            self.n_lane_steps += n_blocks * _lanes.BLOCK * self._engine.machine.n_lanes
            if overflow:
                self._make_room()
            elif finished:
                self._collect(rows, cells)
                return

    def put_away(self) -> None:
        """Keep a drained worker's memory for a later run."""
        _spare.keep(self._shape, self._work)

    @property
    def _by_row(self) -> Inputs:
        """A view of the inputs in which the gaps have their rows too."""
        n_cells, n_frames = self._inputs.gaps.shape
        n_rows = len(self._cell_in) if n_cells > 1 else 1
        return self._rows._replace(gaps=self._rows.gaps[0, : n_rows * n_frames].reshape(n_rows, -1))

    def _collect(self, rows: np.ndarray, cells: range) -> None:
        """Copy out the whole batch, which is quickest, and earlier cells that have since ended."""
        work, n_used = self._work, 1 + np.flatnonzero(self._cell_in != IDLE).max(initial=0)

        def fetched(tables: Any, stride: int) -> Any:
            fetch = np.asarray if self._on_cpu else functools.partial(_start_of, n_used * stride)
            return jax.tree.map(fetch, tables)

        records = zip(work.records, self._strides, strict=True)
        on_host = work._replace(
            status=fetched(work.status, 1),
            n_events=fetched(work.n_events, 1),
            records=tuple(Record(None, fetched(each.tables, n)) for each, n in records),
        )
        part = _lanes.outcome(on_host, n_used, self._strides)
        ended, busy = self._cell_in != IDLE, np.asarray(work.lanes.row)
        ended[busy[busy != IDLE]] = False
        late = np.flatnonzero(ended & (self._cell_in < cells.start))
        for whole, table in zip(*map(jax.tree.leaves, (self._whole, part)), strict=True):
            np.take(table, rows, 0, whole[cells.start : cells.stop], "clip")
            whole[self._cell_in[late]] = table[late]
        if self._throw:
            _limits.check_status(np.asarray(part.status)[ended[:n_used]])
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
    """The last few runs' workers: fresh memory costs as much as simulating a thousand cells."""

    def __init__(self) -> None:
        self._kept: list[tuple[Any, Work, int]] = []
        self._lock = threading.Lock()

    def take(self, shape: Any) -> Work | None:
        with self._lock:
            place = next((at for at, kept in enumerate(self._kept) if kept[0] == shape), None)
            return None if place is None else self._kept.pop(place)[1]

    def keep(self, shape: Any, work: Work) -> None:
        with self._lock:
            self._kept.append((shape, work, sum(each.nbytes for each in jax.tree.leaves(work))))
            while sum(size for *_, size in self._kept) > _SPARE_BYTES:
                self._kept.pop(0)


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
    return sum(each.n_entries(n_frames) * _bytes_per_entry(each) for each in engine.recorders)


def _bytes_per_entry(recorder: Recorder) -> int:
    return sum(each.size * each.dtype.itemsize for each in jax.tree.leaves(entry_shapes(recorder)))


def _table_size(recorder: Recorder, n_rows: int, least: int) -> int:
    """It does not depend on the cells, unless their `least` number of entries is very large."""
    usual = min(recorder.n_entries(_USUAL_FRAMES), _BYTES_PER_ROW // _bytes_per_entry(recorder))
    return max(n_rows * usual, _round_up(least))


@functools.partial(jax.jit, static_argnums=2)
def _piece(table: jax.Array, first: Any, size: int) -> jax.Array:
    return lax.dynamic_slice_in_dim(table, first, size)


def _start_of(n: int, table: jax.Array) -> np.ndarray:
    """At least its first n entries, brought from an accelerator in pieces that compile once."""
    size = len(table) // _PIECES_OF_A_TABLE
    return np.concatenate(jax.device_get([_piece(table, at, size) for at in range(0, n, size)]))


def _round_up(n: int) -> int:
    return 1 << (n - 1).bit_length()


def aligned(shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """An empty array that JAX can adopt on a CPU without a copy."""
    n_bytes = math.prod(shape) * dtype.itemsize
    raw = np.empty(n_bytes + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + n_bytes].view(dtype).reshape(shape)


def _blank_rows(inputs: Inputs, n_rows: int, n_gaps: int) -> Inputs:
    """Inputs of the worker's shape, holding whatever all cells share. The gaps are in one row."""

    def blank(array: Any, shared: bool) -> np.ndarray:
        return np.repeat(array[:1], 1 if shared else n_rows, axis=0)

    gaps = aligned((1, n_gaps), inputs.gaps.dtype)
    gaps[0, : inputs.gaps.shape[1]] = inputs.gaps[0]
    names = ("params", "streams", "burn_in", "n_frames", "habits", "memory", "changes")
    by_cell = {name: getattr(inputs, name) for name in names}
    left_out: Any = dict.fromkeys([*names, "gaps"])
    rest = inputs._replace(**left_out)
    return jax.tree.map(lambda array: blank(array, len(array) == 1), rest)._replace(
        gaps=gaps, **jax.tree.map(lambda array: blank(array, False), by_cell)
    )


def _fill(rows: np.ndarray, cells: range, table: Any, inputs: np.ndarray) -> None:
    if len(inputs) > 1 and inputs.strides[0]:
        table[rows] = inputs[cells.start : cells.stop]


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
    options = KERNEL_OPTIONS if one_kernel else None
    return jax.jit(_advance, static_argnums=0, donate_argnums=3, compiler_options=options)


_begin = jax.jit(_lanes.begin, static_argnums=(0, 2, 3))
_enlarge = jax.jit(_lanes.enlarge, static_argnums=1)
