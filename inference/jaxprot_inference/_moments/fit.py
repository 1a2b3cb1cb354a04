"""The whole fit by moments."""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._progress import stage
from jaxprot_inference._checks import estimates as _estimates
from jaxprot_inference._checks import misfit as _misfit
from jaxprot_inference._models.filopodia.prior import Prior, make_prior
from jaxprot_inference._moments import search
from jaxprot_inference._moments.model import Moments
from jaxprot_inference._moments.result import MomentFit
from jaxprot_inference._results import data as _intake
from jaxprot_inference._results import storage as _storage
from jaxprot_inference._results import verdict as _verdict
from jaxprot_inference._summaries.observed import prepare
from jaxprot_inference._summaries.statistics import CHECKS

# Beyond this root mean square miss, in standard errors, chance is no explanation.
_POOR_MISS = 2.0


def fit_moments(
    key: jax.Array,
    tracks: Tracks,
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    progress: bool = True,
) -> MomentFit:
    """Estimate the parameters by matching simulated moments to the tracks', with gradients.

    The arguments are those of `fit`. This trains no network, so it is a second opinion on `fit`;
    but its intervals are a normal approximation, and it makes none of `fit`'s calibrated checks.
    """
    observed = prepare(tracks)
    prior = make_prior(observed.scales, fixed or {}, free, priors or {})
    provenance, data_warnings, data = _intake.take_in(key, tracks, observed, prior, effort)
    for message in data_warnings:
        warnings.warn(message, stacklevel=2)
    rng = np.random.default_rng(provenance["key_data"])
    with jax.enable_x64(False):
        with stage("finding a start", progress):
            start = search.scout(rng, prior, observed, effort)
        with stage("following the gradient", progress) as advance:
            moments = Moments(observed, prior)
            optimum = search.minimise(rng, prior, observed, moments, start, effort, advance)

    misses = {"all": search.root_mean_square(optimum.misses)} | {
        name: search.root_mean_square(optimum.misses[np.isin(moments.families, families)])
        for name, families in CHECKS.items()
    }
    adequate, outside = misses["all"] < _POOR_MISS, misses["all"] > _misfit.OUTSIDE_RMS
    latents = _draws(rng, prior, optimum)
    estimates, cautions = _estimates.estimates(prior, observed.scales, latents, outside)
    samples = _estimates.samples(prior, observed.scales, latents)
    verdict = {
        "adequacy": _verdict.moment_misses(misses["all"], adequate, outside, optimum.discrepancy),
        "identifiability": _verdict.identifiability(estimates),
        "convergence": _verdict.convergence(optimum.settled),
    }
    failures = {"adequacy": not adequate, "convergence": not optimum.settled}
    summary: dict[str, Any] = {
        "format_version": _storage.FORMAT_VERSION,
        "method": "moments",
        "verdict": verdict,
        "parameters": {
            name: dataclasses.asdict(each) | {"standard_error": float(samples[name].std())}
            for name, each in estimates.items()
        },
        "warnings": [*(verdict[name] for name, failed in failures.items() if failed), *cautions],
        "adequacy": {"passed": adequate, "outside": outside, "discrepancy": optimum.discrepancy},
        "misses": misses,
        "settled": optimum.settled,
        "simulations": {"cells": optimum.n_cells, "moments": len(optimum.misses)},
        "provenance": provenance,
        "data": data,
    }
    for message in summary["warnings"]:
        warnings.warn(message, stacklevel=2)
    return MomentFit(estimates, samples, summary)


def _draws(rng: np.random.Generator, prior: Prior, optimum: search.Optimum) -> np.ndarray:
    draws = rng.multivariate_normal(optimum.latent, optimum.covariance, 4 * _estimates.N_DRAWS)
    return np.resize(draws[prior.allows(draws)], (_estimates.N_DRAWS, len(optimum.latent)))
