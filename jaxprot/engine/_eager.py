"""The simulation outside `jit`: on every core, interruptible, and with room added as needed."""

import functools
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax import lax

from jaxprot.engine import _circle, _lanes, _limits
from jaxprot.engine._job import Job, Outcome
from jaxprot.engine._lanes import Work

# Blocks between returns to Python, where an interrupt or another thread's failure is noticed.
_BLOCKS_PER_CALL = 512
_FRAMES_PER_CHUNK = 2**22
_FEWEST_CELLS_PER_THREAD = 32
_BYTES_OF_ROOM = 2**27


def run(job: Job, capacity: int, keep_state: bool, throw: bool) -> Outcome:
    """Run a job of NumPy arrays. With `throw`, make room for any cell that needs it, or raise."""
    n_cells = job.burn_in.size
    n_threads = max(1, min(_usable_cores(), n_cells // _FEWEST_CELLS_PER_THREAD))
    size = n_cells * (job.gaps.shape[1] + 8 + (capacity // 4 if keep_state else 0))
    n_chunks = min(n_cells, n_threads * math.ceil(size / _FRAMES_PER_CHUNK / n_threads))
    gathered = _Gathered(n_cells, n_chunks)
    stop = threading.Event()
    # JAX's settings belong to the thread that made them.
    double, device = _circle.in_float64(), jax.config.values["jax_default_device"]

    def run_chunk(chunk: int) -> None:
        try:
            with jax.enable_x64(double), jax.default_device(device):
                part = _chunk_of(job, chunk, n_chunks)
                outcome = _run_chunk(part, capacity, keep_state, throw, stop)
                if outcome is not None:
                    gathered.add(chunk, outcome)
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(n_threads) as pool:
        try:
            list(pool.map(run_chunk, range(n_chunks)))
        finally:
            stop.set()
    return gathered.outcome()


def _usable_cores() -> int:
    if jax.default_backend() != "cpu":
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _chunk_of(job: Job, chunk: int, n_chunks: int) -> Job:
    """Every `n_chunks`-th cell, so that chunks are even when parameters are sorted."""
    n_cells = job.burn_in.size
    cells = chunk + n_chunks * np.arange(math.ceil(n_cells / n_chunks))
    part = jax.tree.map(
        lambda rows: rows.take(cells, 0, mode="clip") if len(rows) > 1 else rows, job
    )
    # Chunks share one shape, so one compilation. A padding cell is invalid, so it is not run.
    return part._replace(burn_in=np.where(cells < n_cells, part.burn_in, np.float32("nan")))


def _run_chunk(
    job: Job, capacity: int, keep_state: bool, throw: bool, stop: threading.Event
) -> Outcome | None:
    if stop.is_set():
        return None
    on_device = jax.device_put(job)
    widths = _lanes.lane_counts(job.burn_in.size)
    work = _begin(on_device, widths[0], capacity, keep_state)
    for narrower in (*widths[1:], 0):
        while True:
            work, fits, overflow = _compiled_advance()(on_device, work, narrower, throw)
            if stop.is_set():
                return None
            if overflow:
                work = _make_room(job, work)
            elif fits:
                break
        if narrower:
            work = _repack(work, narrower)
    return _lanes.outcome(jax.tree.map(np.asarray, work))


def _advance(job: Job, work: Work, narrower: int, throw: bool) -> tuple[Work, Any, Any]:
    def going(carry: tuple[int, Work]) -> jax.Array:
        blocks, work = carry
        paused = _lanes.fits_in(work, narrower) | _lanes.overflowing(work).any()
        return (blocks < _BLOCKS_PER_CALL) & ~paused

    _, work = lax.while_loop(
        going, lambda carry: (carry[0] + 1, _lanes.advance(job, carry[1], throw)), (0, work)
    )
    return work, _lanes.fits_in(work, narrower), _lanes.overflowing(work).any()


@functools.cache
def _compiled_advance() -> Callable[..., tuple[Work, Any, Any]]:
    # XLA holds back from AVX-512 unless asked; the option has no effect where there is none.
    wide = {"xla_cpu_prefer_vector_width": 512} if jax.default_backend() == "cpu" else None
    return jax.jit(_advance, donate_argnums=1, compiler_options=wide)


_begin = jax.jit(_lanes.begin, static_argnums=(1, 2, 3))
_enlarge = jax.jit(_lanes.enlarge, static_argnums=1)
_repack_lanes = jax.jit(lambda work, n: _lanes.repack(work, n).lanes, static_argnums=1)


def _repack(work: Work, n_lanes: int) -> Work:
    # Only the lanes pass through `jit`, which would copy the results.
    return work._replace(lanes=_repack_lanes(work, n_lanes))


def _make_room(job: Job, work: Work) -> Work:
    """Enlarge the work in as few steps as memory allows, since each one compiles anew."""
    capacity = _lanes.capacity_of(work)
    crowded = np.asarray(work.lanes.cell_id)[np.asarray(_lanes.overflowing(work))]
    limit = _limits.room_for(jax.tree.map(lambda field: field[crowded], job.params), capacity)
    rows = work.lanes.cell_id.size + (0 if work.final_angles is None else job.burn_in.size)
    return _enlarge(work, min(limit, max(4 * capacity, _BYTES_OF_ROOM // (4 * rows))))


class _Gathered:
    """Chunks' outcomes, copied into place by the threads that made them."""

    def __init__(self, n_cells: int, n_chunks: int) -> None:
        self._n_cells, self._n_chunks = n_cells, n_chunks
        self._lock = threading.Lock()
        self._whole: Any = None
        self._angles: dict[int, np.ndarray] = {}

    def add(self, chunk: int, outcome: Outcome) -> None:
        if outcome.final_state is not None:
            # Chunks may have ended with different room, so their angles wait for the widest.
            angles = np.asarray(outcome.final_state.angles)
            self._angles[chunk] = angles[:, : np.sum(~np.isnan(angles).all(axis=0))].copy()
            outcome = outcome._replace(final_state=_with_angles(outcome, angles[:, :0]))
        with self._lock:
            if self._whole is None:
                self._whole = jax.tree.map(self._allocate, outcome)
        jax.tree.map(functools.partial(self._place, chunk), self._whole, outcome)

    def outcome(self) -> Outcome:
        whole = self._whole
        if self._angles:
            # A round width spares most continued runs a new compilation.
            most = max(angles.shape[1] for angles in self._angles.values())
            width = max(256, 1 << (most - 1).bit_length())
            merged = np.full((self._n_cells, width), np.nan, whole.positions.dtype)
            for chunk, angles in self._angles.items():
                self._place(chunk, merged[:, : angles.shape[1]], angles)
            whole = whole._replace(final_state=_with_angles(whole, merged))
        return jax.device_put(whole, may_alias=True)

    def _allocate(self, part: np.ndarray) -> np.ndarray:
        """Room for all cells, aligned so that JAX adopts it on a CPU without a copy."""
        shape = (self._n_cells, *part.shape[1:])
        n_bytes = math.prod(shape) * part.itemsize
        raw = np.empty(n_bytes + 64, np.uint8)
        offset = -raw.ctypes.data % 64
        return raw[offset : offset + n_bytes].view(part.dtype).reshape(shape)

    def _place(self, chunk: int, whole: np.ndarray, part: np.ndarray) -> None:
        rows = whole[chunk :: self._n_chunks]
        rows[:] = part[: len(rows)]


def _with_angles(outcome: Any, angles: Any) -> Any:
    return type(outcome.final_state)(angles, outcome.final_state.positions)
