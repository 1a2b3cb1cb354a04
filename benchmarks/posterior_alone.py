"""A fit up to its posterior, without the contest and the report, for benchmarks of many fits."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import jaxprot
from jaxprot_inference._checks.calibration import assess, calibrated
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import N_DRAWS, samples
from jaxprot_inference._checks.trained import train
from jaxprot_inference._fit.choose import choose
from jaxprot_inference._models.filopodia.family import Family
from jaxprot_inference._models.priors import choices
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.summarise import with_errors


def posterior(seed: int, tracks: jaxprot.Tracks, asked: str = "auto") -> dict[str, Any]:
    """The model and the 5%, 50% and 95% points that `fit` gives with `jax.random.key(seed)`."""
    began, observed = time.perf_counter(), observe(tracks)
    family = Family(observed.scales, choices(), asked, observed.possible_additions)
    observed = observed if asked == "paper" else observed.with_tracker()
    rng, simulator = np.random.default_rng([0, seed]), Simulator([0, seed], 1.0)
    summaries = with_errors(observed.positions[None], observed.design.seen)
    tested = choose(rng, simulator, family, observed.design, summaries).tested
    model: Any = tested.search.model
    trained, ranks = calibrated(rng, model, train(rng, model, tested, simulator), tested)
    latents = trained.sample(rng, model, summaries.values[0], N_DRAWS)
    derived = observed.scales.to_user(DERIVED, trained.derived(rng, latents, summaries.values[0]))
    draws = derived | samples(model, observed.scales, latents)
    coverage = assess(list(ranks), np.column_stack(list(ranks.values())))
    return {
        "model": model.additions,
        "passed": not tested.misfit.failed,
        "p": tested.misfit.p_value,
        "calibrated": all(each.passed for each in coverage.values()),
        "held out": {name: each.coverage for name, each in coverage.items()},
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
