"""What the microscope and the tracker make of true paths, for every model.

Gaps are the design's `seen`, which goes wherever the recorded positions go.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex

from jaxprot_inference._batches import as_points, block, longest_first, split
from jaxprot_inference._models.cells import Cells, draw_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, Values
from jaxprot_inference._threads import in_parallel

_CELLS, _FRAMES = 1024, 16
_FAULTS = ("wobble", "wrong_links", "click_distance", "anisotropy")
_SETTINGS = ("noise", "wobble_time", "jump", *_FAULTS)


def film(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, which draws were finished and their tracks (sets, cells, frames, 2)."""
    for draws in batches_of(model, latents, design):
        values = model.values(latents[draws])
        cells = draw_cells(rng, values, design)
        paths = model.paths(rng, latents[draws], design, cells.tempo)
        tracks = record(rng, paths.positions, values, cells, design)
        yield draws[paths.finished], tracks if paths.finished.all() else tracks[paths.finished]


def batches_of(model: Model, latents: np.ndarray, design: Design) -> list[np.ndarray]:
    """Costly draws go first and together, so that few lanes wait for them at a batch's end."""
    order = np.argsort(-model.cost(latents, design), kind="stable")
    return split(order, len(design.seen) * max(design.seen.shape[1], 64))


def record(
    rng: np.random.Generator, paths: np.ndarray, values: Values, cells: Cells, design: Design
) -> np.ndarray:
    """True paths (sets, cells, frames, 2) as recorded, each set with its own `values`."""
    n_sets, n_cells, n_frames, _ = paths.shape
    settings = {name: np.repeat(values[name], n_cells) for name in _SETTINGS}
    settings |= {
        "wobble_time": settings["wobble_time"] / design.interval,
        "speed": cells.speed.ravel(),
        "grid": np.full(cells.speed.size, design.grid),
        "radius": np.full(cells.speed.size, design.search_radius or np.inf),
    }
    faulty = design.search_radius is not None or any(values[name].any() for name in _FAULTS)
    points, lengths = as_points(paths), np.tile(design.lengths, n_sets)
    carried = design.stage.carried(n_frames) if design.stage else np.zeros(paths.shape[1:])
    stage, recorded = as_points(carried), np.zeros_like(points)

    def run(task: tuple[np.ndarray, np.ndarray]) -> None:
        rows, seed = task
        own = {name: value[rows].astype(np.float32) for name, value in settings.items()}
        own, state = jax.device_put((own, _State(*np.zeros((4, len(rows)), np.complex64))))
        for first in range(0, lengths[rows[0]], _FRAMES):
            true, moved = (
                block(points, rows, first, _FRAMES),
                block(stage, rows % n_cells, first, _FRAMES),
            )
            state, seen = _record_block(faulty, seed, np.int32(first), own, state, true, moved)
            recorded[rows, first : first + _FRAMES] = np.asarray(seen)[:, : n_frames - first]

    groups = longest_first(lengths, _CELLS)
    in_parallel(
        run, zip(groups, rng.integers(2**32, size=(len(groups), 2), dtype=np.uint32), strict=True)
    )
    return recorded.view(np.float32).reshape(paths.shape)


class _State(NamedTuple):
    """Each cell's at the last frame, as x + iy."""

    wobble: Any
    offset: Any  # from wrong links and from steps beyond the search radius
    found: Any
    clicked: Any


@functools.partial(jax.jit, static_argnums=0)
def _record_block(
    faulty: bool,
    seed: Array,
    first: Array,
    own: dict[str, Array],
    state: _State,
    true: Complex[Array, "cells frames"],
    stage: Complex[Array, "cells frames"],
) -> tuple[_State, Complex[Array, "cells frames"]]:
    cell_key = jax.random.wrap_key_data(seed, impl="threefry2x32")
    keys = jax.random.split(jax.random.fold_in(cell_key, first), 3)

    def normals(key: Array) -> Array:
        return lax.complex(*jax.random.normal(key, (2, _FRAMES, _CELLS)))

    true, noise = true.T * own["speed"], normals(keys[0])
    # A cell starts anywhere between grid lines, and its own axis points anywhere.
    x, y, axis = jax.random.uniform(cell_key, (3, _CELLS))
    if faulty:
        true = true + own["anisotropy"] * jnp.exp(2j * np.pi * axis) * true.conj()
        frames = first + jnp.arange(len(true))
        chances = jax.random.uniform(keys[2], true.shape)
        inputs = frames, true, stage.T, noise, normals(keys[1]), chances
        state, found = lax.scan(functools.partial(_track, own), state, inputs)
    else:
        found = true + stage.T + own["noise"] * noise
    grid = own["grid"]
    lines = found / jnp.where(grid > 0, grid, 1) + lax.complex(x, y)
    rounded = grid * lax.complex(jnp.round(lines.real), jnp.round(lines.imag))
    return state, jnp.where(grid > 0, rounded, found).T


def _size(z: Array) -> Array:
    return z.real**2 + z.imag**2


def _track(own: dict[str, Array], last: _State, inputs: Any) -> tuple[_State, Array]:
    """One frame of a tracker with faults."""
    frame, true, stage, noise, kick, chance = inputs
    begun = frame > 0
    kept = jnp.where(begun, jnp.exp(-1 / own["wobble_time"]), 0)
    wobble = kept * last.wobble + jnp.sqrt(1 - kept**2) * kick
    place = true + stage + own["wobble"] * own["speed"] * wobble + own["noise"] * noise

    # Half of the wrong links are undone at the next frame.
    jump = jnp.where(begun & (chance < own["wrong_links"]), own["jump"] * noise, 0)
    offset = last.offset + jnp.where(chance < own["wrong_links"] / 2, jump, 0)
    step = place + last.offset + jump - last.found
    # A track with a longer step would have ended, so the step is reflected in the search circle.
    beyond = jnp.where(begun, jnp.maximum(_size(step) / own["radius"] ** 2, 1), 1)
    found = last.found + step / beyond

    # Whoever clicks is more or less patient from frame to frame.
    stays = begun & (_size(found - last.clicked) < own["click_distance"] ** 2 * -jnp.log1p(-chance))
    clicked = jnp.where(stays, last.clicked, found)
    return _State(wobble, offset + step / beyond - step, found, clicked), clicked
