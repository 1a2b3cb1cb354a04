"""Public experiments with replicates: what `compare` finds, also where nothing differs.

JAXPROT_EXPERIMENTS=EXPERIMENTS python benchmarks/experiments.py FOLDER [name ...]

Each comparison is saved in FOLDER, and only missing ones are worked out. Then each condition's
replicates are relabelled as two conditions, in every way, and compared from the same posteriors.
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
from jaxprot_inference._experiment.compare import cells_of
from jaxprot_inference._experiment.conclude import conclude
from jaxprot_inference._experiment.dishes import dishes_of
from jaxprot_inference._experiment.effects import effects_of, levels, testable
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.replicated import FittedExperiment, fit_dishes
from jaxprot_inference._fit.options import checked_options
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
    fitted = fit_dishes(jax.random.key(0), dishes, options, None)
    comparison = conclude(dishes, cells_of(dishes), fitted)
    comparison.save(folder)
    return {
        "seconds": time.perf_counter() - began,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "verdict": comparison.summary["verdict"],
        "relabelled": [
            found
            for condition in experiment
            for found in relabelled(fitted, [dish.condition == condition for dish in dishes])
        ],
    }


def relabelled(fitted: FittedExperiment, chosen: list[bool]) -> list[list[str]]:
    """What is beyond chance in each split of these dishes into halves."""
    posteriors = [dish.posterior for dish in itertools.compress(fitted.dishes, chosen)]
    readings = [dish.readings for dish in posteriors]
    rng, n, found = np.random.default_rng(0), len(readings), []
    known = [dish.estimates for dish in posteriors]
    limits = levels(testable(known, adequate=True), 2)
    for half in itertools.combinations(range(n), n // 2):
        if n % 2 or 0 in half:
            layout = layout_of([str(at in half) for at in range(n)], list(map(str, range(n))))
            effects = effects_of(rng, layout, readings, fitted.dishes[0].as_filmed.scales)
            found.append([q for q in limits if effects[q].change_p_values[1] <= limits[q]])
    return found


def main(folder: str, *names: str) -> None:
    warnings.simplefilter("ignore")
    for name in names or CUES:
        found = kept(folder, name, lambda name=name: compared(name, Path(folder, name)))
        print(name, "{seconds:.0f} s, {gigabytes:.1f} GB so far".format(**found))
        print(*found["verdict"], sep="\n")
        alarms = [each for each in found["relabelled"] if each]
        print(f"relabelled: {len(alarms)} of {len(found['relabelled'])} {alarms}\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
