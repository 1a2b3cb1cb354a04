"""The whole fit: observe, choose a model by rounds of simulation, sample, check and conclude."""

import os
import warnings
from collections.abc import Iterable, Mapping

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._plumbing import stage
from jaxprot_inference._checks.calibration import calibrated
from jaxprot_inference._checks.check import check
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import N_DRAWS, samples
from jaxprot_inference._checks.trained import train
from jaxprot_inference._fit.checkpoint import identity_of, keeper, resume
from jaxprot_inference._fit.choose import choose
from jaxprot_inference._fit.conclude import conclude
from jaxprot_inference._fit.estimator import Estimator
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.filopodia.family import Asked, Family
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.priors import Choices, choices
from jaxprot_inference._posterior.budget import check_effort
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import provenance_of
from jaxprot_inference._results.records import Training
from jaxprot_inference._summaries.observed import Observed, observe
from jaxprot_inference._summaries.summarise import with_errors


def fit(
    key: jax.Array,
    tracks: Tracks,
    *,
    model: str | Iterable[str] = "auto",
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result:
    """Estimate the model's parameters from tracks, and check the estimate.

    This fits `alpha`, `mu`, `creation_rate`, `death_rate`, `reproduction_rate`, `friction`, the
    localisation `noise`, and whatever the cells need beyond the paper's model. Values and priors
    are in the units of the tracks.

    Args:
        key: a JAX random key.
        tracks: the tracks of cells in one condition.
        model: "auto" to choose from the data, "paper", "all", or the names of some additions.
        fixed: values to hold parameters at.
        free: parameters to fit that are held by default, such as `kappa_max`.
        priors: NumPyro distributions to replace default priors; a prior frees its parameter.
        effort: multiplies the amount of simulation, and so roughly the time.
        checkpoint: a file to save each round in. A fit of the same data, key and settings goes on
            from it.
        progress: whether to show progress on standard error.
    """
    chosen = choices(fixed, free, priors)
    return fit_observed(key, observe(tracks), model, chosen, effort, checkpoint, progress)


def fit_observed(
    key: jax.Array,
    observed: Observed,
    asked: Asked,
    chosen: Choices,
    effort: float,
    checkpoint: str | os.PathLike[str] | None,
    progress: bool,
    label: str = "",
) -> Result:
    """`label` begins each line of progress and each warning."""
    check_effort(effort)
    scales, family = (
        observed.scales,
        Family(observed.scales, chosen, asked, observed.possible_additions),
    )
    observed = observed if family.asked == "paper" else observed.with_tracker()
    request = provenance_of(key, observed, family.largest, effort, family.asked)
    identity = identity_of(request, family.largest.prior, scales)
    data, cautions = describe_data(observed)
    _warn(label, cautions)
    rng, shown = np.random.default_rng(request.key_data), label if progress else None
    simulator = Simulator(
        request.key_data, effort, resume(checkpoint, identity), keeper(checkpoint, identity), shown
    )

    with jax.enable_x64(False):
        summaries = with_errors(observed.positions[None], observed.design.seen)
        tested, gains = choose(rng, simulator, family, observed.design, summaries)
        model = tested.search.model
        assert isinstance(model, Filopodia)
        with stage(f"{label}posterior", progress):
            trained, ranks = calibrated(rng, model, train(rng, model, tested, simulator), tested)
            posterior = trained.sample(rng, model, summaries.values[0], N_DRAWS)
            derived = scales.to_user(DERIVED, trained.derived(rng, posterior, summaries.values[0]))
        checked = check(
            rng, model, observed, tested, trained, ranks, posterior, identity, effort, shown
        )
    provenance = provenance_of(key, observed, model, effort, family.asked)
    training = Training(identity, provenance, model.prior, scales, trained)
    findings = conclude(model, training, posterior, derived, gains, checked, data, observed.design)

    _warn(label, findings.warnings)
    return Result(
        findings.parameters,
        samples(model, scales, posterior),
        to_plain(findings),
        Estimator(training),
        checked.evidence,
        derived=findings.derived or {},
        derived_samples=derived,
    )


def _warn(label: str, messages: list[str]) -> None:
    for message in messages:
        warnings.warn(label + message, stacklevel=4)
