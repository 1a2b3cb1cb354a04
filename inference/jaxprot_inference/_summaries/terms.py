"""Each cell's terms of the sums that the summaries are made of.

Cells lie side by side and the loop runs over frames, so that every term is one vector operation.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float

from jaxprot._plumbing import apart, as_one_kernel

LAGS = (1, 2, 4, 8, 16, 32)
CORRELATION_LAGS = (1, 2, 3, 4, 8, 16)
STEP_EDGES = (0.04, 0.08, 0.15, 0.25, 0.4, 0.55, 0.75, 1.0, 1.3, 1.7, 2.2, 3.0, 4.2, 6.5)
TURN_EDGES = (10, 30, 60, 90, 120, 150)
LONG_STEP_EDGES = (0.25, 0.8, 2.0, 5.0, 13.0)
KICK_EDGES = (0.04, 0.1, 0.25, 0.5, 1.0, 2.0)
CLASS_EDGES = (0.2, 0.5, 1.0, 2.0, 4.0, np.inf)
# The direction of a step much shorter than this means nothing.
SHORT = 0.1
# A block holds the frames that it sums over, and those that their longest lag reaches.
FRAMES, AHEAD = 48, max(LAGS) + 1

Points = Complex[Array, "frames cells"]  # NaN where not seen


def step_sums(points: Points) -> Float[Array, "2 cells"]:
    """The sum of the square roots of single steps' lengths, and their number."""
    step = points[1 : FRAMES + 1] - points[:FRAMES]
    square = step.real**2 + step.imag**2
    roots, taken = jnp.sqrt(jnp.sqrt(square)), ~jnp.isnan(square)
    return jnp.stack([jnp.where(taken, roots, 0).sum(axis=0), taken.sum(axis=0, dtype=roots.dtype)])


def cell_sums(points: Points, scale: Array, n_frames: Array) -> Float[Array, "terms cells"]:
    """The terms of a block's first frames, for paths measured in `scale`, laid out as `PLACES`."""
    seen = ~jnp.isnan(points.real)
    x, y = (jnp.where(seen, part / scale[None], 0) for part in (points.real, points.imag))
    arguments = x, y, seen.astype(x.dtype), n_frames.astype(jnp.uint32)
    sums = lax.platform_dependent(
        *arguments,
        cpu=functools.partial(as_one_kernel, functools.partial(_sums, call=apart)),
        default=_sums,
    )
    return jnp.concatenate([sums[name].reshape(-1, len(scale)) for name in PLACES])


def _sums(
    x: Array, y: Array, seen: Array, n_frames: Array, call: Callable[..., Any] = operator.call
) -> dict[str, Array]:
    taken = seen[1:] * seen[:-1]
    vx, vy = (x[1:] - x[:-1]) * taken, (y[1:] - y[:-1]) * taken
    square = vx * vx + vy * vy
    shrink, root = 1 / jnp.sqrt(square + SHORT**2), jnp.sqrt(jnp.sqrt(square) + SHORT) - 1
    places = call(_side_by_side, seen, x, y)
    steps = call(_side_by_side, taken, vx, vy, vx * shrink, vy * shrink, root, square)

    def terms(frame: Array) -> dict[str, Array]:
        def now_and_later(table: Array, lags: tuple[int, ...]) -> tuple[Array, Array]:
            return call(functools.partial(_now_and_later, lags), table, frame)

        return _of_places(*now_and_later(places, LAGS)) | _of_steps(
            *now_and_later(steps, CORRELATION_LAGS)
        )

    zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(terms, np.uint32(0)))
    return lax.fori_loop(
        np.uint32(0), n_frames, lambda frame, sums: jax.tree.map(jnp.add, sums, terms(frame)), zeros
    )


def _side_by_side(*columns: Array) -> Array:
    return jnp.stack(columns, axis=1)


def _now_and_later(lags: tuple[int, ...], table: Array, frame: Array) -> tuple[Array, Array]:
    def at(lag: int) -> Array:
        return lax.dynamic_index_in_dim(table, frame + lag, 0, False, allow_negative_indices=False)

    return at(0)[:, None], _side_by_side(*map(at, lags))


def _of_places(now: Array, later: Array) -> dict[str, Array]:
    """Each array has a row for each lag or edge."""
    both = now[0] * later[0]
    square = ((later[1] - now[1]) ** 2 + (later[2] - now[2]) ** 2) * both
    return {
        "moves": both,
        "distance": jnp.sqrt(square),
        "square": square,
        "long_steps": _below(square[2:3], LONG_STEP_EDGES) * both[2:3],
    }


def _of_steps(now: Array, later: Array) -> dict[str, Array]:
    taken, vx, vy, ux, uy, root, square = now
    pairs, dx, dy = taken * later[0], later[1] - vx, later[2] - vy
    dot, cross = ux * later[3] + uy * later[4], ux * later[4] - uy * later[3]
    along, across = dx * ux + dy * uy, dy * ux - dx * uy
    pair, soon, late = pairs[:1], slice(0, 1), slice(3, 4)
    firmness = jnp.sqrt(dot[soon] ** 2 + cross[soon] ** 2 + 1e-12)
    edges = np.radians(TURN_EDGES, dtype=np.float32)[:, None]
    ramp = (dot[soon] / firmness - np.cos(edges)) * (1 / (0.15 * np.sin(edges)))
    # The turn between the second and third steps from now.
    two_turns = pair * later[0, 1:2] * later[0, 2:3]
    later_cross = later[3, 1:2] * later[4, 2:3] - later[4, 1:2] * later[3, 2:3]
    # One cell's burst would otherwise outweigh all the others' advance along a cue.
    tamed = lax.rsqrt(1 + square / 2)
    slower = lax.optimization_barrier(_below(square, CLASS_EDGES))
    return {
        "pairs": pairs,
        "velocity": vx * later[1] + vy * later[2],
        "direction": dot,
        "axis": dot * dot - cross * cross,
        "root_product": pairs * root * later[5],
        "root": pairs * (root + later[5]) / 2,
        "root_square": pairs * (root**2 + later[5] ** 2) / 2,
        "steps": _below(square, STEP_EDGES) * taken,
        "kicks": _below(dx[soon] ** 2 + dy[soon] ** 2, KICK_EDGES) * pair,
        "turns": jnp.clip(0.5 + ramp, 0, 1) * (pair * firmness),
        "firmness": pair * firmness,
        "heading_x": ux,
        "heading_y": uy,
        "velocity_x": vx * tamed,
        "velocity_y": vy * tamed,
        "two_turns": two_turns,
        "circling": two_turns * cross[soon] * later_cross,
        # How the velocity changes along and across itself, below each class's top speed.
        "soon": slower * pair,
        "soon_along": slower * (pair * along[soon]),
        "soon_across_square": slower * (pair * across[soon] ** 2),
        "soon_along_square": slower * (pair * along[soon] ** 2),
        "soon_direction": slower * dot[soon],
        "late": slower * pairs[late],
        "late_along": slower * (pairs[late] * along[late]),
        "late_across_square": slower * (pairs[late] * across[late] ** 2),
    }


def _below(square: Array, edges: tuple[float, ...]) -> Array:
    """For each edge, a smooth indicator that a length is below it."""
    ratio = square * np.array(edges, np.float32)[:, None] ** -2
    return 1 / (1 + ratio * ratio * ratio)


def _places() -> dict[str, slice]:
    one: Any = jax.ShapeDtypeStruct((AHEAD + 1, 1), np.float32)
    sizes = {
        name: len(each) for name, each in jax.eval_shape(_sums, one, one, one, np.uint32(1)).items()
    }
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - sizes[name], end) for name, end in zip(sizes, ends, strict=True)}


# Where each sum lies in a cell's row of terms.
PLACES = _places()
N_TERMS = max(place.stop for place in PLACES.values())
