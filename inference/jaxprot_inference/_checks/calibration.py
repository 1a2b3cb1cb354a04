"""Simulation-based calibration: are the intervals right on data whose parameters are known?"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxprot_inference._batches import spread_over
from jaxprot_inference._checks.tested import Tested
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._posterior.sampler import sample
from jaxprot_inference._posterior.surface import after
from jaxprot_inference._threads import in_parallel_with

# The mean coverage over all quantities, which is known to about a point.
_ENOUGH, _FLATTENING, _MOST_FLATTENINGS = 0.89, 1.3, 3
_MOVES, _MOST_DISHES = 160, 16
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

    @property
    def safe(self) -> bool:
        """Whether the intervals are right, or only wider than they need be."""
        return self.passed or self.coverage > _ACCEPTED[1]

    @property
    def n_sets(self) -> int:
        return sum(self.rank_histogram)


def calibrated(
    rng: np.random.Generator, model: Model, trained: list[Trained], tested: list[Tested]
) -> tuple[list[Trained], dict[str, Coverage]]:
    """With the likelihood flattened further if its intervals cover too seldom, and the check."""

    def checked() -> dict[str, Coverage]:
        dishes = spread_over(list(zip(trained, tested, strict=True)), _MOST_DISHES)
        parts = in_parallel_with(rng, lambda rng, dish: ranks(rng, model, *dish), dishes)
        rows = np.concatenate([np.column_stack(list(part.values())) for part in parts])
        return assess(list(parts[0]), rows)

    found = checked()
    for _ in range(_MOST_FLATTENINGS):
        usual = np.mean([each.coverage for each in found.values()])
        if usual >= _ENOUGH and all(each.passed or each.coverage > 0.9 for each in found.values()):
            break
        trained = [each._replace(temperature=_FLATTENING * each.temperature) for each in trained]
        found = checked()
    return trained, found


def ranks(
    rng: np.random.Generator, model: Model, trained: Trained, tested: Tested
) -> dict[str, np.ndarray]:
    """For each parameter and derived quantity, the share of each posterior below the truth.

    The held-out sets were drawn near the data, so for them that is the prior. Their chains run
    both ways from the truth, which is then a draw like the others if the posterior is right,
    however slowly they mix (Besag and Clifford 1989).
    """
    truths, goals = tested.truths, padded(tested.held_out)
    errors = trained.covariance - trained.emulator.covariance_of(trained.used)
    goals[:, trained.used] += rng.multivariate_normal(
        0 * errors[0], errors, len(goals), check_valid="ignore"
    )
    near = after(trained.surface, tested.near, tested.search.goal)
    starts, both = np.tile(truths, (2, 1)), np.tile(goals, (2, 1))
    draws = sample(rng, near, starts, both, 20, _MOVES, np.cov(trained.starts.T), again=True)[::4]
    draws = draws.reshape(-1, len(model.free))
    drawn = model.values(draws) | trained.derived(
        rng, draws, np.tile(tested.held_out, (len(draws) // len(truths), 1))
    )
    true = model.values(truths) | trained.derived(rng, truths, tested.held_out)
    ok = model.allows(draws).reshape(-1, len(truths))

    def share_below(name: str) -> np.ndarray:
        values = drawn[name].reshape(ok.shape)
        below, level = np.sum(ok & (values < true[name]), 0), np.sum(ok & (values == true[name]), 0)
        return (below + (level + 1) * rng.uniform(size=len(truths))) / (ok.sum(axis=0) + 1)

    return {name: share_below(name) for name in (*model.free, *trained.derivation.names)}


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
