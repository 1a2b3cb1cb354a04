"""One quantity in all the dishes, ready to answer any contrast between conditions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxprot_inference._experiment.hierarchy import Hierarchy, Layout, fit_hierarchy, surprises
from jaxprot_inference._experiment.mixture import Mixture
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.quantities import QUANTITIES, quantities_with
from jaxprot_inference._results.records import Interval, Variation
from jaxprot_inference._summaries.measures import MEASURES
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
# A dish that is unlike anything simulated, or sits a quantity out, counts for next to nothing.
_NO_WEIGHT = 25.0


class Reading(NamedTuple):
    """What one dish says of one quantity, or of its logarithm if it is compared by ratio."""

    value: float
    chance: float  # the variance that other cells of the same dish would give the value
    doubt: float = 0.0  # the rest of its variance, which more dishes would not lessen
    n_cells: int = 0  # if `chance` is to be pooled with that of the condition's other dishes
    counts: bool = True  # if not, `chance` is vast

    def not_counting(self) -> "Reading":
        return self._replace(chance=_NO_WEIGHT * (1 + self.doubt), n_cells=0, counts=False)


class Pooled(NamedTuple):
    tested: Hierarchy
    # With no replicates a spread is only assumed: it decides what is chance, but is no result.
    shown: Hierarchy
    doubts: np.ndarray  # each condition's, as a standard deviation
    counts: np.ndarray  # whether any of a condition's dishes does
    surprises: np.ndarray  # (dishes,): each one's p-value, given the others of its condition

    def laws(self, contrasts: np.ndarray) -> tuple[Mixture, Mixture]:
        """Of each row's weighted sum of the conditions: for its interval, and for its test."""
        # A doubt that conditions have alike mostly cancels, and one that only one has does not.
        own, left = contrasts**2 @ self.doubts**2, (contrasts @ self.doubts) ** 2
        unseen = left + TUNING.unseen_change**2 / 2 * (own - left)
        return self.shown.law(contrasts).widened(unseen), self.tested.law(contrasts).widened(unseen)

    def shows(self, contrasts: np.ndarray) -> np.ndarray:
        return ~((contrasts != 0) & ~self.counts).any(axis=1)

    @property
    def variation(self) -> Variation:
        weights, spreads = self.tested.weights.ravel(), self.tested.spreads.reshape(-1, 2)
        ends = np.quantile(spreads, [0.5, 0.05, 0.95], 0, weights=weights, method="inverted_cdf")
        return Variation(*(Interval(*each) for each in ends.T.tolist()))


def pool(
    name: str, layout: Layout, readings: Sequence[Reading] | np.ndarray, usual: float
) -> Pooled:
    """From a reading of this quantity for each dish."""
    values, chances, doubts, n_cells, counts = np.array(readings, float).T
    chances, n_counting = by_cells(layout, chances, n_cells), counts @ layout.conditions
    replicated, apart = len(values) > layout.conditions.shape[1], np.ones(len(values))
    # With no replicates to rule out the prior's tail, it would hide every effect.
    tested = fit_hierarchy(layout, values, chances, usual, tail_for(name) if replicated else 1)
    # Whether a dish stands apart must not depend on what its condition is compared with.
    for own in layout.conditions.T * counts > 0:
        if own.sum() > 2:
            apart[own] = surprises(values[own], chances[own], usual)
    return Pooled(
        tested=tested,
        shown=tested if replicated else fit_hierarchy(layout, values, chances, 0.0),
        doubts=np.sqrt((counts * doubts) @ layout.conditions / np.maximum(n_counting, 1)),
        counts=n_counting > 0,
        surprises=apart,
    )


def tail_for(name: str) -> float:
    return TUNING.tail_for_measures if name in MEASURES else 1.0


def by_cells(layout: Layout, chances: np.ndarray, n_cells: np.ndarray) -> np.ndarray:
    """Each dish's variance from its condition's mean variance for one cell, where it has `n_cells`.

    A dish that reads low by luck often seems surer too, and would outweigh the others.
    """
    together = layout.conditions @ layout.conditions.T
    for_one = (chances * n_cells) @ together / np.maximum((n_cells > 0) @ together, 1)
    return np.where(n_cells > 0, for_one / np.maximum(n_cells, 1), chances)


def usual_spread(name: str, scales: Scales | None = None, own: Own | None = None) -> float:
    """`scales` are needed only for a parameter that has a unit and is compared by difference."""
    if (plane := name.removesuffix("_3d")) in _USUAL_SPREADS:
        return _USUAL_SPREADS[plane]
    if (quantity := quantities_with(own)[name]).compared_by_ratio:
        return _USUAL_FOR_RATIOS
    size = quantity.width if quantity.users else scales.factor(quantity) if scales else 1
    return _USUAL_FOR_DIFFERENCES * size


def measured_reading(name: str, values: np.ndarray) -> Reading:
    """From the value of each of a dish's cells, or NaN."""
    known, by_ratio = values[np.isfinite(values)], QUANTITIES[name].compared_by_ratio
    if len(known) < 2 or (by_ratio and known.mean() <= 0):
        return Reading(0.0, 0.0).not_counting()
    mean, variance = known.mean(), known.var(ddof=1) / len(known)
    mean, variance = (np.log(mean), variance / mean**2) if by_ratio else (mean, variance)
    # Cells that are exactly alike, as made-up ones may be, would leave the equations singular.
    return Reading(float(mean), max(float(variance), 1e-10), 0.0, len(known))
