"""XLA gives a small computation one core, so independent ones are run from several threads."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np
import threadpoolctl

from jaxprot._plumbing import callers_settings, default_platform, usable_cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Of tasks that have threads of their own: more would only cost memory.
LARGE_AT_ONCE = 2
_stops = contextvars.ContextVar[tuple[threading.Event, ...]]("stops", default=())


@contextlib.contextmanager
def fit_settings() -> Iterator[None]:
    """Float32, and one thread for NumPy's algebra, whose idle threads spin on busy cores."""
    with in_float32(), threadpoolctl.threadpool_limits(1, "blas"):
        yield


@contextlib.contextmanager
def in_float32() -> Iterator[None]:
    """No more and no less: a GPU would otherwise multiply matrices to three digits."""
    with jax.enable_x64(False), jax.default_matmul_precision("highest"):
        yield


def beside_its_arrays(function: Callable[..., Answer], **options: Any) -> Callable[..., Answer]:
    """A small step between compiled ones: in NumPy on a CPU, and compiled for an accelerator.

    So the one is spared a compilation, and the other a wait for the host.
    """
    compiled = jax.jit(function, **options)
    return lambda *arguments: (function if default_platform() == "cpu" else compiled)(*arguments)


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
        with settings(), in_float32():
            return function(item)

    if len(items := list(items)) == 1:
        return [contextvars.copy_context().run(run, items[0])]
    with ThreadPoolExecutor(min(at_once, max(usable_cores(), jax.local_device_count()))) as pool:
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


def on_devices(
    rng: np.random.Generator,
    function: Callable[[np.random.Generator, Item], Answer],
    batches: Sequence[Item],
) -> list[Answer]:
    """Likewise for batches of simulation, which the devices take in turn unless one was chosen."""
    chosen, devices = jax.config.values["jax_default_device"], jax.local_devices()
    if chosen is not None or len(devices) == 1:
        return in_parallel_with(rng, function, batches)

    def placed(rng: np.random.Generator, number: int) -> Answer:
        with jax.default_device(devices[number % len(devices)]):
            return function(rng, batches[number])

    return in_parallel_with(rng, placed, range(len(batches)), max(8, len(devices)))
