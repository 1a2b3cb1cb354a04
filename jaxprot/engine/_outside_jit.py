"""The simulation outside `jit`: on every core, interruptible, and with room added as needed."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxprot._laws import Laws
from jaxprot._resources import check_memory, usable_cores
from jaxprot._thread_settings import callers_settings, default_platform, device_memory
from jaxprot.engine import _circle, _machine, _worker
from jaxprot.engine._inputs import Inputs, Outcome
from jaxprot.engine._plain_laws import are_plain
from jaxprot.engine._recorder import Engine, Recorder
from jaxprot.engine._run import Status

_FEWEST_CELLS_PER_THREAD = 32
_MANY_CELLS_PER_CORE = 2048
_BRIEF_CELLS, _BRIEF_BIRTHS = 256, 20_000


def run(
    inputs: Inputs, laws: Laws, recorders: tuple[Recorder, ...], capacity: int, throw: bool
) -> Outcome:
    """Run NumPy inputs. With `throw`, make room for any cell that needs it, or raise."""
    n_cells, n_frames = len(inputs.streams), inputs.gaps.shape[1]
    if default_platform() == "cpu":
        machine = _machine.for_cpu(are_plain(laws, tuple(inputs.params.extra)))
        n_threads = 1 if _is_brief(inputs) else _count_threads(n_cells)
    else:
        # There is memory left for a cell that outgrows its capacity.
        machine = _machine.for_accelerator(device_memory(), _circle.max_filopodia() // 4)
        n_threads = 1
    engine = Engine(machine, laws, recorders)
    check_memory(n_cells * _worker.bytes_per_cell(engine, n_frames))
    whole = _allocate(recorders, n_cells, n_frames)
    dealer, stop = _Dealer(n_cells, n_threads, machine.n_lanes), threading.Event()

    # A cell that starts with more than there is room for is run with none, and then marked.
    crowded = inputs.n_start_angles > capacity
    inputs = inputs._replace(n_start_angles=inputs.n_start_angles * ~crowded)

    def work() -> None:
        worker = _worker.Worker(engine, inputs, capacity, throw, whole)
        while not stop.is_set():
            cells = dealer.deal(worker.n_free)
            last = dealer.is_empty
            worker.run(cells, last or not cells, stop.is_set)
            if last and not stop.is_set():
                worker.put_away()
                return

    def work_as_caller(settings: Callable[[], Any]) -> None:
        try:
            with settings():
                work()
        except BaseException:
            stop.set()
            raise

    if n_threads == 1:
        work()
    else:
        with ThreadPoolExecutor(n_threads) as pool:
            try:
                list(pool.map(work_as_caller, [callers_settings()] * n_threads))
            finally:
                stop.set()
    np.copyto(np.asarray(whole.status), Status.OVERFLOW.value, where=crowded)
    return whole


def _is_brief(inputs: Inputs) -> bool:
    """Whether a second thread would cost more to start than it saves."""
    if len(inputs.streams) > _BRIEF_CELLS:
        return False
    params, duration = inputs.params, inputs.burn_in + np.nansum(inputs.gaps, axis=1, dtype=float)
    crowd = np.where(params.carrying_capacity < 1e9, params.carrying_capacity, 0)
    return bool(duration @ (params.creation_rate + params.death_rate * crowd) < _BRIEF_BIRTHS)


def _count_threads(n_cells: int) -> int:
    cores = usable_cores()
    if cores > 1 and n_cells >= _MANY_CELLS_PER_CORE * cores:
        # A spare thread has work ready for a core whose own is busy copying.
        return cores + max(1, cores // 4)
    return max(1, min(cores, n_cells // _FEWEST_CELLS_PER_THREAD))


class _Dealer:
    """Hands out cells in order.

    Batches are small at first, in case the costly cells lead, and at last, so threads end together.
    """

    def __init__(self, n_cells: int, n_threads: int, n_lanes: int) -> None:
        self._next, self._n_cells, self._lock = 0, n_cells, threading.Lock()
        self._n_threads = n_threads
        self._fewest = min(max(2 * n_lanes, min(256, n_cells // 32)), -(-n_cells // n_threads))

    @property
    def is_empty(self) -> bool:
        return self._next == self._n_cells

    def deal(self, most: int) -> range:
        with self._lock:
            left = self._n_cells - self._next
            size = min(most, left, max(self._fewest, min(2 * self._next, left // self._n_threads)))
            self._next += size
            return range(self._next - size, self._next)


def _allocate(recorders: tuple[Recorder, ...], n_cells: int, n_frames: int) -> Outcome:
    def tables(recorder: Recorder) -> Any:
        first = (n_cells, recorder.n_entries(n_frames))
        entries = _worker.entry_shapes(recorder)
        return jax.tree.map(
            lambda one: _worker.aligned((*first, *one.shape[1:]), one.dtype), entries
        )

    status, n_events = (_worker.aligned((n_cells,), np.dtype(np.int32)) for _ in range(2))
    return Outcome(status, n_events, tuple(map(tables, recorders)))
