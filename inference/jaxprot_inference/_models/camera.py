"""What the microscope and the tracker make of true paths, for every model."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex

from jaxprot._plumbing import default_platform, uniform
from jaxprot_inference._batches import POINTS, filled, room_for, split
from jaxprot_inference._models.additions import MEMORIES
from jaxprot_inference._models.cells import Cells, draw_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, Paths, Values, in_order
from jaxprot_inference._models.randomness import Dice, seeds_for
from jaxprot_inference._models.reel import BLOCK, Reel, strips_for

_FAULTS = ("wobble", "wrong_links", "click_distance", "anisotropy")
_SETTINGS = ("noise", "jump", "wobble", "wrong_links", "click_distance")
_STAGE_FRAMES = 4096


def film(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, which draws were finished and their tracks (sets, cells, frames, 2)."""
    for draws in batches_of(model, latents, design):
        reel, finished = filmed(rng, model, latents[draws], design)
        yield draws[finished], reel.tracks()[finished]


def batches_of(
    model: Model, latents: np.ndarray, design: Design, fewest: int = 1
) -> list[np.ndarray]:
    """Costly draws go first and together, so that few lanes wait for them at a batch's end.

    Those without memories go last, so that most of their batches are spared that work.
    """
    values = model.values(latents)
    plain = ~np.any([values[name] for name in MEMORIES], axis=0)
    order = np.lexsort([-model.cost(latents, design), plain])
    return split(order, len(design.seen), design.seen.shape[1], fewest)


def filmed(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design
) -> tuple[Reel, np.ndarray]:
    """One batch, left on the device, and which of its draws were finished."""
    values = model.values(latents)
    cells = draw_cells(rng, values, design)
    paths = model.paths(rng, latents, design, cells.tempo)
    return on_reel(rng, paths, values, cells, design), paths.finished


def record(
    rng: np.random.Generator, paths: np.ndarray, values: Values, cells: Cells, design: Design
) -> np.ndarray:
    """True paths (sets, cells, frames, 2) as recorded, on the host."""
    return on_reel(rng, in_order(paths), values, cells, design).tracks()


def on_reel(
    rng: np.random.Generator, paths: Paths, values: Values, cells: Cells, design: Design
) -> Reel:
    """True paths as recorded, each set with its own `values`."""
    (n_sets, n_cells), n_frames = paths.rows.shape, design.seen.shape[1]
    strips, stage = strips_for(design.seen, n_sets), design.stage
    sets, places = np.divmod(np.arange(paths.rows.size), n_cells)
    settings = {name: values[name][sets] for name in _SETTINGS}
    axis = 2 * np.float32(np.pi) * rng.random(len(sets), np.float32)
    settings |= {
        "wobble_kept": np.exp(-design.interval / values["wobble_time"])[sets],
        "speed": cells.speed.ravel(),
        # A cell starts anywhere between grid lines, and its own axis points anywhere.
        "x": rng.random(len(sets)),
        "y": rng.random(len(sets)),
        "axis_x": values["anisotropy"][sets] * np.cos(axis),
        "axis_y": values["anisotropy"][sets] * np.sin(axis),
        "grid": np.full(len(sets), float(design.grid)),
        "radius": np.full(len(sets), float(design.search_radius or np.inf)),
        "in_paths": paths.rows.ravel() * paths.positions.shape[1],
        "stride": np.full(len(sets), paths.stride),
        "in_seen": places * n_frames,
        "in_stage": stage.starts[places] if stage else 0 * places,
        "length": design.lengths[places],
    }
    moved = stage.path - stage.path.mean(axis=0) if stage else np.zeros((1, 2))
    moved = np.pad(moved @ [1, 1j], (0, room_for(len(moved), _STAGE_FRAMES) - len(moved)), "edge")
    true = (
        np.asarray(paths.positions, np.float32) if default_platform() == "cpu" else paths.positions
    )
    points = _record_strips(
        strips.n_rows,
        np.bool(design.search_radius is not None or any(values[name].any() for name in _FAULTS)),
        seeds_for(rng, len(strips.cells)),
        strips.firsts,
        strips.n_used,
        {name: strips.of(each) for name, each in settings.items()},
        filled(true, room_for(true.size, 2 * strips.n_rows * strips.cells.shape[1])),
        filled(design.seen, room_for(design.seen.size, POINTS)),
        moved.astype(np.complex64),
    )
    return Reel(points, strips, (n_sets, n_cells, n_frames))


@functools.partial(jax.jit, static_argnums=0)
def _record_strips(
    n_rows: int,
    faulty: Array,
    seeds: Array,
    firsts: Array,
    n_used: Array,
    settings: dict[str, Array],
    coordinates: Array,
    seen: Array,
    stage: Array,
) -> Complex[Array, "rows lanes"]:
    n_lanes = settings["speed"].shape[1]

    def strip(number: Array, points: Array) -> Array:
        own = {name: each[number] for name, each in settings.items()}

        def block(count: Array, carry: tuple[_State, Array]) -> tuple[_State, Array]:
            frames = BLOCK * count + jnp.arange(BLOCK, dtype=jnp.int32)[:, None]
            within = jnp.minimum(frames, own["length"] - 1)
            x, y = (
                _at(coordinates, 2 * (own["in_paths"] + within * own["stride"]) + axis)
                for axis in (0, 1)
            )
            moved = _at(stage, own["in_stage"] + within) - _at(stage, own["in_stage"])
            state, found = _record_block(
                faulty, seeds[number], BLOCK * count, own, carry[0], lax.complex(x, y), moved
            )
            shown = _at(seen, own["in_seen"] + within) & (frames == within)
            found = jnp.where(shown, found, complex(np.nan, np.nan))
            first = firsts[number] + BLOCK * count
            return state, lax.dynamic_update_slice_in_dim(carry[1], found, first, 0)

        start = _State(*jnp.zeros((4, n_lanes), jnp.complex64)), points
        return lax.fori_loop(0, (firsts[number + 1] - firsts[number]) // BLOCK, block, start)[1]

    return lax.fori_loop(0, n_used, strip, jnp.zeros((n_rows, n_lanes), jnp.complex64))


def _at(array: Array, places: Array) -> Array:
    return array.at[places].get(mode="clip", wrap_negative_indices=False)


class _State(NamedTuple):
    """Each cell's at the last frame, as x + iy."""

    wobble: Any
    offset: Any  # from wrong links and from steps beyond the search radius
    found: Any
    clicked: Any


def _record_block(
    faulty: Array,
    seed: Array,
    first: Array,
    own: dict[str, Array],
    state: _State,
    true: Complex[Array, "frames cells"],
    stage: Complex[Array, "frames cells"],
) -> tuple[_State, Complex[Array, "frames cells"]]:
    dice = Dice(seed, first + jnp.arange(len(true)), true.shape[1])
    true, (noise,) = true * own["speed"], dice.normals([0])

    def with_faults() -> tuple[_State, Array]:
        stretched = true + lax.complex(own["axis_x"], own["axis_y"]) * true.conj()
        # In (0, 1), so that neither it nor its complement has an infinite logarithm.
        chances = uniform(dice.words([1])[0][0]) * (1 - 2.0**-24)
        inputs = dice.frames, stretched, stage, noise, dice.normals([2])[0], chances
        return lax.scan(functools.partial(_track, own), state, inputs)

    state, found = lax.cond(
        faulty, with_faults, lambda: (state, true + stage + own["noise"] * noise)
    )
    grid = own["grid"]
    lines = found / jnp.where(grid > 0, grid, 1) + lax.complex(own["x"], own["y"])
    rounded = grid * lax.complex(jnp.round(lines.real), jnp.round(lines.imag))
    return state, jnp.where(grid > 0, rounded, found)


def _size(z: Array) -> Array:
    return z.real**2 + z.imag**2


def _track(own: dict[str, Array], last: _State, inputs: Any) -> tuple[_State, Array]:
    """One frame of a tracker with faults."""
    frame, true, stage, noise, kick, chance = inputs
    begun = frame > 0
    kept = jnp.where(begun, own["wobble_kept"], 0)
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
