"""XLA gives a small computation one core, so independent ones are run from several threads."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import jax
import numpy as np
import threadpoolctl

from jaxprot._plumbing import callers_settings, usable_cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Of large batches: one's work on the host fills the gaps in another's, and more only cost memory.
BATCHES_AT_ONCE = 2
_stops = contextvars.ContextVar[tuple[threading.Event, ...]]("stops", default=())
_lock, _limit, _fits = threading.Lock(), contextlib.ExitStack(), list[None]()


@contextlib.contextmanager
def fit_settings() -> Iterator[None]:
    """Float32, and one thread for NumPy's algebra, whose idle threads spin on the engine's cores.

    That limit is the whole process's, so it lasts until the last of any concurrent fits ends.
    """
    with _lock:
        if not _fits:
            _limit.enter_context(threadpoolctl.threadpool_limits(1, "blas"))
        _fits.append(None)
    try:
        with jax.enable_x64(False):
            yield
    finally:
        with _lock:
            _fits.pop()
            if not _fits:
                _limit.close()


def in_parallel(
    function: Callable[[Item], Answer], items: Iterable[Item], at_once: int = 8
) -> list[Answer]:
    """`function` of each item, in order and in float32.

    After an interrupt or an error, items that are under way end at their own next use of this.
    """
    settings, stops = callers_settings(), (*_stops.get(), threading.Event())

    def run(item: Item) -> Answer:
        if any(stop.is_set() for stop in stops):
            raise CancelledError
        _stops.set(stops)
        with settings(), jax.enable_x64(False):
            return function(item)

    with ThreadPoolExecutor(min(at_once, usable_cores())) as pool:
        try:
            return list(pool.map(run, items))
        finally:
            stops[-1].set()


def in_parallel_with(
    rng: np.random.Generator,
    function: Callable[[np.random.Generator, Item], Answer],
    items: Sequence[Item],
    at_once: int = 8,
) -> list[Answer]:
    """Likewise, each with random numbers of its own."""
    tasks = zip(rng.spawn(len(items)), items, strict=True)
    return in_parallel(lambda task: function(*task), tasks, at_once)
