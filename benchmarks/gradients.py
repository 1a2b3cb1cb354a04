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


def sensitivity(key: jax.Array, n_cells: int, duration: float = DURATION) -> jaxprot.Sensitivity:
    times = np.linspace(0, duration, 9)
    return jaxprot.sensitivity(distance, key, PARAMS, times, n_cells, fields=FIELDS)


def likelihood_ratio(key: jax.Array, n_cells: int) -> list[float]:
    slopes = sensitivity(key, n_cells).slopes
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


def main(n_seeds: int = 10) -> None:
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

    row("duration", "standard error of the mean at 200,000 cells", *FIELDS)
    for duration in (5, 20, 80, 320):
        found = sensitivity(jax.random.key(0), 200_000, duration)
        errors = [abs(found.slope_errors[field] / found.slopes[field]) for field in FIELDS]
        row(duration, *(f"{error:.1%}" for error in (found.mean_error / found.mean, *errors)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
