"""Does `fit` find the right additions, and do its intervals hold the truth?

python benchmarks/choice.py FOLDER paper [sets]      the paper's cells, as in recovery.py
python benchmarks/choice.py FOLDER additions [sets]  each addition in turn, truly present
python benchmarks/choice.py FOLDER outside [sets]    cells from just outside the family

Results are kept in FOLDER, and only missing ones are worked out.
"""

import functools
import sys
import warnings
from typing import Any

import jax
import numpy as np

import jaxprot
import recovery
from jaxprot_inference._checks.derived import DERIVED, means_of, quantities
from posterior_alone import kept, posterior

CELLS, FRAMES, INTERVAL = 100, 80, recovery.INTERVAL
PRESENT: dict[str, dict[str, float]] = {
    "speed_variation": {"speed_variation": 0.4},
    "rate_variation": {"rate_variation": 0.6},
    "polarity": {"polarity": 0.6, "polarity_time": 8.0},
    "speed_swing": {"speed_swing": 0.5, "swing_time": 5.0},
    "wobble": {"wobble": 0.004, "wobble_time": 0.7},
    "recoil": {"recoil": 0.6, "recoil_time": 4.0},
    "anisotropy": {"anisotropy": 0.4},
    "debris": {"debris": 0.15},
    "wrong_links": {"wrong_links": 0.01, "jump": 0.05},
}
# No model of the family has these laws.
OUTSIDE = {
    "linear feedback": {
        "laws": jaxprot.Laws(kappa=lambda speed, p: jax.numpy.minimum(p.alpha * speed, 1) * 8)
    },
    "two kinds of cell": {},
    "heavy-tailed noise": {},
}


def cells(seed: int, kind: str, params: jaxprot.Params, n_cells: int, n_frames: int) -> jaxprot.Run:
    own = {n: v for n, v in PRESENT.get(kind, {}).items() if hasattr(jaxprot.Additions, n)}
    slower = np.where(np.arange(n_cells) % 2, 1.5, 1 / 1.5) if kind == "two kinds of cell" else 1.0
    return jaxprot.simulate(
        jax.random.key(seed),
        params.replace(friction=params.friction * slower, alpha=params.alpha * slower),
        INTERVAL * np.arange(n_frames),
        n_cells,
        burn_in=400 / params.death_rate,
        additions=jaxprot.Additions(**own),
        **OUTSIDE.get(kind, {}),
    )


def filmed(seed: int, kind: str, params: jaxprot.Params, noise: float) -> jaxprot.Tracks:
    rng, own = np.random.default_rng(seed), PRESENT.get(kind, {})
    positions = np.array(cells(seed, kind, params, CELLS, FRAMES).positions)
    positions[rng.uniform(size=CELLS) < own.get("debris", 0)] = 0
    chance = rng.uniform(size=(CELLS, FRAMES, 1)) / max(own.get("wrong_links", 0), 1e-30)
    jumps = rng.normal(0, own.get("jump", 0), positions.shape)
    positions += np.cumsum(jumps * (chance < 0.5), axis=1) + jumps * ((chance > 0.5) & (chance < 1))
    heavy = rng.standard_t(4, positions.shape) / np.sqrt(2)
    errors = heavy if kind == "heavy-tailed noise" else rng.standard_normal(positions.shape)
    return jaxprot.Tracks.from_arrays(positions + noise * errors, INTERVAL * np.arange(FRAMES))


def true_derived(
    kind: str, params: jaxprot.Params, horizon: int, n_cells: int = 6000
) -> dict[str, float]:
    """From many cells of the public simulator."""
    run = jax.device_get(cells(999, kind, params, n_cells, 2 * horizon))
    points = run.positions @ np.array([1, 1j])
    polarised = params.alpha * np.linalg.norm(run.velocities, axis=2) > np.arctanh(0.5)
    means = means_of(points[None], run.counts[None], polarised[None], horizon)[0].mean(axis=0)
    truth = {
        name: float(value * INTERVAL ** DERIVED[name].time_power)
        for name, value in quantities(means, horizon).items()
    }
    if kind in ("speed_variation", "speed_swing", "recoil", "anisotropy", "two kinds of cell"):
        del truth["polarised_fraction"]  # these velocities do not show the force
    return truth


def solve(seed: int, kind: str) -> dict[str, Any]:
    tracks, truth = recovery.problem(seed)
    params = jaxprot.Params(**{name: truth[name] for name in recovery.NAMES[:-1]})
    found = posterior(
        seed, tracks if kind == "paper" else filmed(seed, kind, params, truth["noise"])
    )
    truth = ({} if kind in OUTSIDE else truth) | PRESENT.get(kind, {})
    return found | {"kind": kind, "truth": truth | true_derived(kind, params, found["horizon"])}


def tabulate(sets: list[dict[str, Any]]) -> None:
    for kind in dict.fromkeys(each["kind"] for each in sets):
        chosen = [",".join(each["model"]) or "paper" for each in sets if each["kind"] == kind]
        print(f"{kind}: listed", {name: chosen.count(name) for name in dict.fromkeys(chosen)})
    print("misfit:", sum(not each["passed"] for each in sets), "of", len(sets))
    print("calibration warnings:", sum(not each["calibrated"] for each in sets))
    print("sampler warnings:", sum(not each["converged"] for each in sets))
    most = [max(each["inclusion"].values()) for each in sets]
    print("the most probable addition:", np.sort(most).round(2))
    print("| | covered | error | median high/low (width for shares) |")
    every = []
    for name in dict.fromkeys(name for each in sets for name in each["truth"]):
        rows = [
            (*s["intervals"][name], s["truth"][name])
            for s in sets
            if name in s["truth"].keys() & s["intervals"]
        ]
        if not rows:
            continue
        low, median, high, truth = np.array(rows).T
        share = name in ("mu", "polarised_fraction")
        errors, widths = (
            (median - truth, high - low) if share else (np.log(median / truth), high / low)
        )
        every += list(covered := (low <= truth) & (truth <= high))
        error, width = np.sqrt(np.mean(errors**2)), np.median(widths)
        print(f"| {name} | {covered.sum()}/{len(rows)} | {error:.2f} | {width:.2f} |")
    print(f"all: {np.sum(every)} of {len(every)}, {np.mean(every):.1%}")


def main(folder: str, which: str, n_sets: str = "20") -> None:
    warnings.simplefilter("ignore")
    kinds = list({"paper": ["paper"], "additions": PRESENT, "outside": OUTSIDE}[which])
    problems = [(seed, kinds[seed % len(kinds)]) for seed in range(int(n_sets))]
    tabulate(
        [
            kept(folder, f"{kind} {seed}", functools.partial(solve, seed, kind))
            for seed, kind in problems
        ]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
