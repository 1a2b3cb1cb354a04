"""What the model reads in each dish, and how much of its doubt is the luck of its cells."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np
import scipy.special

from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import Estimate, samples
from jaxprot_inference._experiment.durations import NEED_LONG_TRACKS, TOO_SHORT
from jaxprot_inference._experiment.pooled import Reading
from jaxprot_inference._fit.conclude import estimates_of
from jaxprot_inference._fit.dishes import Fitted, FittedDish
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._posterior.measured import log_densities
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.quantities import quantities_with
from jaxprot_inference._summaries.summarise import summarise_observed

_GROUPS, _NUDGE = 32, 0.2


class ReadDish(NamedTuple):
    estimates: dict[str, Estimate]  # the derived quantities, and then the parameters
    draws: dict[str, np.ndarray]  # of those, on the scale of the readings
    readings: dict[str, Reading]  # of those
    sits_out: list[str]  # the quantities that its tracks are too short to count in
    unmeasured: tuple[str, ...] = ()  # those that it leaves to dishes with filopodia


def read_dish(rng: np.random.Generator, fitted: Fitted, dish: FittedDish, short: bool) -> ReadDish:
    found, sits_out = estimates_of(fitted, dish)[0], []
    draws, readings = _modelled(rng, fitted, dish)
    if short:
        # Of what short tracks leave open they read mostly the prior, and not what long ones would.
        open_ones = [name for name, each in found.items() if not each.identified]
        sits_out = list(dict.fromkeys([*NEED_LONG_TRACKS, *open_ones]))
    for name in found.keys() & sits_out:
        found[name] = dataclasses.replace(found[name], identified=False, note=TOO_SHORT)
    for name in {*sits_out, *(found if dish.tested.misfit.outside else ())}:
        readings[name] = readings[name].not_counting()
    return ReadDish(found, draws, readings, sits_out)


def leaving_it_to_filopodia(
    read: list[ReadDish], conditions: list[str], dishes: list[FittedDish]
) -> list[ReadDish]:
    """Of what only filopodia determine in its condition, a dish without any reads the prior."""
    found = list(read)
    for at in (at for at, dish in enumerate(dishes) if not dish.is_joint):
        others = zip(read, conditions, dishes, strict=True)
        joint = [
            own for own, condition, dish in others if condition == conditions[at] and dish.is_joint
        ]
        names = tuple(
            name
            for name, own in read[at].estimates.items()
            if not own.identified and any(other.estimates[name].identified for other in joint)
        )
        readings = read[at].readings | {
            name: read[at].readings[name].not_counting() for name in names
        }
        found[at] = read[at]._replace(readings=readings, unmeasured=names)
    return found


def _modelled(
    rng: np.random.Generator, fitted: Fitted, dish: FittedDish
) -> tuple[dict[str, np.ndarray], dict[str, Reading]]:
    """Each group of cells is left out in turn, and the draws are reweighted to match."""
    scales, trained, states = dish.observed.scales, dish.trained, dish.drawn.states
    (goal,), (deviations,) = summarise_observed(dish.observed, _GROUPS, fitted.model.summaries)
    every = samples(fitted.model, scales, states)
    parameters = _on_scale({name: every[name] for name in fitted.listed}, fitted.model.parameters)
    # Each draw's log likelihood and quantities, had the dish given each of these summaries.
    likelihood, nudged = trained.likelihood, np.vstack([goal, goal + _NUDGE * deviations])
    goals = likelihood.goals(nudged, len(nudged))[:, None]
    logs = np.asarray(_log_likelihood(likelihood, states.astype(np.float32), goals), float)
    derived = _on_scale(scales.to_user(DERIVED, trained.derived(rng, states, nudged[:, None])))
    columns = [
        np.broadcast_to(_drawn_in(each), logs.shape) for each in (derived | parameters).values()
    ]
    weights, values = (
        scipy.special.softmax(logs[1:] - logs[0], axis=1),
        np.array([each[0] for each in columns]),
    )
    shifts = np.transpose([np.sum(each[1:] * weights, axis=1) for each in columns]) - values.mean(
        axis=1
    )
    variances, n_cells = values.var(axis=1), len(dish.observed.positions)
    chances = np.sum(np.square(shifts), axis=0) / _NUDGE**2 + _luck_of_filopodia(rng, dish, values)
    chances = np.minimum(chances, variances)
    draws = _on_scale(scales.to_user(DERIVED, dish.drawn.derived)) | parameters
    return draws, {
        name: Reading(float(np.median(draws[name])), chance, variance - chance, n_cells)
        for name, chance, variance in zip(draws, chances, variances, strict=True)
    }


def _drawn_in(draws: np.ndarray) -> np.ndarray:
    """Without the far tails, to steady the means."""
    return draws.clip(*np.quantile(draws, [0.01, 0.99], axis=-1, keepdims=True))


def _luck_of_filopodia(
    rng: np.random.Generator, dish: FittedDish, values: np.ndarray
) -> np.ndarray:
    """The variance of each quantity's mean over other measurements, to first order."""
    if dish.filopodia is None or not dish.is_joint:
        return np.zeros(len(values))
    search, states, values = dish.filopodia.search, dish.drawn.states[::4], values[:, ::4]
    usual = states[np.argsort(log_densities(search.measured, states))[len(states) * 3 // 4]]
    goals = search.goals_at(rng, np.tile(usual, (_GROUPS, 1)))
    logs = np.array([log_densities(search.measured._replace(goal=goal), states) for goal in goals])
    return np.var((values - values.mean(axis=1, keepdims=True)) @ logs.T / len(states), axis=1)


_log_likelihood = jax.jit(Likelihood.__call__)


def _on_scale(
    draws: dict[str, np.ndarray], declared: Mapping[str, Parameter] = DERIVED
) -> dict[str, np.ndarray]:
    return {
        name: np.log(np.maximum(each, 1e-300)) if declared[name].compared_by_ratio else each
        for name, each in draws.items()
    }


def typical_dish(
    rng: np.random.Generator,
    values: dict[str, np.ndarray],
    dishes: list[ReadDish],
    users: Own | None = None,
) -> tuple[dict[str, Estimate], dict[str, np.ndarray]]:
    """A condition's estimates and draws: the hierarchy's `values`, with its dishes' doubt."""
    places, found, draws = rng.uniform(size=len(values["speed"])), {}, {}
    for name, estimate in dishes[0].estimates.items():
        counting = [
            dish for dish in dishes if name not in (*dish.sits_out, *dish.unmeasured)
        ] or dishes
        doubts = np.concatenate(
            [
                (own - value) * np.sqrt(min(1, doubt / (own.var() + 1e-300)))
                for dish in counting
                for own, (value, _, doubt, *_) in [(dish.draws[name], dish.readings[name])]
            ]
        )
        both = values[name] + doubts[(places * len(doubts)).astype(int)]
        # A skewed doubt would move the median away from the value that changes are reckoned from.
        draws[name] = _within_bounds(
            quantities_with(users)[name], both - np.median(both) + np.median(values[name])
        )
        notes = Counter((d.estimates[name].identified, d.estimates[name].note) for d in counting)
        # Half of the dishes may say "determined" and the rest each give another reason.
        known = sum(dish.estimates[name].identified for dish in counting) > len(counting) / 2
        note = next(note for (identified, note), _ in notes.most_common() if identified == known)
        found[name] = Estimate(*interval_of(draws[name]), estimate.unit, known, note)
    return found, draws


def _within_bounds(quantity: Parameter, draws: np.ndarray) -> np.ndarray:
    """In the user's units."""
    if quantity.compared_by_ratio:
        return np.exp(draws)
    if quantity.users:
        return draws.clip(quantity.prior.quantile(0.0), quantity.prior.quantile(1.0))
    return draws.clip(
        0 if quantity.prior.quantile(0.0) >= 0 else -quantity.ceiling, quantity.ceiling
    )
