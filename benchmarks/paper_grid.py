"""Warm `simulate` against a Numba direct method on the paper's grid, on the same cores.

python benchmarks/paper_grid.py [cells]
"""

import itertools
import os
import platform
import sys
import time
from collections.abc import Callable

import jax
import numba
import numpy as np

import jaxprot
import numba_direct

TIMES = np.linspace(0, 100, 201)
GRID = list(itertools.product((0.1, 1.0, 10.0, 30.0, 100.0), (0.2, 0.8)))
REPEATS = 3


def with_jaxprot(params: jaxprot.Params, n_cells: int) -> np.ndarray:
    run = jax.block_until_ready(jaxprot.simulate(jax.random.key(0), params, TIMES, n_cells))
    return np.asarray(run.n_events)


def with_numba(params: jaxprot.Params, n_cells: int) -> np.ndarray:
    # Numba's fast arithmetic may not meet an infinity.
    values = tuple(min(value, 1e300) for value in jax.tree.leaves(params))
    with numba.parallel_chunksize(1):
        return numba_direct.simulate(0, values, TIMES, n_cells)[3]


def timed(simulator: Callable[..., np.ndarray], *arguments: object) -> tuple[float, np.ndarray]:
    began = time.perf_counter()
    events = simulator(*arguments)
    return time.perf_counter() - began, events


def main(n_cells: int = 20_000) -> None:
    print(f"Python {platform.python_version()}, jax {jax.__version__}, {os.cpu_count()} cores")
    simulators = (with_jaxprot, with_numba)
    cold = [timed(simulator, jaxprot.Params(), n_cells)[0] for simulator in simulators]
    print(f"first call: jaxprot {cold[0]:.1f} s, Numba {cold[1]:.1f} s")
    print("alpha   mu  events/cell  jaxprot s  Numba s  ratio")
    totals = np.zeros(2)
    for alpha, mu in GRID:
        params = jaxprot.Params(alpha=alpha, mu=mu)
        runs = [[timed(each, params, n_cells) for each in simulators] for _ in range(REPEATS)]
        seconds = np.median([[taken for taken, _ in pair] for pair in runs], axis=0)
        ours, theirs = (events for _, events in runs[0])
        error = np.sqrt((ours.var() + theirs.var()) / n_cells)
        if abs(ours.mean() - theirs.mean()) > 5 * error:
            raise SystemExit(f"The simulators disagree at alpha={alpha}, mu={mu}.")
        totals += seconds
        row = f"{alpha:5g} {mu:4g} {ours.mean():12.0f} {seconds[0]:10.2f} {seconds[1]:8.2f}"
        print(f"{row} {seconds[1] / seconds[0]:6.1f}")
    print(f"{'whole grid':23} {totals[0]:10.2f} {totals[1]:8.2f} {totals[1] / totals[0]:6.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
