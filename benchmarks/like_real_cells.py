"""Do intervals cover, and do inclusion probabilities mean what they say, on sets like real ones?

python benchmarks/like_real_cells.py FOLDER [sets]

FOLDER is that of real_cells.py. Each set's truth is one draw from one of its five fits, filmed as
that fit's tracks were, and is fitted anew. Only results that are missing there are worked out.
"""

import functools
import sys
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxprot_inference import Result
from jaxprot_inference._checks.derived import DERIVED, half_means, quantities
from jaxprot_inference._fit.predict import latents_of, predict
from jaxprot_inference._models.additions import ADDED, ADDITIONS, with_companions
from posterior_alone import kept, posterior
from real_cells import FILES

BINS = (0, 0.1, 0.35, 0.65, 0.9, 1.01)


def solve(folder: str, seed: int) -> dict[str, Any]:
    real, rng = Result.load(Path(folder, Path(FILES[seed % 5]).stem)), np.random.default_rng(seed)
    model, scales, evidence = real.estimator._model, real.estimator._record.scales, real._evidence
    row = rng.integers(len(real.samples["noise"]))
    draw = {name: each[[row]] for name, each in real._draws.items()}
    copies = predict(
        jax.random.key(seed), model, scales, draw, evidence.design, evidence.first_times
    )
    found = posterior(seed, copies.select(range(len(evidence.first_times))))
    latents, horizon = np.repeat(latents_of(model, scales, draw), 20, axis=0), found["horizon"]
    means = half_means(rng, model, latents, 400, horizon).mean(axis=(0, 1))
    truth = scales.to_user(DERIVED, quantities(means, horizon)) | {n: v[0] for n, v in draw.items()}
    return found | {"truth": {name: float(value) for name, value in truth.items()}}


def tabulate(sets: list[dict[str, Any]]) -> None:
    """An addition's parameters count only where it is truly on and is listed."""
    covered: dict[str, dict[str, list[bool]]] = {"derived": {}, "the paper's": {}, "additions'": {}}
    for each in sets:
        present = with_companions(name for name in each["model"] if each["truth"].get(name))
        for name, (low, _, high) in each["intervals"].items():
            if name in present or name not in ADDED:
                kind = (
                    "derived"
                    if name in DERIVED
                    else "additions'"
                    if name in ADDED
                    else "the paper's"
                )
                covered[kind].setdefault(name, []).append(low <= each["truth"][name] <= high)
    for kind, names in covered.items():
        every = np.concatenate(list(names.values()))
        print(f"{kind}: {every.sum()} of {len(every)}, {every.mean():.1%}")
        print("  ", ", ".join(f"{name} {sum(one)}/{len(one)}" for name, one in names.items()))
    said, true = np.transpose(
        [
            (each["inclusion"][name], each["truth"].get(name, 0) > 0)
            for each in sets
            for name in ADDITIONS.keys() & each["inclusion"]
        ]
    )
    for number in np.unique(places := np.digitize(said, BINS)):
        own = places == number
        print(f"inclusion {said[own].mean():.2f}: truly on in {true[own].sum():.0f} of {own.sum()}")
    for check in ("passed", "calibrated", "converged"):
        print(f"{check}: {sum(each[check] for each in sets)} of {len(sets)}")


def main(folder: str, n_sets: str = "30") -> None:
    warnings.simplefilter("ignore")
    work = [functools.partial(solve, folder, seed) for seed in range(int(n_sets))]
    tabulate([kept(folder, f"like real {seed}", each) for seed, each in enumerate(work)])


if __name__ == "__main__":
    main(*sys.argv[1:])
