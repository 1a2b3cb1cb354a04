"""Summary statistics of a set of tracks.

Each is a smooth function of sums over cells, so none needs a sort. They do not change when all
tracks are rotated, reflected, shifted or reordered; only pairs of points that were both seen
count. All but the scale and the mean square displacement are measured in the set's own typical
step, so they describe shape alone. That is the square of the mean square root of step length: one
burst of fast movement would shift the plain mean, and every summary with it.

Stored estimators are functions of these numbers: changing any needs a new format version.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

LAGS = (1, 2, 4, 8, 16, 32)
CORRELATION_LAGS = (1, 2, 3, 4, 8, 16)
STEP_EDGES = (0.04, 0.08, 0.15, 0.25, 0.4, 0.55, 0.75, 1.0, 1.3, 1.7, 2.2, 3.0, 4.2, 6.5)
TURN_EDGES = (10, 30, 60, 90, 120, 150)
_LONG_STEP_EDGES = (0.25, 0.8, 2.0, 5.0, 13.0)
_KICK_EDGES = (0.04, 0.1, 0.25, 0.5, 1.0, 2.0)
_CLASS_EDGES = (0.2, 0.5, 1.0, 2.0, 4.0)
_N_CLASSES = len(_CLASS_EDGES) + 1
# The direction of a step much shorter than this means nothing.
_SHORT = 0.1

_SIZES = {
    "scale": 1,
    "msd": len(LAGS),
    "steps": len(STEP_EDGES),
    "turns": len(TURN_EDGES),
    "velocity_correlation": len(CORRELATION_LAGS),
    "direction_correlation": len(CORRELATION_LAGS),
    "speed_correlation": len(CORRELATION_LAGS),
    "distance": len(LAGS),
    "long_steps": len(_LONG_STEP_EDGES),
    "kicks": len(_KICK_EDGES),
    "by_speed": 6 * _N_CLASSES,
    "between_cells": 3,
    "drift": 1,
    "circling": 1,
}
FAMILY = np.repeat(list(_SIZES), list(_SIZES.values()))
# The model has neither, so they test it and say nothing of its parameters.
INFORMATIVE = ~np.isin(FAMILY, ("drift", "circling"))
# The curves that tracks are usually judged by.
CHECKS = {
    "mean square displacement": ("scale", "msd"),
    "speeds": ("steps",),
    "turning angles": ("turns",),
    "autocorrelation": ("velocity_correlation", "direction_correlation", "speed_correlation"),
}


def step_sums(path: Float[Array, "frames 2"], seen: Bool[Array, " frames"]) -> Float[Array, "2"]:
    """One cell's sum of the square roots of its single steps' lengths, and their number."""
    both, x, y = _displacements(path, seen, 1)
    return jnp.stack([jnp.sum(jnp.sqrt(jnp.sqrt(x * x + y * y))), jnp.sum(both)])


def cell_sums(path: Float[Array, "frames 2"], seen: Bool[Array, " frames"]) -> dict[str, Array]:
    """One cell's terms of every sum, for a path measured in its set's typical step."""
    moves = {lag: _displacements(path, seen, lag) for lag in LAGS}
    squares = {lag: x * x + y * y for lag, (_, x, y) in moves.items()}
    taken, vx, vy = moves[1]
    speed = jnp.sqrt(squares[1])
    shrink = 1 / jnp.sqrt(squares[1] + _SHORT**2)
    ux, uy, root = vx * shrink, vy * shrink, jnp.sqrt(speed + _SHORT) - 1

    def correlations(lag: int) -> Array:
        now, later = slice(None, -lag), slice(lag, None)
        return _totals(
            taken[now] * taken[later],
            1.0,
            vx[now] * vx[later] + vy[now] * vy[later],
            ux[now] * ux[later] + uy[now] * uy[later],
            root[now] * root[later],
            (root[now] + root[later]) / 2,
            (root[now] ** 2 + root[later] ** 2) / 2,
        )

    def by_speed(lag: int) -> Array:
        """How the velocity changes along and across itself, below each class's top speed."""
        now, later = slice(None, -lag), slice(lag, None)
        dx, dy = vx[later] - vx[now], vy[later] - vy[now]
        along, across = dx * ux[now] + dy * uy[now], dy * ux[now] - dx * uy[now]
        values = [jnp.ones_like(along), along, across**2]
        if lag == 1:
            values += [along**2, ux[now] * ux[later] + uy[now] * uy[later]]
        below = _below(squares[1][now], (*_CLASS_EDGES, np.inf))
        return (below * (taken[now] * taken[later])[None]) @ jnp.stack(values).T

    pair = taken[:-1] * taken[1:]
    dot, cross = ux[:-1] * ux[1:] + uy[:-1] * uy[1:], ux[:-1] * uy[1:] - uy[:-1] * ux[1:]
    turn_weight = jnp.sqrt(dot * dot + cross * cross + 1e-12)
    edges = np.radians(TURN_EDGES, dtype=np.float32)[:, None]
    ramp = ((dot / turn_weight)[None] - np.cos(edges)) / (0.15 * np.sin(edges))
    kicks = jnp.diff(vx) ** 2 + jnp.diff(vy) ** 2
    return {
        "moves": jnp.stack(
            [_totals(moves[lag][0], 1.0, jnp.sqrt(squares[lag]), squares[lag]) for lag in LAGS]
        ),
        "correlations": jnp.stack([correlations(lag) for lag in CORRELATION_LAGS]),
        "steps": _below(squares[1], STEP_EDGES) @ taken,
        "long_steps": _below(squares[4], _LONG_STEP_EDGES) @ moves[4][0],
        "kicks": _below(kicks, _KICK_EDGES) @ pair,
        "turns": jnp.clip(0.5 + ramp, 0, 1) @ (pair * turn_weight),
        "turn_weight": jnp.sum(pair * turn_weight),
        "next_step": by_speed(1),
        "later_step": by_speed(4),
        "heading": _totals(taken, ux, uy),
        "circling": _totals(pair[:-2] * pair[2:], 1.0, cross[:-2] * cross[2:]),
    }


def combine(sums: dict[str, Any], scale: np.ndarray) -> np.ndarray:
    """Summaries (sets, statistics) from sums (sets, cells, ...); NaN where one has no points."""
    total = {name: np.sum(terms, axis=1, dtype=float) for name, terms in sums.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        n_moves, n_pairs = total["moves"][..., 0], total["correlations"][..., 0]
        distance, msd = np.moveaxis(total["moves"][..., 1:] / n_moves[..., None], -1, 0)
        velocity, direction, product, mean, square = np.moveaxis(
            total["correlations"][..., 1:] / n_pairs[..., None], -1, 0
        )
        headings = np.sum(sums["heading"] ** 2, axis=(1, 2))
        parts = {
            "scale": np.log(scale),
            "msd": np.log((msd + 1e-3) * scale[:, None] ** 2),
            "steps": _spread_evenly(total["steps"] / n_moves[:, :1]),
            "turns": _spread_evenly(total["turns"] / (total["turn_weight"][:, None] + 1e-6)),
            "velocity_correlation": velocity / (msd[:, :1] + 1e-3),
            "direction_correlation": direction,
            "speed_correlation": (product - mean**2) / (square - mean**2 + 1e-3),
            "distance": np.log(distance + 1e-3),
            "long_steps": _spread_evenly(total["long_steps"] / n_moves[:, 2:3]),
            "kicks": _spread_evenly(total["kicks"] / n_pairs[:, :1]),
            "by_speed": _by_speed(total["next_step"], total["later_step"]),
            "between_cells": _between_cells(sums),
            # Rayleigh's statistic, whose law without drift does not depend on the number of cells.
            "drift": np.sqrt(np.sum(total["heading"] ** 2, axis=1) / (headings + 1e-9)),
            "circling": total["circling"][:, 1] / total["circling"][:, 0],
        }
    return np.concatenate([parts[name].reshape(len(scale), -1) for name in _SIZES], axis=1)


def resolution(n_steps: int) -> float:
    """Well under a summary's usual sampling error; finer differences are not trusted."""
    return 0.1 / math.sqrt(max(n_steps, 1))


def as_fraction(summary: np.ndarray) -> np.ndarray:
    """The share of steps or turns below an edge, from its summary."""
    return np.sin(summary) ** 2


def _spread_evenly(fraction: np.ndarray) -> np.ndarray:
    """A fraction on the scale where its sampling error is the same near 0, 1/2 and 1."""
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


def _by_speed(next_step: np.ndarray, later_step: np.ndarray) -> np.ndarray:
    def class_means(below: np.ndarray) -> np.ndarray:
        within = np.diff(below, axis=1, prepend=0)
        # A class with hardly any steps fades to 0 instead of turning noisy.
        return within[..., 1:] / (within[..., :1] + 0.005 * below[:, -1:, :1])

    soon, late = class_means(next_step), class_means(later_step)
    squares = np.stack([soon[..., 1], soon[..., 2], late[..., 1]], axis=1)
    means = np.stack([soon[..., 0], soon[..., 3], late[..., 0]], axis=1)
    return np.concatenate([means, np.log(np.maximum(squares, 0) + 3e-3)], axis=1)


def _between_cells(sums: dict[str, Any]) -> np.ndarray:
    """The spreads of cells' speeds and of their persistence, and how the two go together."""
    n_steps, n_pairs = sums["moves"][:, :, 0, 0], sums["correlations"][:, :, 0, 0]
    speed = np.log(sums["moves"][:, :, 0, 1] / np.maximum(n_steps, 1) + _SHORT)
    persistence = sums["correlations"][:, :, 0, 2] / np.maximum(n_pairs, 1)
    weight = n_pairs / n_pairs.sum(axis=1, keepdims=True)
    a, b = (v - np.sum(weight * v, axis=1, keepdims=True) for v in (speed, persistence))
    aa, bb, ab = (np.sum(weight * product, axis=1) for product in (a * a, b * b, a * b))
    return np.stack([np.sqrt(aa), np.sqrt(bb), ab / np.sqrt(aa * bb + 1e-6)], axis=1)


def _displacements(path: Array, seen: Array, lag: int) -> tuple[Array, Array, Array]:
    """A weight of 1 where both ends were seen, and the displacements, which are 0 elsewhere."""
    both = seen[lag:] & seen[:-lag]
    x, y = (jnp.where(both, path[lag:, axis] - path[:-lag, axis], 0) for axis in range(2))
    return both.astype(path.dtype), x, y


def _below(squares: Array, edges: tuple[float, ...]) -> Array:
    """For each edge, a smooth indicator that a length is below it."""
    ratio = squares[None] * np.array(edges, np.float32)[:, None] ** -2
    return 1 / (1 + ratio * ratio * ratio)


def _totals(weight: Array, *values: Array | float) -> Array:
    return jnp.stack([jnp.sum(weight * value) for value in values])
