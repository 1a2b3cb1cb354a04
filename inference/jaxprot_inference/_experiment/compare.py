"""Comparing conditions, with replicates or with one dish each."""

import os
from collections.abc import Callable, Iterable, Mapping

import jax
from numpyro import distributions as dist

from jaxprot import Laws, Tracks
from jaxprot._plumbing import cue_from, option, stage
from jaxprot_inference._experiment.before_and_after import dishes_around
from jaxprot_inference._experiment.comparison import Comparison, worded
from jaxprot_inference._experiment.conclude import conclude
from jaxprot_inference._experiment.dishes import Dish, conditions_of, dishes_of
from jaxprot_inference._experiment.explain import explain
from jaxprot_inference._experiment.filopodia import ForDishes, has_filopodia, with_their_filopodia
from jaxprot_inference._experiment.fitted import fit_experiment
from jaxprot_inference._experiment.measured import Measured, measure
from jaxprot_inference._experiment.readings import leaving_it_to_filopodia, read_dish
from jaxprot_inference._experiment.towards import Towards, with_targets
from jaxprot_inference._fit.checkpoint import File
from jaxprot_inference._fit.fit import result_of, warn
from jaxprot_inference._fit.options import Options, checked_options, is_none
from jaxprot_inference._fit.own_code import Extra
from jaxprot_inference._models.path_model import PathModel
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._results.words.cautions import in_brief
from jaxprot_inference._summaries.own import Functions
from jaxprot_inference._threads import fit_settings, in_parallel_with


def compare(
    key: jax.Array | None,
    conditions: Mapping[str, Tracks | Mapping[str, Tracks]] | Tracks,
    *,
    reference: str | None = None,
    change_at: float | None = None,
    filopodia: ForDishes | None = None,
    model: str | Iterable[str] | PathModel = "auto",
    laws: Laws | None = None,
    extra: Extra | None = None,
    summaries: Functions | None = None,
    cue: float | str | None = None,
    towards: Towards | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
    _meanwhile: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Compare each condition with the reference: by measuring its tracks, and by fitting the model.

    The other options are those of `fit`, in the units of the reference.

    Args:
        key: a JAX random key. With `model="none"` nothing is random, and it may be None.
        conditions: each condition's tracks, or its replicates' by name, as `read_experiment` gives
            them. Replicates of the same name are paired across conditions.
        reference: the condition to compare with; by default the first.
        change_at: a time at which the dishes were treated. Each condition is then compared with
            itself, after against before, and one condition or one `Tracks` will do.
        filopodia: measured filopodia, by condition or by condition and replicate, or in tables with
            those columns. By default they are those that the experiment's design lists.
        model: as in `fit`; or "none", to compare in seconds only what is measured on the tracks.
        towards: the x and y of a point that cells may head for, such as a pipette's tip; or a
            mapping from conditions, replicates or "condition/replicate" to such points.
        checkpoints: a folder to save each round in, and to go on from.
    """
    if cue is not None and towards is not None:
        raise ValueError(f"Give either {option('cue')} or {option('towards')}, and not both.")
    if is_none(model):
        if filopodia is not None or any((fixed, tuple(free), priors, laws, extra, summaries)):
            raise ValueError(
                "With model none nothing is fitted, so filopodia, fixed values, free parameters, "
                "priors, laws and summaries have no use. Leave them out, or fit a model."
            )
        options, has_any = None, False
    else:
        seed_words(key)
        has_any = has_filopodia(conditions, filopodia)
        options = checked_options(
            model, cue, fixed, free, priors, effort, progress, has_any, laws, extra, summaries
        )
    if change_at is None:
        dishes = dishes_of(conditions, reference, cue_from(cue))
        dishes = with_their_filopodia(dishes, conditions, filopodia) if options else dishes
    elif has_any:
        raise ValueError(
            "Filopodia cannot be divided at change_at. Leave them out, or give before and after "
            "as two conditions, each with its own."
        )
    else:
        dishes = dishes_around(change_at, conditions, reference, cue_from(cue))
    dishes = dishes if towards is None else with_targets(dishes, towards)
    measured = measure(dishes, cue_from(cue), change_at)
    warn("", in_brief(dict(zip(measured.findings.by_name, measured.cautions, strict=True))))
    findings, sources, _ = measured
    unfitted = {name: Posterior({}, {}) for name in findings.conditions}
    if key is None or options is None:
        return worded(unfitted, findings, sources)
    if _meanwhile is not None:
        _meanwhile(worded(unfitted, findings._replace(without_model="not yet"), sources))
    return with_the_model(key, dishes, measured, options, checkpoints)


def with_the_model(
    key: jax.Array, dishes: list[Dish], measured: Measured, options: Options, checkpoints: File
) -> Comparison:
    fitted = fit_experiment(key, dishes, options, checkpoints)
    with fit_settings(), stage("what each dish says", options.progress):
        tasks = list(zip(fitted.fits, fitted.dishes, fitted.short, strict=True))
        read = in_parallel_with(fitted.main.rng, lambda rng, task: read_dish(rng, *task), tasks)
    read = leaving_it_to_filopodia(read, [dish.condition for dish in dishes], fitted.dishes)
    explanations = explain(fitted, dishes, read)
    # A condition's only dish is a fit in its own right, and gets a fit's checks and report.
    wholes = {
        dish.condition: result_of(
            fit, own, f"{dish.condition}: ", explanations.kinds[dish.condition]
        )
        for dish, fit, own in zip(dishes, fitted.fits, fitted.dishes, strict=True)
        if len(dishes) == len(conditions_of(dishes))
    }
    return conclude(dishes, measured, fitted, read, wholes, explanations)
