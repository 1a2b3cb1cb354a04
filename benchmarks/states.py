"""Each point's state against its truth, and against a hidden Markov model of two states.

python benchmarks/states.py FOLDER

Each case is 100 cells of 100 frames, with noise and 1% of wrong links, fitted with the defaults.
The Markov model is hmmlearn's, on each step's log length and the cosine of its turn.
"""

import functools
import sys
import warnings
from typing import Any

import jax
import numpy as np
import scipy.stats
from hmmlearn.hmm import GaussianHMM

import jaxprot
from jaxprot_inference._fit.dishes import fit_dishes
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._states.states import states_of
from jaxprot_inference._summaries.observed import observe
from posterior_alone import kept

TIMES, CELLS = 0.5 * np.arange(100), 100
CASES: dict[str, dict[str, Any]] = {
    "rare runs": {"alpha": 12.0},
    "frequent runs": {"alpha": 20.0},
    "runs, cells that vary": {"alpha": 15.0, "speed_variation": 0.4},
    "no feedback": {"alpha": 0.0},
    "a front, no reproduction": {"reproduction_rate": 0.0, "polarity": 0.6, "polarity_time": 4.0},
}


def markov_states(positions: np.ndarray) -> np.ndarray:
    """The probability of the faster state at each point."""
    steps = np.diff(positions @ [1, 1j])
    turns = np.pad(np.cos(np.angle(steps[:, 1:] / steps[:, :-1])), ((0, 0), (1, 0)))
    rows, lengths = np.stack([np.log(abs(steps)), turns], -1).reshape(-1, 2), [len(steps.T)] * CELLS
    fits = [GaussianHMM(2, "full", n_iter=50, random_state=s).fit(rows, lengths) for s in range(3)]
    best = max(fits, key=lambda each: each.score(rows, lengths))
    fast = best.predict_proba(rows, lengths)[:, np.argmax(best.means_[:, 0])].reshape(CELLS, -1)
    return (
        np.ravel(np.pad(fast, ((0, 0), (1, 0)), "edge") + np.pad(fast, ((0, 0), (0, 1)), "edge"))
        / 2
    )


def judged(said: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """The Brier score, the mean miss of calibration over ten bins, and the area under the ROC."""
    bins, n_pairs = np.minimum(10 * said, 9).astype(int), true.sum() * np.sum(~true)
    return {
        "Brier": np.mean((said - true) ** 2),
        "calibration": abs(np.bincount(bins, said - true)).sum() / len(true),
        "area": n_pairs and scipy.stats.mannwhitneyu(said[true], said[~true])[0] / n_pairs,
    }


def solve(seed: int, case: dict[str, Any]) -> dict[str, Any]:
    rng, params = (
        np.random.default_rng(seed),
        {n: case[n] for n in case if hasattr(jaxprot.Params, n)},
    )
    speeds = np.exp(rng.normal(0, case.get("speed_variation", 0), (CELLS, 1, 1)))
    added = jaxprot.Additions(**{n: case[n] for n in case if n.startswith("polarity")})
    params, key = jaxprot.Params(**params), jax.random.key(seed)
    run = jaxprot.simulate(key, params, TIMES, CELLS, burn_in=300.0, additions=added)
    runs = params.alpha * np.linalg.norm(run.velocities, axis=-1).ravel() > np.arctanh(0.5)
    runs &= params.reproduction_rate > 0
    wrong = rng.uniform(size=run.positions.shape[:2]) < 0.01
    jumps = np.cumsum(wrong[..., None] * rng.normal(0, 0.05, run.positions.shape), axis=1)
    positions, velocities = (
        rng.normal(speeds * run.positions, 0.002) + jumps,
        speeds * run.velocities,
    )
    observed = observe(jaxprot.Tracks.from_arrays(positions, TIMES))
    fitted = fit_dishes(key, [observed], checked_options("auto", None, None, (), None, 1.0, False))
    posterior = fitted.dishes[0].drawn.states[:, : len(fitted.model.free)]
    table = states_of(
        rng, fitted.model, observed.scales, posterior, observed.design, observed.tracks
    )

    misses = table[["vx", "vy"]].to_numpy() - np.reshape(velocities, (-1, 2))
    plain = np.gradient(positions, TIMES, axis=1) - velocities
    linked, found = table.wrong_link.notna().to_numpy(), {}
    for name, said in {
        "jaxprot": table.polarised.to_numpy(),
        "Markov": markov_states(positions),
    }.items():
        if np.isfinite(said).all():
            switches = np.mean(np.diff(said.reshape(CELLS, -1) > 0.5).sum(axis=1))
            found[name] = judged(said, runs) | {"switches": switches}
    found["truth"] = {
        "share": runs.mean(),
        "switches": np.diff(runs.reshape(CELLS, -1)).sum() / CELLS,
    }
    found["wrong link"] = judged(table.wrong_link.to_numpy()[linked], wrong.ravel()[linked])
    found["velocity"] = {
        "error over that of differences": np.sqrt(np.mean(misses**2) / np.mean(plain**2)),
        "within 1.645 errors": np.mean(
            abs(misses) < 1.645 * table.velocity_error.to_numpy()[:, None]
        ),
    }
    plainly = {n: {k: round(float(v), 3) for k, v in each.items()} for n, each in found.items()}
    return plainly | {"notes": table.attrs["notes"]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for seed, (name, case) in enumerate(CASES.items()):
        results = kept(sys.argv[1], f"states, {name}", functools.partial(solve, seed, case))
        print(name, *(f"  {what}: {each}" for what, each in results.items()), sep="\n", flush=True)
