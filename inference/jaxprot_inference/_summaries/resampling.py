"""Standard errors of the summaries, from resampling cells."""

import numpy as np

from jaxprot_inference._models.reel import wound
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import FAMILY, combine
from jaxprot_inference._summaries.summarise import cell_terms, step_sums
from jaxprot_inference._summaries.totals import typical_steps

_RESAMPLES = 100
# Each resample has its own typical step. Cells' terms are found at steps this far apart in the
# logarithm, and the summaries interpolated, which is right to a few parts in ten thousand.
_SPACING, _MOST_SCALES = 0.03, 40


def with_bootstrap_errors(
    rng: np.random.Generator, observed: Observed, groups: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The summaries of each group of cells, and their standard errors."""
    seen = observed.design.seen
    reel = wound(observed.positions[None], seen)
    counts = np.array(
        [
            np.bincount(chosen, minlength=len(seen))
            for cells in groups
            for chosen in (cells, *rng.choice(cells, (_RESAMPLES, len(cells))))
        ],
        np.float32,
    )
    logs = np.log(typical_steps(counts @ step_sums(reel)))
    knots, width = np.linspace(
        logs.min(),
        logs.max() + 1e-6,
        min(_MOST_SCALES, 2 + int(np.ptp(logs) / _SPACING)),
        retstep=True,
    )
    found = np.zeros((len(logs), FAMILY.size))
    for knot in knots:
        weights = 1 - abs(logs - knot) / width
        if (near := weights > 0).any():
            totals = counts[near] @ cell_terms(reel, np.exp(knot))
            found[near] += weights[near, None] * combine(totals, np.full(near.sum(), np.exp(knot)))
    by_group = found.reshape(len(groups), 1 + _RESAMPLES, -1)
    return by_group[:, 0], np.ma.masked_invalid(by_group[:, 1:]).std(axis=1).filled(np.nan)
