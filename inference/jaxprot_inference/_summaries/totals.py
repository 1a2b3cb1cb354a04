"""A reel's terms, added up on the device: the host gets a row for each set or group of cells."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxprot_inference._models.reel import Reel, Strips
from jaxprot_inference._summaries import statistics, terms

_FAR_STRIDE = 8


def step_totals(reel: Reel, owners: np.ndarray) -> Array:
    """What `typical_steps` needs. Each cell is added to the row that `owners` gives it."""
    return _step_totals(reel.points, reel.strips, _by_lane(reel, owners))


def typical_steps(totals: Any) -> Any:
    """The length that a set's summaries are measured in, from its cells' step sums added up."""
    # The floor is for a simulation whose cells all stay on their grid points.
    return ((totals[..., 0] / totals[..., 1].clip(min=1)) ** 2).clip(min=1e-4)


def term_totals(reel: Reel, owners: np.ndarray, scales: Any) -> Array:
    """Likewise the terms of the summaries' sums, with each set in its own one of the `scales`."""
    sets = reel.strips.cells // np.int32(reel.shape[1])
    return _term_totals(reel.points, reel.strips, _by_lane(reel, owners), sets, scales)


def _by_lane(reel: Reel, owners: np.ndarray) -> np.ndarray:
    """Lanes that only repeat a cell have an owner beyond the last row, and are dropped."""
    lanes = reel.strips.of(owners)
    lanes.ravel()[len(owners) :] = lanes.size
    return lanes


@jax.jit
def _step_totals(points: Array, strips: Strips, owners: Array) -> Array:
    def of_strip(_: Array, first: Array, length: Array) -> Array:
        return _over_blocks(lambda block, _: terms.step_sums(block), points, first, length)

    return _over_strips(of_strip, strips, owners)


@jax.jit
def _term_totals(points: Array, strips: Strips, owners: Array, sets: Array, scales: Array) -> Array:
    def of_strip(number: Array, first: Array, length: Array) -> Array:
        scale = scales[sets[number]]
        sums = _over_blocks(
            lambda block, n: terms.cell_sums(block, scale, n), points, first, length
        )
        return statistics.with_cell_terms(sums, _far_terms(points, first, length, scale))

    return _over_strips(of_strip, strips, owners)


def _over_strips(function: Callable[..., Array], strips: Strips, owners: Array) -> Array:
    def add(number: Array, totals: Array) -> Array:
        first, end = (jnp.asarray(strips.firsts)[number + later] for later in (0, 1))
        return totals.at[owners[number]].add(function(number, first, end - first).T, mode="drop")

    one = jax.eval_shape(function, *np.zeros(3, np.int32))
    return lax.fori_loop(0, strips.n_used, add, jnp.zeros((owners.size, len(one)), one.dtype))


def _over_blocks(
    function: Callable[[Array, Array], Array], points: Array, first: Array, length: Array
) -> Array:
    """A strip's sum of a function of a block and of its number of steps."""

    @jax.jit
    def of_block(count: Array, first: Array, length: Array) -> Array:
        width, left = terms.FRAMES + terms.AHEAD, length - count * terms.FRAMES
        block = lax.dynamic_slice_in_dim(points, first + count * terms.FRAMES, width)
        block = jnp.where(jnp.arange(width)[:, None] < left, block, np.nan)
        return function(block, jnp.minimum(terms.FRAMES, left - 1))

    one = functools.partial(of_block, first=first, length=length)
    n_blocks, zeros = -((1 - length) // terms.FRAMES), jnp.zeros_like(jax.eval_shape(one, first))
    return lax.fori_loop(np.int32(0), n_blocks, lambda count, sums: sums + one(count), zeros)


def _far_terms(points: Array, first: Array, length: Array, scale: Array) -> Array:
    """The number, sum and sum of squares of moves over FAR_LAGS, from every eighth frame."""

    def add(count: Array, sums: Array) -> Array:
        frame, found = _FAR_STRIDE * count, []
        for lag in statistics.FAR_LAGS:
            move = points[first + frame + lag] - points[first + frame]
            square = (move.real**2 + move.imag**2) / scale**2
            both = (frame + lag < length) & ~jnp.isnan(square)
            found += [
                jnp.where(both, each, 0) for each in (np.float32(1), jnp.sqrt(square), square)
            ]
        return sums + jnp.stack(found)

    n_starts = -((min(statistics.FAR_LAGS) - length) // _FAR_STRIDE)
    zeros = jnp.zeros((3 * len(statistics.FAR_LAGS), len(scale)), scale.dtype)
    return lax.fori_loop(np.int32(0), n_starts, add, zeros)
