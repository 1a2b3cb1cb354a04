"""Summary statistics of a set of tracks.

Each is a smooth function of sums over cells, so none needs a sort. They do not change when all
tracks, and any cue, are rotated, reflected, shifted or reordered; only pairs of points that were
both seen count. All but the scale and the mean square displacement are measured in the set's own
typical step, so they describe shape alone. That is the square of the mean square root of step
length: one burst of fast movement would shift the plain mean, and every summary with it.

Stored estimators are functions of these numbers: changing any needs a new format version.
"""

import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxprot_inference._summaries.terms import (
    CLASS_EDGES,
    CORRELATION_LAGS,
    KICK_EDGES,
    LAGS,
    LONG_STEP_EDGES,
    N_TERMS,
    PLACES,
    SHORT,
    STEP_EDGES,
    TURN_EDGES,
)

_CELL_SPEED_EDGES = (0.3, 0.6, 1.0, 1.6, 2.5)
FAR_LAGS = (64, 128)
_AXIS_LAGS = [0, 3, 5]

_SIZES = {
    "scale": 1,
    "msd": len(LAGS),
    "steps": len(STEP_EDGES),
    "turns": len(TURN_EDGES),
    "velocity_correlation": len(CORRELATION_LAGS),
    "direction_correlation": len(CORRELATION_LAGS),
    "speed_correlation": len(CORRELATION_LAGS),
    "distance": len(LAGS),
    "long_steps": len(LONG_STEP_EDGES),
    "kicks": len(KICK_EDGES),
    "by_speed": 6 * len(CLASS_EDGES),
    "between_cells": 3,
    "drift": 1,
    "circling": 1,
    # Estimators in format 1 know only those above.
    "axis_correlation": len(_AXIS_LAGS),
    "cell_speeds": len(_CELL_SPEED_EDGES),
    "each_cell_alike": 6,
    "far": 2 * len(FAR_LAGS),
    "along_cue": 2,
}
FAMILY = np.repeat(list(_SIZES), list(_SIZES.values()))
# A row with any of the user's own summaries has room for so many.
OWN, MOST_OWN = "own", 16
# No model has either, so they test it and say nothing of its parameters.
INFORMATIVE = ~np.isin(FAMILY, ("drift", "circling"))
# The curves that tracks are usually judged by.
CHECKS = {
    "mean square displacement": ("scale", "msd"),
    "speeds": ("steps",),
    "turning angles": ("turns",),
    "autocorrelation": ("velocity_correlation", "direction_correlation", "speed_correlation"),
}
CHECKED = np.isin(FAMILY, [family for families in CHECKS.values() for family in families])


def families(n_summaries: int) -> np.ndarray:
    """Of a row of so many: older formats have fewer, and any of the user's own come after."""
    return np.append(FAMILY, [OWN] * (n_summaries - FAMILY.size))[:n_summaries].astype(str)


def with_cell_terms(terms: Array, far: Array) -> Array:
    """Terms (terms, cells), and after them those that tell cells apart, and the `far` ones."""

    def own(name: str, row: int = 0) -> Array:
        return terms[PLACES[name].start + row]

    n_steps, n_pairs = own("moves"), own("pairs")
    speed = own("distance") / jnp.maximum(n_steps, 1)
    a, b = jnp.log(speed + SHORT), own("direction") / jnp.maximum(n_pairs, 1)
    # How far a cell gets in eight frames, which a short track does not show.
    reach = jnp.log(own("distance", 3) / jnp.maximum(own("moves", 3), 1) + SHORT)
    one, long = (n_pairs > 0).astype(terms.dtype), (own("moves", 3) > 0).astype(terms.dtype)
    columns = [
        *(n_pairs * value for value in (1, a, b, a * a, b * b, a * b)),
        own("heading_x") ** 2 + own("heading_y") ** 2,
        *(one * value for value in (1, a, b, a * a)),
        *(long * value for value in (1, reach, reach * reach, reach * a, a)),
        *(one / (1 + jnp.square(jnp.square(speed / edge))) for edge in _CELL_SPEED_EDGES),
    ]
    return jnp.concatenate([terms, jnp.stack(columns), far])


def combine(totals: np.ndarray, scale: np.ndarray, cue: float | None = None) -> np.ndarray:
    """Summaries (sets, statistics) from `with_cell_terms` summed over cells; NaN for no points."""
    total = {name: totals[:, place] for name, place in PLACES.items()}
    by_pairs, headings, alike, long, slower, far = np.split(
        totals[:, N_TERMS:], [6, 7, 11, 16, 21], axis=1
    )
    far = far.reshape(len(far), len(FAR_LAGS), 3)
    along_x, along_y = (np.nan, np.nan) if cue is None else (np.cos(cue), np.sin(cue))
    with np.errstate(divide="ignore", invalid="ignore"):
        n_moves, n_pairs = total["moves"], total["pairs"]
        msd, mean = total["square"] / n_moves, total["root"] / n_pairs
        parts = {
            "scale": np.log(scale),
            "msd": np.log((msd + 1e-3) * scale[:, None] ** 2),
            "steps": _spread_evenly(total["steps"] / n_moves[:, :1]),
            "turns": _spread_evenly(total["turns"] / (total["firmness"] + 1e-6)),
            "velocity_correlation": total["velocity"] / n_pairs / (msd[:, :1] + 1e-3),
            "direction_correlation": total["direction"] / n_pairs,
            "speed_correlation": (total["root_product"] / n_pairs - mean**2)
            / (total["root_square"] / n_pairs - mean**2 + 1e-3),
            "distance": np.log(total["distance"] / n_moves + 1e-3),
            "long_steps": _spread_evenly(total["long_steps"] / n_moves[:, 2:3]),
            "kicks": _spread_evenly(total["kicks"] / n_pairs[:, :1]),
            "by_speed": _by_speed(total),
            "between_cells": _between_cells(*(by_pairs[:, 1:] / by_pairs[:, :1]).T),
            # Rayleigh's statistic, whose law without drift does not depend on the number of cells.
            "drift": np.hypot(total["heading_x"], total["heading_y"]) / np.sqrt(headings + 1e-9),
            "circling": total["circling"] / total["two_turns"],
            "axis_correlation": (total["axis"] / n_pairs)[:, _AXIS_LAGS],
            "far": np.log(far[..., 1:] / far[..., :1] + 1e-3),
            "along_cue": np.hstack(
                [
                    (along_x * total[f"{name}_x"] + along_y * total[f"{name}_y"]) / n_moves[:, :1]
                    for name in ("heading", "velocity")
                ]
            ),
            "cell_speeds": _spread_evenly(slower / alike[:, :1]),
            "each_cell_alike": _each_cell_alike(
                *(alike[:, 1:] / alike[:, :1]).T, *(long[:, 1:] / long[:, :1]).T
            ),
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


def _by_speed(total: dict[str, np.ndarray]) -> np.ndarray:
    def class_means(name: str) -> np.ndarray:
        counts = total[name.partition("_")[0]]
        # A class with hardly any steps fades to 0 instead of turning noisy.
        return np.diff(total[name], prepend=0) / (
            np.diff(counts, prepend=0) + 0.005 * counts[:, -1:]
        )

    means = [class_means(name) for name in ("soon_along", "soon_direction", "late_along")]
    squares = map(class_means, ("soon_across_square", "soon_along_square", "late_across_square"))
    return np.hstack([*means, *(np.log(np.maximum(each, 0) + 3e-3) for each in squares)])


def _between_cells(
    a: np.ndarray, b: np.ndarray, aa: np.ndarray, bb: np.ndarray, ab: np.ndarray
) -> np.ndarray:
    """The spreads of cells' speeds and of their persistence, and how the two go together."""
    aa, bb = np.maximum(aa - a * a, 0), np.maximum(bb - b * b, 0)
    return np.column_stack([np.sqrt(aa), np.sqrt(bb), (ab - a * b) / np.sqrt(aa * bb + 1e-6)])


def _each_cell_alike(*means: np.ndarray) -> np.ndarray:
    """The like, with short tracks counting as much as long ones, and for how far cells get."""
    speed, persistence, speed_square, reach, reach_square, product, its_speed = means
    spreads = np.sqrt(np.maximum([speed_square - speed**2, reach_square - reach**2], 0))
    together = (product - reach * its_speed) / (spreads.prod(axis=0) + 1e-3)
    return np.column_stack([speed, persistence, reach, *spreads, together])
