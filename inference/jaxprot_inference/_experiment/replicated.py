"""A comparison with replicates: one search for all the dishes, and then the hierarchy."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._checks.calibration import Coverage, calibrated
from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.tested import Tested
from jaxprot_inference._checks.trained import Trained, train
from jaxprot_inference._experiment.dishes import Dish, longest_interval
from jaxprot_inference._experiment.durations import NEED_LONG_TRACKS, TOO_SHORT, common_time
from jaxprot_inference._experiment.posteriors import DishPosterior, Reading, dish_posterior
from jaxprot_inference._fit.checkpoint import CHECKPOINT, SECOND_CHECKPOINT, File
from jaxprot_inference._fit.fit import Searched, search_for_model
from jaxprot_inference._fit.options import Options
from jaxprot_inference._models.filopodia.family import named_additions
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._summaries.measures import Cells, mean_and_error
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._threads import fit_settings, in_parallel_with

# A dish that is unlike anything simulated, or sits a quantity out, counts for next to nothing.
NO_WEIGHT = 25.0


class FittedDish(NamedTuple):
    as_filmed: Observed  # with the stage's motion still in the design
    tested: Tested
    trained: Trained
    posterior: DishPosterior
    sits_out: list[str]  # the quantities that its tracks are too short to count in


class FittedExperiment(NamedTuple):
    """The search and its coverage are those of the dishes whose tracks are long enough."""

    searched: Searched
    coverage: dict[str, Coverage]
    dishes: list[FittedDish]
    duration: float  # that the derived quantities are measured over


def fit_dishes(
    key: jax.Array, dishes: list[Dish], options: Options, checkpoints: File
) -> FittedExperiment:
    """Dishes of short tracks are searched apart: a search heeds only the lags that all show."""
    interval = longest_interval(dishes)
    filmed = [dish.observed.in_frames_of(interval) for dish in dishes]
    if named_additions(options.model) != []:
        filmed = [observed.with_tracker() for observed in filmed]
    duration, short = common_time(dishes)

    def search(key: jax.Array, options: Options, of_short: bool) -> Searched:
        file, label = (SECOND_CHECKPOINT, "short tracks: ") if of_short else (CHECKPOINT, "")
        own = [filmed[at].without_stage() for at in np.flatnonzero(np.equal(short, of_short))]
        return search_for_model(key, own, options, checkpoints and Path(checkpoints, file), label)

    searched = search(key, options, False)
    found, coverage = _estimated(searched, round(duration / interval))
    parts = {False: iter(found)}
    if any(short):
        same = options._replace(model=searched.model.additions or "paper")
        parts[True] = iter(_estimated(search(jax.random.fold_in(key, 1), same, True))[0])
    fitted = []
    for observed, is_short in zip(filmed, short, strict=True):
        tested, trained, posterior = next(parts[is_short])
        unseen = _unseen(posterior) if is_short else []
        estimates = posterior.estimates | {
            name: dataclasses.replace(each, identified=False, note=TOO_SHORT)
            for name, each in posterior.estimates.items()
            if name in unseen
        }
        posterior = posterior._replace(estimates=estimates)
        fitted.append(FittedDish(observed, tested, trained, posterior, unseen))
    return FittedExperiment(searched, coverage, fitted, duration)


def _estimated(
    searched: Searched, horizon: int | None = None
) -> tuple[list[tuple[Tested, Trained, DishPosterior]], dict[str, Coverage]]:
    rng, model, tested = searched.rng, searched.model, searched.tested
    title = f"{searched.label}each dish's estimates"
    with fit_settings(), stage(title, searched.options.progress) as advance:
        trained, coverage = calibrated(
            rng, model, train(rng, model, tested, searched.simulator, horizon), tested
        )

        def posterior(rng: np.random.Generator, dish: int) -> DishPosterior:
            outside = tested[dish].misfit.outside
            found = dish_posterior(rng, model, trained[dish], searched.dishes[dish], outside)
            advance(1 / len(tested))
            return found

        posteriors = in_parallel_with(rng, posterior, range(len(tested)))
    return list(zip(tested, trained, posteriors, strict=True)), coverage


def _unseen(short: DishPosterior) -> list[str]:
    """Of what short tracks leave open they read mostly the prior, and not what long ones would."""
    open_ones = [name for name, each in short.estimates.items() if not each.identified]
    return list(dict.fromkeys([*NEED_LONG_TRACKS, *open_ones]))


def readings_of(dish: FittedDish, cells: Cells) -> dict[str, Reading]:
    """What the model says of a dish, and then what its tracks say without it."""
    modelled = dish.posterior.readings
    void = {*dish.sits_out, *(modelled if dish.tested.misfit.outside else ())}
    return {
        name: reading._replace(chance=NO_WEIGHT * (1 + reading.doubt), n_cells=0, counts=False)
        if name in void
        else reading
        for name, reading in (modelled | measured_readings(cells)).items()
    }


def measured_readings(cells: Cells) -> dict[str, Reading]:
    readings = {}
    for name, values in cells.measures.items():
        mean, error = mean_and_error(values)
        if QUANTITIES[name].compared_by_ratio:
            mean, error = (np.log(mean), error / mean) if mean > 0 else (0.0, NO_WEIGHT)
        readings[name] = Reading(mean, error**2)
    return readings


def condition_posterior(
    rng: np.random.Generator, values: dict[str, np.ndarray], fitted: list[FittedDish]
) -> Posterior:
    """The `values` that the hierarchy draws, with the doubt that the condition's dishes share."""
    n = len(next(iter(values.values())))
    places = rng.uniform(size=n)
    draws, found = {}, {}
    for name, estimate in fitted[0].posterior.estimates.items():
        counting = [dish for dish in fitted if name not in dish.sits_out]
        dishes = [dish.posterior for dish in counting or fitted]
        chosen = (places * sum(len(dish.draws[name]) for dish in dishes)).astype(int)
        doubts = [
            (own - value) * np.sqrt(doubt / (own.var() + 1e-300))
            for dish in dishes
            for own, (value, _, doubt, *_) in [(dish.draws[name], dish.readings[name])]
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
