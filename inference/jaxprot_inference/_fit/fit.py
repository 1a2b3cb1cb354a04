"""The whole fit: observe, simulate, summarise, train, check and conclude."""

import os
import warnings
from collections.abc import Iterable, Mapping

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._plumbing import stage
from jaxprot_inference._checks.check import check
from jaxprot_inference._checks.estimates import N_DRAWS, samples
from jaxprot_inference._fit.checkpoint import identity_of, resume
from jaxprot_inference._fit.conclude import conclude
from jaxprot_inference._fit.estimator import Estimator
from jaxprot_inference._fit.result import Result
from jaxprot_inference._fit.train import train
from jaxprot_inference._models.filopodia.model import Filopodia, filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._posterior.budget import check_effort
from jaxprot_inference._posterior.rounds import N_ROUNDS, simulate_round
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import provenance_of
from jaxprot_inference._results.records import Training
from jaxprot_inference._summaries.observed import Observed, observe
from jaxprot_inference._summaries.summarise import summarise_observed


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
        free: parameters to fit that are held by default, such as `speed_variation`.
        priors: NumPyro distributions to replace default priors; a prior frees its parameter.
        effort: multiplies the amount of simulation, and so roughly the time.
        checkpoint: a file to save each round in. A fit of the same data, key and settings goes on
            from it.
        progress: whether to show progress on standard error.
    """
    observed = observe(tracks)
    model = filopodial_model(observed.scales, choices(fixed, free, priors))
    return fit_observed(key, observed, model, effort, checkpoint, progress)


def fit_observed(
    key: jax.Array,
    observed: Observed,
    model: Filopodia,
    effort: float,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool,
    label: str = "",
) -> Result:
    """`label` begins each line of progress and each warning."""
    check_effort(effort)
    provenance = provenance_of(key, observed, model, effort)
    identity = identity_of(provenance, model.prior, observed.scales)
    data, cautions = describe_data(observed)
    _warn(label, cautions)
    # Each round has its own random numbers, so a resumed fit ends as an unbroken one does.
    rngs = [np.random.default_rng([*provenance.key_data, n]) for n in range(N_ROUNDS + 1)]

    with jax.enable_x64(False):
        summaries = summarise_observed(observed)
        trained = resume(checkpoint, identity)
        for number in range(trained.n_rounds if trained else 0, N_ROUNDS):
            with stage(f"{label}round {number + 1} of {N_ROUNDS}", progress) as advance:
                simulations = simulate_round(
                    rngs[number], model, observed.design, summaries, trained, effort, advance
                )
                trained = train(rngs[number], model, simulations, summaries)
            if checkpoint is not None:
                so_far = Training(identity, provenance, model.prior, observed.scales, trained)
                Estimator(so_far).save(checkpoint)
        assert trained is not None
        training = Training(identity, provenance, model.prior, observed.scales, trained)
        with stage(f"{label}checks", progress):
            posterior = trained.sample(rngs[-1], model, summaries, N_DRAWS)
            checked = check(rngs[-1], model, observed, summaries, trained, posterior, identity)
        findings = conclude(model, training, posterior, checked, data, len(observed.positions))

    _warn(label, findings.warnings)
    draws = samples(model, observed.scales, posterior)
    return Result(
        findings.parameters, draws, to_plain(findings), Estimator(training), checked.evidence
    )


def _warn(label: str, messages: list[str]) -> None:
    for message in messages:
        warnings.warn(label + message, stacklevel=4)
