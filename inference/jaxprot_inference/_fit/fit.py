"""The whole fit: observe, choose a model by rounds of simulation, sample, check and conclude."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot._plumbing import stage
from jaxprot_inference._checks.calibration import calibrated
from jaxprot_inference._checks.check import check
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import N_DRAWS, samples
from jaxprot_inference._checks.tested import Tested
from jaxprot_inference._checks.trained import train
from jaxprot_inference._fit.checkpoint import File, identity_of, keeper, resume
from jaxprot_inference._fit.choose import choose
from jaxprot_inference._fit.compile_ahead import compiling_ahead
from jaxprot_inference._fit.conclude import conclude
from jaxprot_inference._fit.estimator import Estimator
from jaxprot_inference._fit.options import Options, checked_options
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.filopodia.family import Family
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import Provenance, provenance_of, seed_words
from jaxprot_inference._results.records import Training
from jaxprot_inference._summaries.cue import observe_condition
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import fit_settings


def fit(
    key: jax.Array,
    tracks: Tracks,
    *,
    model: str | Iterable[str] = "auto",
    cue: float | str | None = None,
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
        cue: for cells that may follow one, its direction in degrees from +x towards +y, or "fit".
        fixed: values to hold parameters at.
        free: parameters to fit that are held by default, such as `kappa_max`.
        priors: NumPyro distributions to replace default priors; a prior frees its parameter.
        effort: multiplies the amount of simulation, and so roughly the time.
        checkpoint: a file to save each round in. A fit of the same data, key and settings goes on
            from it.
        progress: whether to show progress on standard error.
    """
    options = checked_options(model, cue, fixed, free, priors, effort, progress)
    dishes = observe_condition([tracks], options.cue)
    warn("", describe_data(dishes[0])[1])
    return finish(search_for_model(key, dishes, options, checkpoint))


class Searched(NamedTuple):
    """A fit whose model is chosen. The lists have an entry for each dish."""

    options: Options
    label: str  # begins each line of progress and each warning
    identity: str
    provenance: Provenance
    rng: np.random.Generator
    simulator: Simulator
    dishes: list[Observed]
    model: Filopodia
    tested: list[Tested]
    gains: dict[str, float]


def search_for_model(
    key: jax.Array, dishes: list[Observed], options: Options, checkpoint: File, label: str = ""
) -> Searched:
    """The dishes are those of one experiment, in the same scales."""
    possible = [name for name in ADDITIONS if any(name in one.possible_additions for one in dishes)]
    family = Family(dishes[0].scales, options.chosen, options.model, possible)
    if len(dishes) == 1 and family.asked != "paper":
        dishes = [dishes[0].with_tracker()]

    def provenance(model: Filopodia) -> Provenance:
        return provenance_of(key, dishes, model, options.effort, family.asked, options.cue)

    identity = identity_of(provenance(family.largest), family.largest.prior, dishes)
    rng, saved = np.random.default_rng(seed_words(key)), resume(checkpoint, identity)
    shown = label if options.progress else None
    simulator = Simulator(
        seed_words(key), options.effort, saved, keeper(checkpoint, identity), shown
    )
    with fit_settings(), compiling_ahead(dishes[0].design):
        designs, summaries = [one.design for one in dishes], list(map(summarise_observed, dishes))
        tested, gains = choose(rng, simulator, family, designs, summaries)
    model = tested[0].search.model
    assert isinstance(model, Filopodia)
    return Searched(
        options, label, identity, provenance(model), rng, simulator, dishes, model, tested, gains
    )


def finish(searched: Searched, horizon: int | None = None) -> Result:
    """Sample, check and conclude, for one dish; `horizon` is as in `train`."""
    options, label, identity, provenance, rng, simulator, (observed,), model, tested, gains = (
        searched
    )
    scales, goal = observed.scales, tested[0].search.goal
    with fit_settings():
        with stage(f"{label}estimates and intervals", options.progress):
            (trained,), coverage = calibrated(
                rng, model, train(rng, model, tested, simulator, horizon), tested
            )
            posterior = trained.sample(rng, model, goal, N_DRAWS)
            derived = scales.to_user(DERIVED, trained.derived(rng, posterior, goal))
        shown = label if options.progress else None
        checked = check(
            rng, model, observed, tested[0], trained, posterior, identity, options.effort, shown
        )
    training = Training(identity, provenance, model.prior, scales, trained)
    findings = conclude(model, training, posterior, derived, gains, checked, coverage, observed)

    warn(label, findings.warnings)
    return Result(
        findings.parameters,
        samples(model, scales, posterior),
        to_plain(findings),
        Estimator(training),
        checked.evidence,
        derived=findings.derived or {},
        derived_samples=derived,
    )


def warn(label: str, messages: list[str]) -> None:
    for message in messages:
        warnings.warn(label + message, stacklevel=3)
