"""A fit up to its posterior, without the contest and the report, for benchmarks of many fits."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot_inference._checks.calibration import calibrated
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import N_DRAWS, samples
from jaxprot_inference._checks.trained import train
from jaxprot_inference._fit.fit import search_for_model
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._summaries.observed import observe


def posterior(seed: int, tracks: jaxprot.Tracks, asked: str = "auto") -> dict[str, Any]:
    """The model and the 5%, 50% and 95% points that `fit` gives with `jax.random.key(seed)`."""
    began, observed = time.perf_counter(), observe(tracks)
    options = checked_options(asked, None, None, (), None, effort=1.0, progress=False)
    found = search_for_model(jax.random.key(seed), [observed], options, None)
    rng, model, (tested,) = found.rng, found.model, found.tested
    (trained,), coverage = calibrated(
        rng, model, train(rng, model, [tested], found.simulator), [tested]
    )
    latents = trained.sample(rng, model, tested.search.goal, N_DRAWS)
    derived = observed.scales.to_user(DERIVED, trained.derived(rng, latents, tested.search.goal))
    draws = derived | samples(model, observed.scales, latents)
    return {
        "model": model.additions,
        "passed": not tested.misfit.failed,
        "p": tested.misfit.p_value,
        "calibrated": all(each.safe for each in coverage.values()),
        "held out": {name: each.coverage for name, each in coverage.items()},
        "temperature": trained.temperature,
        "horizon": trained.derivation.horizon,
        "intervals": {n: np.quantile(v, [0.05, 0.5, 0.95]).tolist() for n, v in draws.items()},
        "seconds": time.perf_counter() - began,
    }


def kept(folder: str, name: str, work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A result from the folder, or worked out and saved there, so that a long run can go on."""
    file = Path(folder, f"{name}.json")
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(work()))
    return json.loads(file.read_text())
