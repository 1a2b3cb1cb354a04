"""Simulation-based calibration: are the intervals right on data whose parameters are known?"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.tested import Tested
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._posterior.sampler import sample
from jaxprot_inference._posterior.surface import after

# The mean coverage over the parameters, which is known to about a point.
_ENOUGH, _FLATTENING, _MOST_FLATTENINGS = 0.88, 1.5, 2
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


def calibrated(
    rng: np.random.Generator, model: Model, trained: Trained, tested: Tested
) -> tuple[Trained, dict[str, np.ndarray]]:
    """With the likelihood flattened further if its intervals cover too seldom, and their ranks."""
    found = ranks(rng, model, trained, tested)
    for _ in range(_MOST_FLATTENINGS):
        if np.mean([abs(found[name] - 0.5) <= 0.45 for name in model.free]) >= _ENOUGH:
            break
        trained = trained._replace(temperature=_FLATTENING * trained.temperature)
        found = ranks(rng, model, trained, tested)
    return trained, found


def ranks(
    rng: np.random.Generator, model: Model, trained: Trained, tested: Tested
) -> dict[str, np.ndarray]:
    """For each parameter and derived quantity, the share of each posterior below the truth.

    The held-out sets were drawn near the data, so for them that is the prior.
    """
    truths, goals = tested.truths, padded(tested.held_out)
    errors = trained.covariance - trained.emulator.covariance_of(trained.used)
    goals[:, trained.used] += rng.multivariate_normal(
        0 * errors[0], errors, len(goals), check_valid="ignore"
    )
    near = after(trained.surface, tested.near, tested.search.goal)
    starts, shape = np.resize(trained.starts, truths.shape), np.cov(trained.starts.T)
    # Each set has one chain, and a short one would pass for a posterior that is too narrow.
    draws = sample(rng, near, starts, goals, 60, 320, shape)[::4]
    own, draws = np.tile(goals, (len(draws), 1)), draws.reshape(-1, len(model.free))
    drawn = model.values(draws) | trained.derived(rng, draws, own)
    true = model.values(truths) | trained.derived(rng, truths, tested.held_out)
    ok = model.allows(draws).reshape(-1, len(truths))

    def share_below(name: str) -> np.ndarray:
        values = drawn[name].reshape(ok.shape)
        below, level = np.sum(ok & (values < true[name]), 0), np.sum(ok & (values == true[name]), 0)
        return (below + (level + 1) * rng.uniform(size=len(truths))) / (ok.sum(axis=0) + 1)

    return {name: share_below(name) for name in (*model.free, *DERIVED)}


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
