"""The CPU, passed off as an accelerator; and counts of what would be slow on one."""

import contextlib
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxprot import _thread_settings


def pretend(patch, gigabytes):
    device = SimpleNamespace(memory_stats=lambda: {"bytes_limit": int(gigabytes * 2**30)})
    patch.setattr(jax, "default_backend", lambda: "gpu")
    patch.setattr(_thread_settings, "default_device", lambda: device)


@contextlib.contextmanager
def compilations():
    names = []

    def listen(event, _, fun_name=None, **__):
        names.extend([fun_name] if "backend_compile" in event else [])

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield names
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


@contextlib.contextmanager
def waits():
    """The bytes that the host fetches each time that it waits for the device.

    JAX's own guard on transfers sees none on a CPU, so the ways of reading an array are counted.
    """
    sizes, array, within = [], type(jax.device_put(np.zeros(1))), []

    def counted(read, leaves=lambda given: [given]):
        def reader(given, *rest, **options):
            if not (arrays := [each for each in leaves(given) if isinstance(each, array)]):
                return read(given, *rest, **options)
            if not any(arrays[0] is each for each in within):
                sizes.append(sum(each.nbytes for each in arrays))
            within.extend(arrays)
            return read(given, *rest, **options)

        return reader

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in ((np, "asarray"), (np, "array"), (array, "__array__"), (array, "item")):
            patch.setattr(owner, name, counted(getattr(owner, name)))
        for name in ("__bool__", "__float__", "__int__", "tolist"):
            patch.setattr(array, name, counted(getattr(array, name)))
        patch.setattr(jax, "device_get", counted(jax.device_get, jax.tree.leaves))
        yield sizes
