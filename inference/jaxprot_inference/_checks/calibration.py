"""Simulation-based calibration: are the intervals right on data whose parameters are known?"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.mixture import Mixture

_DRAWS = 500
_ACCEPTED = (0.85, 0.95)
# With several hundred data sets a trivial bias is significant; this much of a rank is not trivial.
_WORST_RANK_SHIFT = 0.1
_LEVEL = 0.01


class Coverage(NamedTuple):
    """One parameter's calibration."""

    coverage: float
    rank_p_value: float
    rank_histogram: list[int]
    passed: bool


def ranks(
    rng: np.random.Generator, model: Model, truths: np.ndarray, posteriors: list[Mixture]
) -> np.ndarray:
    """For each data set and parameter, the share of the posterior that lies below the truth."""
    draws = np.concatenate([posterior.sample(rng, _DRAWS) for posterior in posteriors])
    drawn, true = model.values(draws), model.values(truths)
    allowed = model.allows(draws).reshape(-1, _DRAWS)
    below = [drawn[name].reshape(-1, _DRAWS) < true[name][:, None] for name in model.free]
    shares = (np.sum(allowed & below, axis=2) + rng.uniform(size=len(truths))) / (
        allowed.sum(1) + 1
    )
    return shares.T


def assess(names: list[str], ranks: np.ndarray) -> dict[str, Coverage]:
    """Each parameter's coverage and rank statistics, and whether they pass."""
    n, level = len(ranks), _LEVEL / len(names)
    margin = stats.norm.isf(level / 2) * np.sqrt(0.9 * 0.1 / n)
    lowest, highest = min(_ACCEPTED[0], 0.9 - margin), max(_ACCEPTED[1], 0.9 + margin)
    report = {}
    for name, column in zip(names, ranks.T, strict=True):
        coverage = float(np.mean(abs(column - 0.5) <= 0.45))
        uniformity = stats.kstest(column, "uniform")
        skewed = uniformity.pvalue < level and uniformity.statistic > _WORST_RANK_SHIFT
        report[name] = Coverage(
            coverage=coverage,
            rank_p_value=float(uniformity.pvalue),
            rank_histogram=np.histogram(column, 10, (0, 1))[0].tolist(),
            passed=bool(lowest <= coverage <= highest and not skewed),
        )
    return report
