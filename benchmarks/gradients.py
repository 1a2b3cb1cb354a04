"""Slopes of the mean distance: error against time beside finite differences, and against duration.

python benchmarks/gradients.py [seeds]
"""

import functools
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxprot

REFERENCE = Path(__file__).parents[1] / "tests" / "engine" / "reference.json"
CASE = json.loads(REFERENCE.read_text())["gradient"]
PARAMS, FIELDS = jaxprot.Params(**CASE["params"]), tuple(CASE["slopes"])
DURATION = 20.0


def distance(cell: jaxprot.Run) -> jax.Array:
    return jnp.linalg.norm(cell.positions[-1])


def likelihood_ratio(key: jax.Array, n_cells: int) -> list[float]:
    times = np.linspace(0, DURATION, 9)
    slopes = jaxprot.sensitivity(distance, key, PARAMS, times, n_cells, fields=FIELDS).slopes
    return [float(slopes[field]) for field in FIELDS]


def differences(share: float, key: jax.Array, n_cells: int) -> list[float]:
    """Central differences with common random numbers."""

    def mean(field: str, factor: float) -> float:
        params = PARAMS.replace(**{field: factor * getattr(PARAMS, field)})
        run = jaxprot.simulate(key, params, [DURATION], n_cells)
        return float(np.linalg.norm(run.positions, axis=2).mean())

    return [
        (mean(field, 1 + share) - mean(field, 1 - share)) / (2 * share * getattr(PARAMS, field))
        for field in FIELDS
    ]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def against_time(n_seeds: int = 10) -> None:
    truth = np.array([CASE["slopes"][field]["mean"] for field in FIELDS])
    methods: dict[str, Callable[[jax.Array, int], list[float]]] = {
        "likelihood ratio": likelihood_ratio,
        **{f"differences, ±{s:.0%}": functools.partial(differences, s) for s in (0.02, 0.1)},
    }
    row("root mean square error", "cells", "seconds", *FIELDS)
    for name, method in methods.items():
        for n_cells in (10_000, 100_000):
            method(jax.random.key(0), n_cells)
            began = time.perf_counter()
            found = np.array([method(jax.random.key(seed), n_cells) for seed in range(n_seeds)])
            seconds = (time.perf_counter() - began) / n_seeds
            errors = np.sqrt(np.mean((found / truth - 1) ** 2, axis=0))
            row(name, f"{n_cells:,}", f"{seconds:.2g}", *(f"{error:.1%}" for error in errors))


def against_duration() -> None:
    def statistic(cell: jaxprot.Run) -> dict[str, jax.Array]:
        return {"distance": distance(cell), "count": cell.counts[-1]}

    row("slope in alpha, 100,000 cells", "of the final distance", "of the final count")
    for duration in (5, 20, 80, 320):
        times = np.linspace(0, duration, 9)
        found = jaxprot.sensitivity(
            statistic, jax.random.key(0), PARAMS, times, 100_000, fields="alpha"
        )
        slopes, errors = found.slopes["alpha"], found.slope_errors["alpha"]
        row(duration, *(f"{slopes[n]:.3g} ± {errors[n]:.2g}" for n in ("distance", "count")))


if __name__ == "__main__":
    against_time(*map(int, sys.argv[1:]))
    against_duration()
