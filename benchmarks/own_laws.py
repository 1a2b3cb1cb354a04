"""Fits with laws of one's own: recovery, ranking, and the paper's law passed in as one's own.

    python benchmarks/own_laws.py FOLDER

Each data set's result is saved in that folder as it comes, and a second run goes on from there.
"""

import sys
import time
import warnings
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist

import jaxprot
import jaxprot_inference
from jaxprot._plumbing import growth_rates
from posterior_alone import kept

TIMES, N_CELLS, N_RECOVERED, N_RANKED = 0.25 * np.arange(60), 100, 20, 5


def split(key: jax.Array, parent: jax.Array, params: jaxprot.Params) -> jax.Array:
    """Offspring leave so many degrees to one side of their parent, and favour one side."""
    side, noise = jax.random.split(key)
    sign = jnp.where(jax.random.uniform(side) < params.extra["left"], 1, -1)
    return parent + jnp.radians(sign * params.extra["turn"] + 10 * jax.random.normal(noise))


def turning_rate(positions: jax.Array, times: jax.Array) -> jax.Array:
    steps = jnp.diff(positions[:, 0] + 1j * positions[:, 1])
    return jnp.nanmean(jnp.angle(steps[1:] * steps[:-1].conj())) / times[1]


SPLITTING = {
    "laws": jaxprot.Laws(mutation=split),
    "extra": {"turn": dist.Uniform(30, 80), "left": dist.Uniform(0.2, 0.8)},
    "summaries": {"turning rate": turning_rate},
}
# With few mutants, splitting passes for the paper's law; here every offspring is one.
ALWAYS_SPLITTING = SPLITTING | {"fixed": {"mu": 1.0}}
PAPERS = {"laws": jaxprot.Laws(kappa=lambda v, p: p.kappa_max * jnp.tanh(p.alpha * v))}


def cells(seed: int, splitting: bool) -> tuple[jaxprot.Tracks, dict[str, float]]:
    """The law's two parameters come from their priors."""
    rng, laws = np.random.default_rng(seed), SPLITTING["laws"] if splitting else jaxprot.Laws()
    own = {"turn": rng.uniform(30, 80), "left": rng.uniform(0.2, 0.8)} if splitting else {}
    truth = {"mu": rng.uniform(0.5, 1), "death_rate": rng.lognormal(0, 0.3), "friction": 0.2}
    truth |= {"creation_rate": truth["death_rate"] * rng.lognormal(-0.7, 0.4)}
    truth |= {"alpha": 0.2 * rng.lognormal(-1, 0.7), "reproduction_rate": 1.0}
    growth = float(growth_rates(laws, jaxprot.Params(**truth, extra=own), 0.0).max())
    truth["reproduction_rate"] = rng.uniform(0.5, 0.9) * truth["death_rate"] / growth
    params = jaxprot.Params(**truth, extra=own)
    run = jaxprot.simulate(jax.random.key(seed), params, TIMES, N_CELLS, burn_in=300.0, laws=laws)
    tracks = jaxprot.Tracks.from_arrays(rng.normal(run.positions, 0.1), TIMES)
    return tracks, own | truth | {"noise": 0.1}


def fit(seed: int, tracks: jaxprot.Tracks, **own: Any) -> jaxprot_inference.Result:
    """Without the walks and the advice, which change nothing of the posterior."""
    spared = {"score_held_out": None, "what_would_settle": {}, "what_to_measure": {}}
    stand_ins = {name: lambda *_, value=value: value for name, value in spared.items()}
    with mock.patch.multiple("jaxprot_inference._fit.by_simulation", **stand_ins):
        key = jax.random.key(seed)
        return jaxprot_inference.fit(key, tracks, model="paper", progress=False, **own)


def described(result: jaxprot_inference.Result) -> dict[str, list[Any]]:
    every = result.derived | result.estimates
    return {name: [e.low, e.median, e.high, e.identified] for name, e in every.items()}


def rivals(seed: int) -> dict[str, dict[str, Any]]:
    """The first sets are of splitting cells, and the last two groups of the paper's."""
    if seed < N_RECOVERED:
        return {"splitting": SPLITTING} | ({"paper": {}} if seed < N_RANKED else {})
    if seed < N_RECOVERED + N_RANKED:
        return {"splitting": SPLITTING, "paper": {}, "paper as own": PAPERS}
    return {"always splitting": ALWAYS_SPLITTING, "paper": {}}


def one_set(seed: int) -> dict[str, Any]:
    splitting = seed < N_RECOVERED
    (tracks, truth), fits, seconds = cells(seed, splitting), {}, {}
    for number, (name, own) in enumerate(rivals(seed).items()):
        began = time.perf_counter()
        fits[name] = fit(100 * number + seed, tracks, **own)
        seconds[name] = time.perf_counter() - began
    gaps = {}
    for name in fits.keys() - {"paper"} if "paper" in fits else ():
        pair = {one: fits[one] for one in ("paper", name)}
        table = jaxprot_inference.rank(jax.random.key(0), tracks, pair)
        gaps[name] = [table.index[0], *table.iloc[1][["behind", "error", "finding"]]]
    found = {name: described(each) for name, each in fits.items()}
    warned = {name: each.summary["warnings"] for name, each in fits.items()}
    return {"seed": seed, "truth": truth, "fits": found, "gaps": gaps, "seconds": seconds} | {
        "warnings": warned
    }


def report(sets: list[dict[str, Any]]) -> None:
    own = [one for one in sets if one["seed"] < N_RECOVERED]
    for name in own[0]["truth"]:
        low, _, high, known = np.transpose([one["fits"]["splitting"][name] for one in own])
        truths = np.array([one["truth"][name] for one in own])
        print(
            f"{name}: covered in {np.sum((low <= truths) & (truths <= high))} of {len(own)}, "
            f"determined in {known.sum():.0f}, median width {np.median(high - low):.3g}"
        )
    for one in sets:
        true = "splitting" if one["seed"] < N_RECOVERED else "paper"
        for name, (first, behind, error, finding) in one["gaps"].items():
            print(
                f"{true} cells, paper or {name}: {first} by {behind:.0f} ± {error:.0f}, {finding}"
            )
    if twins := [one for one in sets if "paper as own" in one["fits"]]:
        built_in, passed = (
            np.array([each[:3] for one in twins for each in one["fits"][name].values()])
            for name in ("paper", "paper as own")
        )
        widths = np.ptp(built_in, axis=1), np.ptp(passed, axis=1)
        shifts = abs(built_in - passed)[:, 1] / np.mean(widths, axis=0)
        ratios = [one["seconds"]["paper as own"] / one["seconds"]["paper"] for one in twins]
        print(
            f"The paper's law as one's own, in {len(shifts)} estimates: medians differ by "
            f"{np.median(shifts):.1%} of an interval (at most {shifts.max():.0%}), widths are "
            f"{np.median(widths[1] / widths[0]):.2f} times, and time {np.median(ratios):.2f} times."
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = sorted(range(N_RECOVERED + 2 * N_RANKED), key=lambda seed: seed % N_RECOVERED)
    report([kept(sys.argv[1], str(seed), lambda seed=seed: one_set(seed)) for seed in seeds])
