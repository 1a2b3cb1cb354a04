"""Fitting an experiment's dishes: together, but for those whose tracks are too short."""

from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from jaxprot_inference._experiment.dishes import Dish, longest_interval
from jaxprot_inference._experiment.durations import common_time
from jaxprot_inference._fit.checkpoint import CHECKPOINT, SECOND_CHECKPOINT, File
from jaxprot_inference._fit.dishes import Fitted, FittedDish, fit_dishes
from jaxprot_inference._fit.options import Options
from jaxprot_inference._models.parameter import without_the_microscope


class FittedExperiment(NamedTuple):
    """The lists have an entry for each dish."""

    main: Fitted  # of the dishes whose tracks are long enough
    fits: list[Fitted]  # the one that each dish was in
    dishes: list[FittedDish]
    short: list[bool]
    duration: float  # that the derived quantities are measured over


def fit_experiment(
    key: jax.Array, dishes: list[Dish], options: Options, checkpoints: File
) -> FittedExperiment:
    """Dishes of short tracks are searched apart: a search heeds only the lags that all show."""
    interval, (duration, short) = longest_interval(dishes), common_time(dishes)
    filmed = [dish.observed.in_frames_of(interval) for dish in dishes]
    long, brief = ([filmed[at] for at in np.flatnonzero(np.equal(short, s))] for s in (0, 1))
    first, second = (checkpoints and Path(checkpoints, f) for f in (CHECKPOINT, SECOND_CHECKPOINT))
    own, others = (
        [dishes[at].filopodia for at in np.flatnonzero(np.equal(short, s))] for s in (0, 1)
    )
    fits = [
        main := _compared(
            fit_dishes(key, long, options, first, round(duration / interval), "", own)
        )
    ]
    if brief:
        same = options._replace(model=main.additions or "paper")
        key = jax.random.fold_in(key, 1)
        fits.append(_compared(fit_dishes(key, brief, same, second, None, "short tracks: ", others)))
    parts = [iter(each.dishes) for each in fits]
    return FittedExperiment(
        main, [fits[one] for one in short], [next(parts[one]) for one in short], short, duration
    )


def _compared(fitted: Fitted) -> Fitted:
    """Not every dish has filopodia, and so a microscope for them."""
    return fitted._replace(listed=without_the_microscope(fitted.listed))
