"""Public experiments with replicates: what `compare` finds, also where nothing differs.

JAXPROT_EXPERIMENTS=EXPERIMENTS python benchmarks/experiments.py FOLDER [name ...]

Each comparison is saved in FOLDER, and only missing ones are worked out. Then each condition's
replicates are relabelled as two conditions, in every way, and compared from the same posteriors.
Last, the priors on the variation between dishes are halved and doubled.
"""

import itertools
import os
import resource
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot_inference._experiment.conclude import conclude
from jaxprot_inference._experiment.dishes import Dish, dishes_of, layout_in
from jaxprot_inference._experiment.effects import Contrast, effects_of, modelled_contrasts
from jaxprot_inference._experiment.explain import explain
from jaxprot_inference._experiment.fitted import fit_experiment
from jaxprot_inference._experiment.hierarchy import Layout, layout_of
from jaxprot_inference._experiment.measured import measure
from jaxprot_inference._experiment.readings import ReadDish, read_dish, typical_dish
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.changes import size
from posterior_alone import kept

CUES = {
    "leukocytes_ghent": None,
    "stem_cells": None,
    "hl60_galvanotaxis": 0,
    "hl60_galvanotaxis_drift": "fit",
}


def compared(name: str, folder: Path) -> dict[str, Any]:
    """The steps of `compare`, kept apart so that the dishes' posteriors can be used again."""
    began = time.perf_counter()
    experiment = jaxprot.read_experiment(Path(os.environ["JAXPROT_EXPERIMENTS"], f"{name}.csv.gz"))
    options = checked_options("auto", CUES[name], None, (), None, effort=1.0, progress=False)
    dishes = dishes_of(experiment, None, options.cue)
    fitted = fit_experiment(jax.random.key(0), dishes, options, None)
    tasks = zip(fitted.fits, fitted.dishes, fitted.short, strict=True)
    read, scales = [read_dish(fitted.main.rng, *task) for task in tasks], dishes[0].observed.scales
    so_far, explanations = time.perf_counter(), explain(fitted, dishes, read)
    explaining = time.perf_counter() - so_far
    comparison = conclude(
        dishes, measure(dishes, options.cue, None), fitted, read, {}, explanations
    )
    comparison.save(folder)
    return {
        "seconds": time.perf_counter() - began,
        "explaining": explaining,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "verdict": comparison.summary["verdict"],
        "relabelled": [
            found
            for condition in experiment
            for found in relabelled(
                list(itertools.compress(read, (one.condition == condition for one in dishes))),
                scales,
            )
        ],
        "other priors": [with_priors(dishes, read, scales, times) for times in (0.5, 1, 2)],
    }


def contrasts(
    layout: Layout, read: list[ReadDish], scales: Scales, times: float = 1
) -> list[Contrast]:
    rng = np.random.default_rng(0)
    effects = effects_of(rng, layout, [dish.readings for dish in read], scales, times)
    known = [
        typical_dish(
            rng, {q: e.values[at] for q, e in effects.items()}, [*itertools.compress(read, own)]
        )[0]
        for at, own in enumerate(layout.conditions.T)
    ]
    return list(modelled_contrasts(effects, layout, known, True).values())


def relabelled(read: list[ReadDish], scales: Scales) -> list[list[str]]:
    """What is beyond chance in each split of these dishes into halves."""
    n, found = len(read), []
    for half in itertools.combinations(range(n), n // 2):
        if n % 2 or 0 in half:
            layout = layout_of([str(at in half) for at in range(n)], list(map(str, range(n))))
            found.append(contrasts(layout, read, scales)[0].beyond_chance)
    return found


def with_priors(dishes: list[Dish], read: list[ReadDish], scales: Scales, times: float) -> str:
    return f"priors × {times}: " + "; ".join(
        f"speed {size(each.changes['speed'])}, beyond chance {each.beyond_chance}"
        for each in contrasts(layout_in(dishes), read, scales, times)
    )


def main(folder: str, *names: str) -> None:
    warnings.simplefilter("ignore")
    for name in names or CUES:
        found = kept(folder, name, lambda name=name: compared(name, Path(folder, name)))
        print(name, "{seconds:.0f} s, {gigabytes:.1f} GB so far".format(**found))
        print("{explaining:.0f} s of that for kinds and causes".format(**found))
        print(*found["verdict"], *found["other priors"], sep="\n")
        alarms = [each for each in found["relabelled"] if each]
        print(f"relabelled: {len(alarms)} of {len(found['relabelled'])} {alarms}\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
