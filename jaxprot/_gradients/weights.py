"""What each part of a path's score is multiplied by.

The derivative of E f is E[f·score]. The film is cut into segments, and from each segment's f goes
whatever could be predicted before it began: the segment's score has mean 0 given the past, so that
takes away noise and nothing else.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxprot._params import is_traced
from jaxprot.engine._run import Run

Values = Float[Array, "cells outputs"]

_MOST_SEGMENTS = 8
# Imaginary cells that pull a baseline's slopes toward 0, for runs of few real ones.
_RIDGE = 4.0
# A central difference reaches so far to either side.
NUDGE = 2.0**-7


def segment_ends(n_frames: int) -> np.ndarray:
    """Each segment's last frame. The first segment ends at the first, and holds any burn-in."""
    return np.unique(np.linspace(0, n_frames - 1, _MOST_SEGMENTS + 1).round().astype(np.int32))


def by_segment(scores: Float[Array, "cells frames *periods"]) -> Array:
    """Each segment's own part of the running scores, as (periods, segments, cells)."""
    scores = scores.reshape(*scores.shape[:2], -1)
    return jnp.diff(scores[:, segment_ends(scores.shape[1])], axis=1, prepend=0.0).T


def surprises(
    evaluate: Callable[[Run], Values], run: Run, values: Values
) -> Float[Array, "segments cells outputs"]:
    """For each segment, the values less their prediction from the frames before it."""

    def after(frame: Any) -> Values:
        return _unexplained(values, evaluate(_frozen(run, frame)), *_state(run, frame))

    nothing = jnp.zeros(len(values), values.dtype)
    first = _unexplained(values, jnp.zeros_like(values), nothing, nothing)[None]
    frames = segment_ends(run.counts.shape[1])[:-1]
    if not frames.size:
        return first
    # Outside `jit` a compiled loop would be compiled anew for each call.
    later = jax.lax.map(after, frames) if is_traced(values) else jnp.stack([*map(after, frames)])
    return jnp.concatenate([first, later])


def path_slopes(evaluate: Callable[[Run], Values], run: Run, direction: Any) -> Values:
    """The derivative of the values as the positions and velocities move in this direction.

    It is exact for a cell whose values change smoothly. A threshold has a derivative of 0 or none,
    so for a cell that is near one, a central difference takes over.
    """

    def moved(turn: Any) -> Values:
        return evaluate(_moved(run, direction, turn))

    zero = jnp.zeros((), run.positions.dtype)
    values, exact = jax.jvp(moved, (zero,), (zero + 1,))
    across = (moved(zero + NUDGE) - moved(zero - NUDGE)) / (2 * NUDGE)
    smooth = jnp.isfinite(exact) & ~(abs(across - exact) > 0.01 * abs(exact) + 1e-4 * abs(values))
    return jnp.where(smooth, exact, across)


@jax.jit
def _moved(run: Run, direction: Any, turn: Array) -> Run:
    positions, velocities = (
        run.positions + turn * direction[0],
        run.velocities + turn * direction[1],
    )
    return Run(run.times, positions, velocities, run.counts, run.n_events, run.status)


@jax.jit
def _frozen(run: Run, frame: Array) -> Run:
    """The run as if every cell lost its filopodia after this frame: it holds only the past."""
    future = (jnp.arange(run.counts.shape[1])[None] > frame) & (run.counts >= 0)
    return Run(
        times=run.times,
        positions=jnp.where(future[..., None], run.positions[:, frame, None], run.positions),
        velocities=jnp.where(future[..., None], 0, run.velocities),
        counts=jnp.where(future, 0, run.counts),
        n_events=jnp.zeros_like(run.n_events),
        status=run.status,
    )


@jax.jit
def _state(run: Run, frame: Array) -> tuple[Array, Array]:
    return run.counts[:, frame].astype(float), jnp.hypot(*run.velocities[:, frame].T)


@jax.jit
@functools.partial(jax.vmap, in_axes=(1, 1, None, None), out_axes=1)
def _unexplained(values: Float[Array, " cells"], *predictors: Float[Array, " cells"]) -> Array:
    """Residuals of a linear regression, fitted for odd cells on even ones and the reverse."""
    known = jnp.stack(predictors)
    known = jnp.where(jnp.isfinite(known), known, 0)

    def fitted_on(half: slice) -> Array:
        x, y = known[:, half], values[half]
        if not y.size:
            return jnp.zeros_like(values)
        size = jnp.max(abs(x), axis=1, keepdims=True)
        x, everyone = (each / jnp.where(size > 0, size, 1) for each in (x, known))
        centre, spread = x.mean(axis=1, keepdims=True), x.std(axis=1, keepdims=True)
        x, everyone = ((each - centre) / jnp.maximum(spread, 1e-5) for each in (x, everyone))
        slopes = _solve(x @ x.T + (_RIDGE + 1e-4 * y.size) * jnp.eye(len(x)), x @ y)
        return jnp.clip(jnp.nan_to_num(y.mean() + slopes @ everyone), y.min(), y.max())

    even = jnp.arange(len(values)) % 2 == 0
    return values - jnp.where(even, fitted_on(np.s_[1::2]), fitted_on(np.s_[::2]))


def _solve(matrix: Float[Array, "n n"], vector: Float[Array, " n"]) -> Float[Array, " n"]:
    """By Gauss-Jordan elimination, for a small positive definite matrix.

    With jaxlib 0.10, two batched LAPACK calls can each wait for ever on the other's thread.
    """
    rows, numbers = jnp.column_stack([matrix, vector]), jnp.arange(len(vector))[:, None]

    def eliminate(at: Array, rows: Array) -> Array:
        pivot = (rows[at] / rows[at, at])[None]
        return jnp.where(numbers == at, pivot, rows - rows[:, at, None] * pivot)

    return jax.lax.fori_loop(0, len(vector), eliminate, rows)[:, -1]
