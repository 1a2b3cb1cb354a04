"""From what each dish says to each condition's effects, and whether chance explains them."""

from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._experiment.hierarchy import N_SPREADS, Layout, fit_hierarchy
from jaxprot_inference._experiment.posteriors import Reading
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._results.records import Change, Variation

# How often an experiment with no effect may show any at all as beyond chance.
LEVEL = 0.05
N_DRAWS = 4 * N_SPREADS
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
# What tracks leave in doubt is the same in all the dishes of a condition. A treatment is taken to
# change it by this share of its spread, which for a rate that tracks cannot see is a factor of 2.
_UNSEEN_CHANGE = 0.45
# The level is shared out in proportion to these, so that the many parameters that tracks hardly
# show do not cost the main questions their power. The rest share a weight of 3.
_WEIGHTS = {"speed": 3, "cue_strength": 3, "persistence_time": 1, "diffusivity": 1, "directness": 1}
_WEIGHT_OF_THE_REST = 3


class Effects(NamedTuple):
    """Of one quantity. The first axis is the conditions, the reference first."""

    values: np.ndarray  # (conditions, N_DRAWS), on the readings' scale and without their doubt
    value_p_values: np.ndarray  # for a value of 0
    changes: np.ndarray  # (conditions, N_DRAWS), from the reference
    change_p_values: np.ndarray
    variation: Variation
    surprises: np.ndarray  # (dishes,): each one's p-value, given the others


def effects_of(
    rng: np.random.Generator, layout: Layout, readings: list[dict[str, Reading]], scales: Scales
) -> dict[str, Effects]:
    names = list(readings[0])
    table = np.array([[dish[name] for dish in readings] for name in names])
    values, chances, doubts, n_cells, counts = np.moveaxis(table, 2, 0)
    usual = np.array([_usual_spread(name, scales) for name in names])
    fitted = fit_hierarchy(rng, layout, values, pooled(layout, chances, n_cells), usual)
    doubts = (counts * doubts) @ layout.conditions / np.maximum(counts @ layout.conditions, 1)

    def normal(means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draws from a mixture of normal laws, and twice its lesser tail beyond 0."""
        errors = np.sqrt(np.maximum(variances, 1e-300))
        below = scipy.special.ndtr(-means / errors).mean(axis=0)
        draws = rng.normal(means, errors, (N_DRAWS // N_SPREADS, *means.shape))
        return np.concatenate(draws).T, 2 * np.minimum(below, 1 - below)

    found = {}
    for index, name in enumerate(names):
        means, covariances = fitted.means[:, index], fitted.covariances[:, index]
        own = np.diagonal(covariances, axis1=1, axis2=2)
        unseen = _UNSEEN_CHANGE**2 * (doubts[index] + doubts[index, 0]) / 2
        apart = own + own[:, :1] - 2 * covariances[:, 0] + unseen
        found[name] = Effects(
            *normal(means, own),
            *normal(means - means[:, :1], apart),
            Variation(*map(interval_of, fitted.spreads[:, index].T)),
            fitted.surprises[index],
        )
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


def change_from(name: str, draws: np.ndarray, identified: bool, usable: bool = True) -> Change:
    """`draws` are differences on the readings' scale."""
    by_ratio = QUANTITIES[name].compared_by_ratio
    median, low, high = interval_of(np.exp(draws) if by_ratio else draws)
    changed = usable and not low <= float(by_ratio) <= high
    return Change("ratio" if by_ratio else "difference", median, low, high, changed, identified)


def testable(conditions: list[dict[str, Estimate]], adequate: bool) -> list[str]:
    """What the data determine in one of two conditions, or in both if the model misfits.

    A change in anything else is mostly the prior's, or the model's way of making up for a fault.
    """
    enough = any if adequate else all
    return [name for name in conditions[0] if enough(one[name].identified for one in conditions)]


def levels(names: list[str], n_conditions: int) -> dict[str, float]:
    """The p-value below which each quantity's change is beyond chance."""
    n_rest = sum(name not in _WEIGHTS for name in names)
    weights = {name: _WEIGHTS.get(name) or _WEIGHT_OF_THE_REST / n_rest for name in names}
    return {n: LEVEL * w / sum(weights.values()) / (n_conditions - 1) for n, w in weights.items()}
