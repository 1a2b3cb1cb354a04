"""JAX's settings belong to the thread that made them, so a worker must be handed the caller's."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import jax

# Where a device does not say.
_ASSUMED_MEMORY = 4 * 2**30


def callers_settings() -> Callable[[], contextlib.AbstractContextManager[None]]:
    """A context for another thread, with this thread's device and precision."""
    config: Any = jax.config
    settings = {
        jax.enable_x64: config.jax_enable_x64,
        jax.default_device: config.jax_default_device,
        jax.default_matmul_precision: config.jax_default_matmul_precision,
    }

    @contextlib.contextmanager
    def applied() -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for setting, value in settings.items():
                stack.enter_context(setting(value))
            yield

    return applied


def default_platform() -> str:
    """The kind of device that this thread's arrays go to."""
    chosen = jax.config.values["jax_default_device"]
    return jax.default_backend() if chosen is None else default_device().platform


def default_device() -> Any:
    """Where this thread's arrays go."""
    chosen = jax.config.values["jax_default_device"]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def device_memory() -> int:
    """All the bytes that JAX may use there. What is free would change, and shapes with it."""
    return (default_device().memory_stats() or {}).get("bytes_limit", _ASSUMED_MEMORY)
