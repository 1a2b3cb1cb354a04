"""From what each dish says to each condition's effects, and whether chance explains them."""

from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._checks.estimates import N_DRAWS, Estimate
from jaxprot_inference._experiment.hierarchy import Hierarchy, Layout, fit_hierarchy
from jaxprot_inference._experiment.readings import Reading
from jaxprot_inference._models.additions import OF_THE_MOVIE
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.sampler import resampled
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._results.records import Change, Variation
from jaxprot_inference._tuning import TUNING

# The usual standard deviation between dishes, of the logarithm for what is compared by ratio, from
# public experiments on leukocytes, stem cells and HL-60 cells.
_USUAL_SPREADS = {
    "speed": 0.1,
    "track_speed": 0.1,
    "diffusivity": 0.25,
    "turning_angle": 0.06,
    "directness": 0.08,
    "track_directness": 0.08,
    "cue_kappa": 0.6,
}
_USUAL_FOR_RATIOS, _USUAL_FOR_DIFFERENCES = 0.15, 0.04
# The level is shared out in proportion to these, so that the many parameters that tracks hardly
# show do not cost the main questions their power. The rest share a weight of 3.
MAIN_QUESTIONS = {
    "speed": 3,
    "cue_strength": 3,
    "persistence_time": 1,
    "diffusivity": 1,
    "directness": 1,
}
_WEIGHT_OF_THE_REST = 3
# Where the model cannot answer the first two for both conditions, a ruler does.
_STAND_INS = {"track_speed": "speed", "forward_index": "cue_strength"}


class Effects(NamedTuple):
    """Of one quantity. The first axis is the conditions, the reference first."""

    values: np.ndarray  # (conditions, N_DRAWS), on the readings' scale and without their doubt
    value_p_values: np.ndarray  # for a value of 0
    changes: np.ndarray  # (conditions, N_DRAWS), from the reference
    change_p_values: np.ndarray
    variation: Variation
    surprises: np.ndarray  # (dishes,): each one's p-value, given the others of its condition
    shown: np.ndarray  # whether any of a condition's dishes counts in it
    baselines: np.ndarray  # the place of each condition's reference


class Contrast(NamedTuple):
    """One condition against the reference."""

    modelled: dict[str, Change]
    measured: dict[str, Change]
    tested: list[str]
    beyond_chance: list[str]


def effects_of(
    rng: np.random.Generator,
    layout: Layout,
    readings: list[dict[str, Reading]],
    scales: Scales,
    times_usual: float = 1.0,
) -> dict[str, Effects]:
    """`times_usual` moves the priors on the spreads, to show how much they matter."""

    def drawn(fitted: Hierarchy, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        rows = resampled(rng, fitted.weights, N_DRAWS)
        # Evenly spread quantiles, so that an interval's ends are not the luck of the draws.
        quantiles = rng.permutation(scipy.special.ndtri((np.arange(N_DRAWS) + 0.5) / N_DRAWS))
        return means[rows].T + quantiles * np.sqrt(variances[rows]).T

    found, replicated = {}, len(readings) > layout.conditions.shape[1]
    for name in readings[0]:
        values, chances, doubts, n_cells, counts = np.array([dish[name] for dish in readings]).T
        usual, n_counting = times_usual * _usual_spread(name, scales), counts @ layout.conditions
        chances = pooled(layout, chances, n_cells)
        fitted = fit_hierarchy(layout, values, chances, usual)
        # With no replicates a spread is only assumed: it decides what is chance, but is no result.
        shown = fitted if replicated else fit_hierarchy(layout, values, chances, 0.0)
        # A doubt that two conditions have alike mostly cancels, and one that only one has does not.
        doubts = np.sqrt((counts * doubts) @ layout.conditions / np.maximum(n_counting, 1))
        others = doubts[layout.baselines]
        unseen = (doubts - others) ** 2 + TUNING.unseen_change**2 * doubts * others
        found[name] = Effects(
            values=drawn(shown, shown.means, shown.variances),
            value_p_values=_p_values(fitted, fitted.means, fitted.variances),
            changes=drawn(shown, shown.changes, shown.change_variances + unseen),
            change_p_values=_p_values(fitted, fitted.changes, fitted.change_variances + unseen),
            variation=Variation(
                *map(interval_of, fitted.spreads[resampled(rng, fitted.weights, N_DRAWS)].T)
            ),
            surprises=_surprises(layout, values, chances, usual),
            shown=n_counting > 0,
            baselines=layout.baselines,
        )
    return found


def _p_values(fitted: Hierarchy, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Twice the lesser tail beyond 0 of a mixture of normal laws."""
    below = fitted.weights @ scipy.special.ndtr(-means / np.sqrt(variances + 1e-300))
    return 2 * np.minimum(below, 1 - below)


def _surprises(layout: Layout, values: np.ndarray, chances: np.ndarray, usual: float) -> np.ndarray:
    """Whether a dish stands apart must not depend on what its condition is compared with."""
    found = np.ones(len(values))
    for own in layout.conditions.T > 0:
        if own.sum() > 2:
            alone = Layout(np.ones((own.sum(), 1)), layout.replicates[own])
            found[own] = fit_hierarchy(alone, values[own], chances[own], usual).surprises
    return found


def pooled(layout: Layout, chances: np.ndarray, n_cells: np.ndarray) -> np.ndarray:
    """Each dish's variance from its condition's mean variance for one cell, where it has `n_cells`.

    A dish that reads low by luck often seems surer too, and would outweigh the others.
    """
    together = layout.conditions @ layout.conditions.T
    for_one = (chances * n_cells) @ together / np.maximum((n_cells > 0) @ together, 1)
    return np.where(n_cells > 0, for_one / np.maximum(n_cells, 1), chances)


def _usual_spread(name: str, scales: Scales) -> float:
    if name in _USUAL_SPREADS:
        return _USUAL_SPREADS[name]
    if QUANTITIES[name].compared_by_ratio:
        return _USUAL_FOR_RATIOS
    return _USUAL_FOR_DIFFERENCES * scales.factor(QUANTITIES[name])


def contrast(
    effects: dict[str, Effects],
    place: int,
    pair: tuple[dict[str, Estimate], dict[str, Estimate]],
    adequate: bool,
) -> Contrast:
    """Of the condition at this place; `pair` is the reference's estimates and its own.

    What the data determine in one of the two is tested, or in both if the model misfits. A change
    in anything else is mostly the prior's, or the model's way of making up for a fault.
    """
    changes, tested, enough = {}, [], any if adequate else all
    for name, each in effects.items():
        shown = bool(each.shown[[each.baselines[place], place]].all())
        by_ratio = QUANTITIES[name].compared_by_ratio
        known = [name not in one or one[name].identified for one in pair]
        median, low, high = interval_of((np.exp if by_ratio else np.asarray)(each.changes[place]))
        changed, kind = shown and not low <= by_ratio <= high, "ratio" if by_ratio else "difference"
        changes[name] = Change(kind, median, low, high, changed, shown and all(known))
        if name in pair[0]:
            tested += [name] * (shown and enough(known) and name not in OF_THE_MOVIE)
        elif name in _STAND_INS:
            tested += [name] * (not changes[_STAND_INS[name]].identified)
    limits = levels(tested, len(each.baselines) - len(set(each.baselines)))
    return Contrast(
        {name: change for name, change in changes.items() if name in pair[0]},
        {name: change for name, change in changes.items() if name not in pair[0]},
        tested,
        [
            n
            for n in tested
            if changes[n].changed and effects[n].change_p_values[place] <= limits[n]
        ],
    )


def levels(names: list[str], n_contrasts: int) -> dict[str, float]:
    """The p-value below which each quantity's change is beyond chance."""
    main = {name: MAIN_QUESTIONS.get(_STAND_INS.get(name, name)) for name in names}
    n_rest = sum(weight is None for weight in main.values())
    weights = {name: weight or _WEIGHT_OF_THE_REST / n_rest for name, weight in main.items()}
    total = sum(weights.values()) * n_contrasts
    return {name: TUNING.level * weight / total for name, weight in weights.items()}
