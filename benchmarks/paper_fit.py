"""A default fit at the paper's parameters: its cost, its intervals, and their coverage.

python benchmarks/paper_fit.py [cells] [frames] [fresh data sets]

Coverage is that of the fit's estimator, applied to fresh data sets with the same true parameters.
"""

import resource
import sys
import time

import jax
import numpy as np

import jaxprot
import jaxprot_inference

TRUTH, NOISE = jaxprot.Params(alpha=20.0, mu=0.2), 0.0005


def data_set(seed: int, n_cells: int, n_frames: int) -> jaxprot.Tracks:
    times = 0.5 * np.arange(n_frames)
    run = jaxprot.simulate(jax.random.key(seed), TRUTH, times, n_cells, burn_in=300.0)
    return jaxprot.Tracks.from_arrays(
        np.random.default_rng(seed).normal(run.positions, NOISE), times
    )


def main(n_cells: int = 200, n_frames: int = 200, n_fresh: int = 200) -> None:
    tracks, began = data_set(0, n_cells, n_frames), time.perf_counter()
    result = jaxprot_inference.fit(jax.random.key(0), tracks, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{result}\n\n{time.perf_counter() - began:.0f} s, {peak:.1f} GB", flush=True)

    found, seconds = [], []
    for seed in range(1, n_fresh + 1):
        tracks, began = data_set(seed, n_cells, n_frames), time.perf_counter()
        try:
            found.append(result.estimator.apply(jax.random.key(seed), tracks).estimates)
        except ValueError:
            continue
        seconds.append(time.perf_counter() - began)
    if not found:
        return
    print(
        f"applied in {np.median(seconds):.2f} s each; {n_fresh - len(found)} of {n_fresh} refused"
    )
    for name in result.estimates:
        low, high = np.array([(each[name].low, each[name].high) for each in found]).T
        truth, width = getattr(TRUTH, name, NOISE), high - low if name == "mu" else high / low
        covered = np.mean((low <= truth) & (truth <= high))
        print(
            f"{name:18} covered {covered:.1%}, width {np.median(width):.2f}, most {width.max():.2f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
