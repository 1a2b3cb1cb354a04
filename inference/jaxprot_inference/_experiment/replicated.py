"""A comparison with replicates: one search for all the dishes, and then the hierarchy."""

from collections import Counter
from typing import NamedTuple

import jax
import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._checks.calibration import Coverage, calibrated
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.trained import Trained, train
from jaxprot_inference._experiment.dishes import Dish, longest_interval
from jaxprot_inference._experiment.posteriors import DishPosterior, Reading, dish_posterior
from jaxprot_inference._fit.checkpoint import File
from jaxprot_inference._fit.fit import Searched, search_for_model
from jaxprot_inference._fit.options import Options
from jaxprot_inference._models.filopodia.family import named_additions
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._summaries.measures import Cells, mean_and_error
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._threads import fit_settings, in_parallel_with

# A dish unlike anything simulated counts for next to nothing.
_NO_WEIGHT = 25.0


class Dishes(NamedTuple):
    """The lists have an entry for each dish."""

    searched: Searched
    as_filmed: list[Observed]  # with the stage's motion still in the design
    trained: list[Trained]
    posteriors: list[DishPosterior]
    coverage: dict[str, Coverage]


def fit_dishes(key: jax.Array, dishes: list[Dish], options: Options, checkpoint: File) -> Dishes:
    filmed = [dish.observed.in_frames_of(longest_interval(dishes)) for dish in dishes]
    if named_additions(options.model) != []:
        filmed = [observed.with_tracker() for observed in filmed]
    searched = search_for_model(key, [one.without_stage() for one in filmed], options, checkpoint)
    rng, model, tested = searched.rng, searched.model, searched.tested
    with fit_settings(), stage("each dish's estimates", options.progress) as advance:
        trained, coverage = calibrated(
            rng, model, train(rng, model, tested, searched.simulator), tested
        )

        def posterior(rng: np.random.Generator, dish: int) -> DishPosterior:
            outside = tested[dish].misfit.outside
            found = dish_posterior(rng, model, trained[dish], searched.dishes[dish], outside)
            advance(1 / len(dishes))
            return found

        posteriors = in_parallel_with(rng, posterior, range(len(dishes)))
    return Dishes(searched, filmed, trained, posteriors, coverage)


def readings_of(posterior: DishPosterior, cells: Cells, outside: bool) -> dict[str, Reading]:
    """What the model says of a dish, and then what its tracks say without it."""
    readings = {
        name: reading._replace(chance=_NO_WEIGHT * (1 + reading.doubt), n_cells=0)
        if outside
        else reading
        for name, reading in posterior.readings.items()
    }
    return readings | measured_readings(cells)


def measured_readings(cells: Cells) -> dict[str, Reading]:
    readings = {}
    for name, values in cells.measures.items():
        mean, error = mean_and_error(values)
        if QUANTITIES[name].compared_by_ratio:
            mean, error = (np.log(mean), error / mean) if mean > 0 else (0.0, _NO_WEIGHT)
        readings[name] = Reading(mean, error**2)
    return readings


def condition_posterior(
    rng: np.random.Generator, values: dict[str, np.ndarray], dishes: list[DishPosterior]
) -> Posterior:
    """The `values` that the hierarchy draws, with the doubt that the condition's dishes share."""
    n = len(next(iter(values.values())))
    chosen = rng.integers(sum(len(dish.draws["speed"]) for dish in dishes), size=n)
    draws, found = {}, {}
    for name, estimate in dishes[0].estimates.items():
        doubts = [
            (own - value) * np.sqrt(doubt / (own.var() + 1e-300))
            for dish in dishes
            for own, (value, _, doubt, _) in [(dish.draws[name], dish.readings[name])]
        ]
        draws[name] = _within_bounds(name, values[name] + np.concatenate(doubts)[chosen])
        notes = Counter(
            (dish.estimates[name].identified, dish.estimates[name].note) for dish in dishes
        )
        # Half of the dishes may say "determined" and the rest each give another reason.
        known = (
            sum(count for (identified, _), count in notes.items() if identified) > len(dishes) / 2
        )
        note = next(note for (identified, note), _ in notes.most_common() if identified == known)
        found[name] = Estimate(*interval_of(draws[name]), estimate.unit, known, note)
    own, derived = (
        [name for name in found if name not in DERIVED],
        [name for name in found if name in DERIVED],
    )
    return Posterior(
        {name: found[name] for name in own},
        {name: draws[name] for name in own},
        derived={name: found[name] for name in derived},
        derived_samples={name: draws[name] for name in derived},
    )


def _within_bounds(name: str, draws: np.ndarray) -> np.ndarray:
    """In the user's units."""
    quantity = QUANTITIES[name]
    if quantity.compared_by_ratio:
        return np.exp(draws)
    return draws.clip(
        0 if quantity.prior.quantile(0.0) >= 0 else -quantity.ceiling, quantity.ceiling
    )
