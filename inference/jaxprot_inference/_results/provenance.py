"""What it takes to repeat a fit."""

import hashlib
import json
import platform
from importlib import metadata
from typing import Any

import jax
import numpy as np

import jaxprot


def seed_words(key: jax.Array) -> list[int]:
    """The integers in a JAX key, which seed all of a fit's randomness."""
    try:
        words = np.asarray(jax.random.key_data(key))
    except (TypeError, ValueError):
        words = np.empty(0)
    if words.ndim != 1 or not words.size:
        raise TypeError("key must be one JAX random key, such as jax.random.key(0).")
    return words.tolist()


def digest(*parts: Any) -> str:
    """The SHA-256 of arrays and of values that JSON can hold."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            total.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        else:
            total.update(json.dumps(part, sort_keys=True).encode())
    return total.hexdigest()


def describe(key: jax.Array, tracks: jaxprot.Tracks, settings: dict[str, Any]) -> dict[str, Any]:
    """The seed, settings, versions and input hash."""
    words = seed_words(key)
    libraries = {name: metadata.version(name) for name in ("jax", "numpy", "numpyro", "optax")}
    return {
        # jax.random.key(n) holds (0, n); a split key has no seed of its own.
        "seed": words[1] if len(words) == 2 and words[0] == 0 else None,
        "key_data": words,
        "settings": settings,
        "versions": {
            "jaxprot": jaxprot.__version__,
            "python": platform.python_version(),
            **libraries,
        },
        "input_sha256": digest(
            tracks.times, tracks.positions, tracks.offsets, [tracks.time_unit, tracks.space_unit]
        ),
    }
