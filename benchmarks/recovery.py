"""Whole default fits of simulated data sets: error and coverage, beside pyABC and sbi.

python benchmarks/recovery.py [data sets] [how many of them the peers get too]

Each data set has 50 cells of 40 to 100 frames, with gaps and noise; every second is rounded to a
grid. Each peer is given the wall time that jaxprot's fit took, checks included.
"""

import sys
import time
import warnings

import jax
import numpy as np

import jaxprot
import jaxprot_inference

NAMES = ("alpha", "mu", "creation_rate", "death_rate", "reproduction_rate", "friction", "noise")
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


def report(title: str, scores: list[np.ndarray]) -> None:
    errors, covered = np.moveaxis(scores, 1, 0)
    cells = [
        f"{error:.2f} ({count:.0f}/{len(scores)})"
        for error, count in zip(np.sqrt(np.mean(errors**2, 0)), covered.sum(0), strict=True)
    ]
    print(f"| {title} | {' | '.join(cells)} |")


def main(n_sets: int = 20, n_with_peers: int = 0) -> None:
    warnings.simplefilter("ignore")
    peers = {}
    if n_with_peers:
        import other_inference

        peers = {"pyABC": other_inference.with_pyabc, "sbi": other_inference.with_sbi}
    scores: dict[str, list[np.ndarray]] = {name: [] for name in ("jaxprot", "moments", *peers)}
    held_out, alarms = [], []
    for seed in range(n_sets):
        tracks, truth = problem(seed)
        began = time.perf_counter()
        result = jaxprot_inference.fit(jax.random.key(seed), tracks, progress=False)
        seconds, summary = time.perf_counter() - began, result.summary
        scores["jaxprot"].append(scored(result.samples, truth))
        by_moments = jaxprot_inference.fit_moments(jax.random.key(seed), tracks, progress=False)
        scores["moments"].append(scored(by_moments.samples, truth))
        held_out.append([summary["calibration"]["parameters"][n]["coverage"] for n in NAMES])
        alarms.append([not summary[check]["passed"] for check in ("calibration", "adequacy")])
        line = f"set {seed}: {seconds:.0f} s, {summary['simulations']['total']} simulations"
        for name, peer in peers.items() if seed < n_with_peers else ():
            samples, n_simulations = peer(seed, tracks, seconds)
            scores[name].append(scored(samples, truth))
            line += f"; {name} {n_simulations}"
        errors = {
            name: each[-1].round(2).tolist() for name, each in scores.items() if len(each) > seed
        }
        print(line, alarms[-1], errors, file=sys.stderr, flush=True)

    print(f"| root mean square error (covered) | {' | '.join(NAMES)} |")
    report("jaxprot, all sets", scores["jaxprot"])
    report("jaxprot by moments, all sets", scores["moments"])
    for name in ("jaxprot", *peers) if peers else ():
        report(name, scores[name][:n_with_peers])
    for title, reduce in {"mean": np.mean, "lowest": np.min, "highest": np.max}.items():
        coverages = " | ".join(f"{share:.1%}" for share in reduce(held_out, axis=0))
        print(f"| {title} held-out coverage | {coverages} |")
    print("fits with a calibration warning: {}; with a misfit: {}".format(*np.sum(alarms, axis=0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
