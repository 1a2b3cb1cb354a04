"""Comparing conditions, with replicates or with one dish each."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import jax
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot_inference._experiment.changes import between
from jaxprot_inference._experiment.comparison import Comparison, folder_names
from jaxprot_inference._experiment.conclude import conclude
from jaxprot_inference._experiment.dishes import Dish, conditions_of, dishes_of, longest_interval
from jaxprot_inference._experiment.durations import common_time
from jaxprot_inference._experiment.replicated import fit_dishes
from jaxprot_inference._fit.checkpoint import CHECKPOINT, SECOND_CHECKPOINT, File
from jaxprot_inference._fit.fit import Searched, finish, search_for_model, warn
from jaxprot_inference._fit.options import Options, checked_options
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.provenance import seed_words
from jaxprot_inference._summaries.measures import Cells, measure_cells


def compare(
    key: jax.Array,
    conditions: Mapping[str, Tracks | Mapping[str, Tracks]],
    *,
    reference: str | None = None,
    model: str | Iterable[str] = "auto",
    cue: float | str | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit all conditions under one model and one prior, and compare each with the reference.

    The other options are those of `fit`, in the units of the reference.

    Args:
        key: a JAX random key.
        conditions: each condition's tracks, or its replicates' by name, as `read_experiment` gives
            them. Replicates of the same name are paired across conditions.
        reference: the condition to compare with; by default the first.
        checkpoints: a folder to save each round in, and to go on from.
    """
    seed_words(key)
    options = checked_options(model, cue, fixed, free, priors, effort, progress)
    dishes = dishes_of(conditions, reference, options.cue)
    replicated = len(dishes) > len(conditions_of(dishes))
    for dish in dishes:
        warn(f"{dish.name if replicated else dish.condition}: ", describe_data(dish.observed)[1])
    if not replicated:
        return _of_whole_fits(key, dishes, options, checkpoints)
    return conclude(dishes, cells_of(dishes), fit_dishes(key, dishes, options, checkpoints))


def cells_of(dishes: list[Dish]) -> list[Cells]:
    interval = longest_interval(dishes)
    return [
        measure_cells(condition, replicate, observed.tracks, interval, cue and math.degrees(cue))
        for condition, replicate, observed, *_ in dishes
        for cue in [observed.design.cue]
    ]


def _of_whole_fits(
    key: jax.Array, dishes: list[Dish], options: Options, checkpoints: File
) -> Comparison:
    """Conditions can be compared only under one model, so each gets what any of them needs."""
    folders = folder_names(conditions_of(dishes))

    def searched(number: int, options: Options, file: str) -> Searched:
        name, observed = dishes[number].condition, dishes[number].observed
        checkpoint = None if checkpoints is None else Path(checkpoints, folders[name], file)
        own_key = jax.random.fold_in(key, number)
        return search_for_model(own_key, [observed], options, checkpoint, f"{name}: ")

    searches = [searched(number, options, CHECKPOINT) for number in range(len(dishes))]
    shared = {addition for each in searches for addition in each.model.additions}
    (duration, short), results = common_time(dishes), {}
    for number, (dish, each) in enumerate(zip(dishes, searches, strict=True)):
        if set(each.model.additions) != shared:
            each = searched(number, options._replace(model=shared), SECOND_CHECKPOINT)
        horizon = None if short[number] else round(duration / dish.observed.scales.time)
        results[dish.condition] = finish(each, horizon)
    brief = [dish.condition for dish in itertools.compress(dishes, short)]
    return between(results, cells_of(dishes), brief, duration, dishes)
