"""The whole fit: rounds of training, then the checks."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._progress import stage
from jaxprot_inference._checks import calibration as _calibration
from jaxprot_inference._checks import estimates as _estimates
from jaxprot_inference._checks import held_out as _contest
from jaxprot_inference._checks import predictive as _checks
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.filopodia.prior import Prior, make_prior
from jaxprot_inference._posterior import rounds as _rounds
from jaxprot_inference._results import data as _intake
from jaxprot_inference._results import provenance as _provenance
from jaxprot_inference._results import storage as _storage
from jaxprot_inference._results import verdict as _verdict
from jaxprot_inference._results.estimator import Estimator, Record
from jaxprot_inference._summaries import summarise as _batches
from jaxprot_inference._summaries.observed import Observed, prepare

# The name of a checkpoint that is kept in a folder of results.
CHECKPOINT = "checkpoint.npz"


def fit(
    key: jax.Array,
    tracks: Tracks,
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """Estimate the model's parameters from tracks, and check the estimate.

    By default this fits `alpha`, `mu`, `creation_rate`, `death_rate`, `reproduction_rate`,
    `friction` and the localisation `noise`. Values and priors are in the units of the tracks.

    Args:
        key: a JAX random key.
        tracks: the tracks of cells in one condition.
        fixed: values to hold parameters at.
        free: any of `mutation_kappa`, `kappa_max`, `carrying_capacity` and `speed_variation`, to
            fit them too.
        priors: NumPyro distributions to replace default priors; a prior frees its parameter.
        effort: multiplies the amount of simulation, and so roughly the time.
        checkpoint: a file to save each round in. A fit of the same data, key and settings goes on
            from it.
        progress: whether to show progress on standard error.
    """
    observed = prepare(tracks)
    prior = make_prior(observed.scales, fixed or {}, free, priors or {})
    return run(key, tracks, observed, prior, effort, checkpoint, progress)


def run(
    key: jax.Array,
    tracks: Tracks,
    observed: Observed,
    prior: Prior,
    effort: float,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool,
    label: str = "",
) -> Result:
    """Fit prepared tracks; `label` begins each line of progress and each warning."""
    provenance, data_warnings, data = _intake.take_in(key, tracks, observed, prior, effort)
    identity = _provenance.digest(provenance, prior.quantiles, list(observed.scales))
    for message in data_warnings:
        warnings.warn(label + message, stacklevel=3)

    def generator(stage_number: int) -> np.random.Generator:
        return np.random.default_rng([*provenance["key_data"], stage_number])

    with jax.enable_x64(False):
        summaries = _batches.summarise(observed.positions[None], observed.design.seen[None])[0]
        trained, n_rounds = _resume(checkpoint, identity), len(_rounds.PLANS)
        for number in range(trained.n_rounds if trained else 0, n_rounds):
            with stage(f"{label}round {number + 1} of {n_rounds}", progress) as advance:
                trained = _rounds.next_round(
                    generator(number), prior, observed.design, summaries, trained, effort, advance
                )
            if checkpoint is not None:
                record = Record(identity, provenance, prior, observed.scales, trained)
                Estimator(record).save(checkpoint)
        assert trained is not None
        record = Record(identity, provenance, prior, observed.scales, trained)
        with stage(f"{label}checks", progress):
            result = _conclude(generator(n_rounds), record, observed, summaries)

    result.summary["data"] = data
    for message in result.summary["warnings"]:
        warnings.warn(label + message, stacklevel=3)
    return result


def _resume(checkpoint: str | os.PathLike[str] | None, identity: str) -> _rounds.Trained | None:
    if checkpoint is None:
        return None
    if not Path(checkpoint).exists():
        Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
        return None
    try:
        record = _storage.read(checkpoint, "estimator", Record)
    except ValueError as error:
        raise ValueError(
            f"Cannot go on from the checkpoint; delete it to start anew. {error}"
        ) from None
    if record.identity == identity:
        return record.trained
    warnings.warn(
        f"{checkpoint} is from a fit of other data, settings or versions; starting anew.",
        stacklevel=4,
    )
    return None


def _conclude(
    rng: np.random.Generator, record: Record, observed: Observed, summaries: np.ndarray
) -> Result:
    """The estimates and all their checks."""
    identity, provenance, prior, scales, trained = record
    latents = trained.sample(rng, prior, summaries, _estimates.N_DRAWS)
    predicted = _checks.predictions(rng, prior, trained, observed.design, latents)
    # Predictions make a truer null than the whole region does, unless widening has scattered them.
    local = not trained.discrepancy and len(predicted) >= 200
    misfit = (trained.with_null(predicted) if local else trained).misfit(
        summaries, len(observed.positions)
    )
    estimates, cautions = _estimates.estimates(prior, scales, latents, misfit.outside)
    calibration = _calibration.assess(prior.names, trained.ranks)
    checks = _checks.Checks(
        identity,
        summaries,
        predicted,
        *_checks.example_tracks(
            rng, prior, observed, _checks.best_draw(trained, summaries, latents)
        ),
        _contest.hold(rng, observed, prior, trained),
    )
    scores = checks.contest.scores() if checks.contest else None
    doubtful = _verdict.in_doubt(misfit, scores)
    adequate = not misfit.failed and not doubtful
    verdict = {
        "adequacy": _verdict.adequacy(misfit, trained.discrepancy, doubtful),
        "identifiability": _verdict.identifiability(estimates),
        "calibration": _verdict.calibration(calibration, len(trained.ranks)),
        "alternatives": _verdict.contest(scores),
    }
    calibrated = all(each["passed"] for each in calibration.values())
    failures = {"adequacy": not adequate, "calibration": not calibrated}
    n_simulated = len(trained.design.seen)
    summary = {
        "format_version": _storage.FORMAT_VERSION,
        "fit_id": identity,
        "verdict": verdict,
        "parameters": {name: dataclasses.asdict(each) for name, each in estimates.items()},
        "warnings": [*(verdict[name] for name, failed in failures.items() if failed), *cautions],
        "advice": _verdict.advice(misfit, prior.names, n_simulated, len(observed.design.seen)),
        "adequacy": {
            "passed": adequate,
            "p_value": misfit.p_value,
            "failed": misfit.failed,
            "outside": misfit.outside,
            "discrepancy": trained.discrepancy,
        },
        "calibration": {
            "passed": calibrated,
            "data_sets": len(trained.ranks),
            "parameters": {name: calibration[name] for name in estimates},
        },
        "held_out_scores": scores,
        "simulations": {
            "rounds": trained.n_rounds,
            "total": trained.n_simulations,
            "cells_in_each": n_simulated,
            "overflowed": trained.n_overflowed,
        },
        "provenance": dict(provenance),
    }
    samples = _estimates.samples(prior, scales, latents)
    return Result(estimates, samples, summary, Estimator(record), checks)
