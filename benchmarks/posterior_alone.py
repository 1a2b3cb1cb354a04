"""A fit up to its posterior, without the contest and the report, for benchmarks of many fits."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import samples
from jaxprot_inference._fit.conclude import checks_of
from jaxprot_inference._fit.dishes import fit_dishes
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._summaries.observed import observe


def posterior(seed: int, tracks: jaxprot.Tracks, asked: str = "auto") -> dict[str, Any]:
    """The checks and the 5%, 50% and 95% points that `fit` gives with `jax.random.key(seed)`."""
    began, observed = time.perf_counter(), observe(tracks)
    options = checked_options(asked, None, None, (), None, effort=1.0, progress=False)
    fitted = fit_dishes(jax.random.key(seed), [observed], options)
    (dish,), checks = fitted.dishes, checks_of(fitted, fitted.dishes, None)
    draws = observed.scales.to_user(DERIVED, dish.drawn.derived)
    draws |= samples(fitted.model, observed.scales, dish.drawn.states)
    return {
        "model": fitted.additions,
        "inclusion": checks.inclusion,
        "passed": checks.adequacy.passed,
        "p": checks.adequacy.p_value,
        "calibrated": checks.calibration.passed,
        "converged": checks.sampler.passed,
        "held out": {name: each.coverage for name, each in fitted.coverage.items()},
        "temperature": dish.trained.temperature,
        "horizon": dish.trained.derivation.horizon,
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
