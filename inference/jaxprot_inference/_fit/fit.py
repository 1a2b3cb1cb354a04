"""The whole fit: observe, search and sample, check and conclude."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, overload

import jax
from numpyro import distributions as dist

from jaxprot import Laws, Tracks
from jaxprot._plumbing import stage
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import samples
from jaxprot_inference._filopodia.given import Given, checked_filopodia
from jaxprot_inference._fit.by_simulation import checks_by_simulation
from jaxprot_inference._fit.conclude import conclude, estimates_of
from jaxprot_inference._fit.dishes import Fitted, FittedDish, fit_dishes, source_of
from jaxprot_inference._fit.estimator import Estimator
from jaxprot_inference._fit.filopodia_alone import FilopodiaFit, fit_filopodia
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._fit.own_code import Extra
from jaxprot_inference._fit.result import Result
from jaxprot_inference._kinds.kinds import Kinds, kinds_in
from jaxprot_inference._models.parameter import without_the_microscope
from jaxprot_inference._models.path_model import PathModel
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.filopodia import cautions_about
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import digest, tracks_digest
from jaxprot_inference._results.records import Evidence, Training
from jaxprot_inference._summaries.cue import observe_condition
from jaxprot_inference._summaries.film import film_of
from jaxprot_inference._summaries.own import Functions
from jaxprot_inference._threads import fit_settings


@overload
def fit(key: jax.Array, tracks: Tracks, **options: Any) -> Result: ...
@overload
def fit(key: jax.Array, tracks: None = None, **options: Any) -> FilopodiaFit: ...
def fit(  # type: ignore[misc]
    key: jax.Array,
    tracks: Tracks | None = None,
    *,
    filopodia: Given | None = None,
    model: str | Iterable[str] | PathModel = "auto",
    laws: Laws | None = None,
    extra: Extra | None = None,
    summaries: Functions | None = None,
    cue: float | str | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Result | FilopodiaFit:
    """Estimate the model's parameters from tracks and any filopodia, and check the estimate.

    This fits `alpha`, `mu`, `creation_rate`, `death_rate`, `reproduction_rate`, `friction`, the
    localisation `noise`, and whatever the cells need beyond the paper's model. Values and priors
    are in the units of the tracks.

    Args:
        key: a JAX random key.
        tracks: the tracks of cells in one condition. Without any, the result is a `FilopodiaFit`.
        filopodia: counts, lifetimes or histories of such cells' filopodia: what `read_filopodia`
            gives or takes.
        model: "auto" to give each addition a probability, "paper", "all", or a list of additions;
            or a `PathModel`, to fit a wholly different model.
        laws: functions to replace the filopodial model's own, as in `jaxprot.simulate`.
        extra: a prior for each parameter that those read in `params.extra`, or a value to hold.
        summaries: JAX functions of one track's `(positions, times)`, by name. The fit matches each
            one's mean over the cells too. Positions are NaN where the cell was not seen.
        cue: for cells that may follow one, its direction in degrees from +x towards +y, or "fit".
        fixed: values to hold parameters at.
        free: parameters to fit that are held by default, such as `kappa_max`.
        priors: NumPyro distributions to replace default priors; a prior frees its parameter.
        effort: multiplies the amount of simulation, and so roughly the time.
        checkpoint: a file to save each round in. A fit of the same data, key and settings goes on
            from it.
        progress: whether to show progress on standard error.
    """
    options = checked_options(
        *(model, cue, fixed, free, priors, effort, progress, filopodia is not None),
        *(laws, extra, summaries),
    )
    if tracks is None:
        if filopodia is None:
            raise ValueError("There is nothing to fit; give tracks, filopodia or both.")
        if any(options.code):
            raise ValueError(
                "Laws and summaries are in the units of the tracks, so give tracks too. Filopodia "
                "alone are fitted with the paper's laws."
            )
        alone = fit_filopodia(key, checked_filopodia(filopodia, None), options)
        warn("", alone.summary["warnings"])
        return alone
    dishes = observe_condition([tracks], options.cue)
    measured = [] if filopodia is None else [checked_filopodia(filopodia, tracks.time_unit)]
    warn("", describe_data(dishes[0])[1])
    fitted = fit_dishes(key, dishes, options, checkpoint, filopodia=measured)
    return result_of(fitted, fitted.dishes[0])


def result_of(
    fitted: Fitted, dish: FittedDish, label: str = "", kinds: Kinds | None = None
) -> Result:
    """One dish's posterior with all its checks; `label` begins each line that is shown."""
    rng, model, options = fitted.rng, fitted.model, fitted.options
    filmed, observed, tested, _, drawn, _ = dish
    scales, design, latents = observed.scales, observed.design, drawn.states[:, : len(model.free)]
    provenance = fitted.provenance._replace(input_sha256=tracks_digest(observed.tracks))
    identity, removed = digest(fitted.identity, label), filmed.design.stage is not design.stage
    # An estimator is for other tracks, which come without these filopodia.
    shown = without_the_microscope(fitted.listed)
    training = Training(
        identity, provenance, model.prior, scales, dish.of_tracks.trained, shown, removed
    )
    draws = samples(model, scales, latents)
    with fit_settings():
        with stage(f"{label}checks, and random walks", options.progress):
            simulated = checks_by_simulation(fitted, dish)
        speed = estimates_of(fitted, dish)[0]["speed"]
        kinds = kinds or kinds_in(rng.spawn(1)[0], [source_of(fitted, dish, speed)])
        evidence = Evidence(
            *(
                identity,
                tested.search.goal,
                simulated.predicted,
                *simulated.examples,
                simulated.contest,
                design,
            ),
            first_times=observed.tracks.times[observed.first_points],
            directions=simulated.directions,
            unlisted={name: each for name, each in draws.items() if name not in fitted.listed},
            diverging=drawn.diverging,
            cells=kinds.dishes[0],
            film=film_of(observed.tracks),
        )
        findings = conclude(
            fitted, dish, training, evidence, simulated.advice, simulated.needed, kinds
        )
    warn(
        label, findings.warnings + (cautions_about(dish.filopodia.alone) if dish.filopodia else [])
    )
    return Result(
        findings.parameters,
        {name: draws[name] for name in fitted.listed},
        to_plain(findings),
        Estimator(training, options.code),
        evidence,
        derived=findings.derived or {},
        derived_samples=scales.to_user(DERIVED, drawn.derived),
    )


def warn(label: str, messages: list[str]) -> None:
    for message in messages:
        warnings.warn(label + message, stacklevel=3)
