"""What it takes to repeat a fit."""

import hashlib
import json
import math
import platform
from collections.abc import Iterable
from importlib import metadata
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxprot
from jaxprot_inference._checks.estimates import prior_draws, samples
from jaxprot_inference._models.model import Model
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.observed import Observed


class Settings(NamedTuple):
    """In the user's units."""

    effort: float
    fixed: dict[str, float | None]  # JSON has no infinity, so a limit that is not in use is None
    prior_intervals: dict[str, list[float]]
    model: str | None = None  # as it was asked for
    cue: float | str | None = None  # likewise
    own: Own | None = None  # from format 8


class Provenance(NamedTuple):
    seed: int | None  # a split key has no seed of its own
    key_data: list[int]
    settings: Settings
    versions: dict[str, str]
    input_sha256: str
    command: str | None = None
    filopodia_sha256: str | None = None

    def with_own(self, own: Own | None) -> "Provenance":
        return self._replace(settings=self.settings._replace(own=own))


def provenance_of(
    key: jax.Array,
    dishes: list[Observed],
    model: Model,
    effort: float,
    asked: str | None = None,
    cue: float | str | None = None,
) -> Provenance:
    return provenance_for(key, _of_all(dishes), dishes[0].scales, model, effort, asked, cue)


def provenance_without_model(dishes: list[Observed], cue: float | str | None) -> Provenance:
    settings = Settings(0.0, {}, {}, "none", cue)
    return Provenance(None, [], settings, _versions("numpy", "scipy"), _of_all(dishes))


def _of_all(dishes: list[Observed]) -> str:
    digests = [tracks_digest(dish.tracks) for dish in dishes]
    return digest(digests) if digests[1:] else digests[0]


def _versions(*libraries: str) -> dict[str, str]:
    own = {"jaxprot": jaxprot.__version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in libraries}


def provenance_for(
    key: jax.Array,
    input_sha256: str,
    scales: Scales,
    model: Model,
    effort: float,
    asked: str | None = None,
    cue: float | str | None = None,
) -> Provenance:
    words, fixed = seed_words(key), scales.to_user(model.parameters, model.fixed)
    ranges = samples(model, scales, prior_draws(model))
    return Provenance(
        # jax.random.key(n) holds (0, n).
        seed=words[1] if len(words) == 2 and words[0] == 0 else None,
        key_data=words,
        settings=Settings(
            effort=float(effort),
            fixed={name: value if value < math.inf else None for name, value in fixed.items()},
            prior_intervals={n: np.quantile(v, [0.05, 0.95]).tolist() for n, v in ranges.items()},
            model=asked,
            cue=cue,
        ),
        versions=_versions("jax", "numpy", "numpyro", "optax"),
        input_sha256=input_sha256,
    )


def tracks_digest(tracks: jaxprot.Tracks) -> str:
    units = [tracks.time_unit, tracks.space_unit]
    return digest(tracks.times, tracks.positions, tracks.offsets, units)


def filopodia_digest(dishes: Iterable[jaxprot.MeasuredFilopodia | None]) -> str:
    tables = (each and (each.counts, each.lifetimes, each.histories) for each in dishes)
    return digest([own and [rows.to_numpy().tolist() for rows in own] for own in tables])


def seed_words(key: Any) -> list[int]:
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
