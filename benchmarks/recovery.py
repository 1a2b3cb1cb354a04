"""Whole default fits of simulated data sets: error and coverage, beside pyABC and sbi.

python benchmarks/recovery.py [data sets] [how many of them the peers get too]

Each data set has 50 cells of 40 to 100 frames, with gaps and noise; every second is rounded to a
grid. Each peer is given the wall time that jaxprot's fit took, checks included. On Linux the
sets are solved side by side, and every method has one core.
"""

import json
import multiprocessing
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import jax
import numpy as np

import jaxprot
import jaxprot_inference

NAMES = ("alpha", "mu", "creation_rate", "death_rate", "reproduction_rate", "friction", "noise")
PEERS = ("pyABC", "sbi")
CELLS, FRAMES, INTERVAL = 50, 100, 0.5


def problem(seed: int) -> tuple[jaxprot.Tracks, dict[str, float]]:
    """Tracks, and the parameters that made them, drawn around the paper's."""
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    death, friction = between(0.4, 3), between(50, 200)
    params = jaxprot.Params(
        alpha=friction * between(0.1, 0.8),
        mu=rng.uniform(0.05, 0.95),
        creation_rate=death * between(0.5, 2.5),
        death_rate=death,
        friction=friction,
    )
    critical = float(jaxprot.theory.critical_reproduction_rate(params))
    params = params.replace(reproduction_rate=critical * (1 - between(0.05, 0.4)))
    noise, times = between(0.03, 0.3) * INTERVAL / friction, INTERVAL * np.arange(FRAMES)
    run = jaxprot.simulate(jax.random.key(seed), params, times, CELLS, burn_in=300 / death)
    positions = rng.normal(run.positions, noise) + rng.uniform(0, 9, (CELLS, 1, 2))
    if seed % 2:
        grid = between(0.3, 1) * INTERVAL / friction
        positions = grid * np.round(positions / grid)
    ended = np.arange(FRAMES) >= np.linspace(40, FRAMES, CELLS)[:, None]
    missed = (rng.uniform(size=ended.shape) < 0.05) & (np.arange(FRAMES) % (FRAMES - 1) > 0)
    positions[ended | missed] = np.nan
    truth = {name: getattr(params, name, noise) for name in NAMES}
    return jaxprot.Tracks.from_arrays(positions, times), truth


def scored(samples: dict[str, np.ndarray], truth: dict[str, float]) -> np.ndarray:
    """The error of each median (in the logarithm, but for mu), and whether the interval covers."""
    rows = []
    for name in NAMES:
        low, median, high = np.quantile(samples[name], [0.05, 0.5, 0.95])
        error = median - truth[name] if name == "mu" else np.log(median / truth[name])
        rows.append((error, low <= truth[name] <= high))
    return np.array(rows).T


def report(title: str, scores: list[Any]) -> None:
    errors, covered = np.moveaxis(scores, 1, 0)
    cells = [
        f"{error:.2f} ({count:.0f}/{len(scores)})"
        for error, count in zip(np.sqrt(np.mean(errors**2, 0)), covered.sum(0), strict=True)
    ]
    print(f"| {title} | {' | '.join(cells)} |")


def take_a_core(cores: Any) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {cores.get()})


def solve(seed: int, with_peers: bool) -> dict[str, Any]:
    """Each method's scores on one data set, and the default fit's own checks."""
    warnings.simplefilter("ignore")
    (tracks, truth), key, began = problem(seed), jax.random.key(seed), time.perf_counter()
    result = jaxprot_inference.fit(key, tracks, progress=False)
    seconds, summary = time.perf_counter() - began, result.summary
    by_moments = jaxprot_inference.fit_moments(key, tracks, progress=False)
    samples = {"jaxprot": result.samples, "moments": by_moments.samples}
    simulations = {"jaxprot": summary["simulations"]["total"]}
    if with_peers:
        import other_inference

        peers = (other_inference.with_pyabc, other_inference.with_sbi)
        for name, peer in zip(PEERS, peers, strict=True):
            samples[name], simulations[name] = peer(seed, tracks, seconds)
    found = {
        "set": seed,
        "seconds": seconds,
        "simulations": simulations,
        "alarms": [not summary[check]["passed"] for check in ("calibration", "adequacy")],
        "misfit p": summary["adequacy"]["p_value"],
        "score": summary["held_out_scores"]["filopodia"]["all"],
        "held out": [summary["calibration"]["parameters"][n]["coverage"] for n in NAMES],
        **{name: scored(each, truth).round(4).tolist() for name, each in samples.items()},
    }
    print(json.dumps(found), file=sys.stderr, flush=True)
    return found


def tabulate(sets: list[dict[str, Any]]) -> None:
    print(f"| root mean square error (covered) | {' | '.join(NAMES)} |")
    for name in ("jaxprot", "moments"):
        report(f"{name}, all sets", [each[name] for each in sets])
    shared = [each for each in sets if PEERS[0] in each]
    for name in ("jaxprot", *PEERS) if shared else ():
        report(name, [each[name] for each in shared])
    for title, reduce in {"mean": np.mean, "lowest": np.min, "highest": np.max}.items():
        shares = reduce([each["held out"] for each in sets], axis=0)
        print(f"| {title} held-out coverage | {' | '.join(f'{share:.1%}' for share in shares)} |")
    alarms = np.sum([each["alarms"] for each in sets], axis=0)
    print("fits with a calibration warning: {}; with a misfit or a doubt: {}".format(*alarms))
    for figure in ("seconds", "misfit p", "score"):
        spread = np.quantile([each[figure] for each in sets], [0, 0.5, 1])
        print(f"{figure} (lowest, median, highest): {', '.join(f'{x:.3g}' for x in spread)}")


def main(n_sets: int = 20, n_with_peers: int = 0) -> None:
    spawn = multiprocessing.get_context("spawn")
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
    cores = spawn.Queue()
    for core in usable:
        cores.put(core)
    with ProcessPoolExecutor(min(len(usable), n_sets), spawn, take_a_core, (cores,)) as pool:
        tabulate(list(pool.map(solve, range(n_sets), np.arange(n_sets) < n_with_peers)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
