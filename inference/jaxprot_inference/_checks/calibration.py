"""Simulation-based calibration: are the intervals right on data whose parameters are known?

Nothing is tuned on the sets that this uses, and nothing is changed by what it finds.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxprot_inference._batches import spread_over
from jaxprot_inference._checks.derivation import measure
from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._threads import in_parallel_with
from jaxprot_inference._tuning import TUNING

_DRAWS, _MOST_DISHES = 60, 28
_ACCEPTED = (0.85, 0.95)
# With several hundred data sets a trivial bias is significant; this much of a rank is not trivial.
_WORST_RANK_SHIFT = 0.1


class Coverage(NamedTuple):
    """One quantity's calibration."""

    coverage: float
    rank_p_value: float
    rank_histogram: list[int]
    passed: bool
    stuck: bool | None = None  # whether the chains moved too little for ranks to show anything

    @property
    def safe(self) -> bool:
        """Whether the intervals hold the truth as often as they say, if wide or off centre."""
        return self.passed or (self.coverage >= 0.9 and not self.stuck)

    @property
    def n_sets(self) -> int:
        return sum(self.rank_histogram)


def coverage_of(
    rng: np.random.Generator,
    model: WithPrior,
    trained: list[Trained],
    tested: list[Tested],
    effort: float,
) -> dict[str, Coverage]:
    """Of the parameters, and of the derived quantities as measured on clean cells."""
    dishes = spread_over(list(zip(trained, tested, strict=True)), _MOST_DISHES)
    states = np.concatenate([dish.for_checking.truths for _, dish in dishes])
    latents, derivation = states[:, : len(model.free)], trained[0].derivation
    designs = [dish.search.design for _, dish in dishes]
    measured = measure(rng, model, latents, designs, derivation.horizon, effort)
    truths = model.values(latents) | dict(zip(derivation.names, measured.values.T, strict=True))

    def drawn(rng: np.random.Generator, dish: tuple[Trained, Tested]) -> dict[str, np.ndarray]:
        own, fresh, search = dish[0], dish[1].for_checking, dish[1].search
        at_truths = dataclasses.replace(own, starts=fresh.truths)
        chains = at_truths.chains(rng, model, search.goal, search.measured)
        draws = draws_through_truths(chains, fresh.goals, dish[1].measured_goals, own.starts)
        draws = draws[..., : len(model.free)].astype(float)
        flat, summaries = np.concatenate(draws), np.tile(fresh.summaries, (_DRAWS, 1))
        # The truths are measured with some error, so the draws are given as much.
        errors = rng.choice(measured.errors, len(flat)) * rng.choice([-1, 1], (len(flat), 1))
        derived = derivation.unbounded(rng, own.emulator, own.layout.inputs(flat), summaries)
        found = model.values(flat) | dict(zip(derivation.names, (derived + errors).T, strict=True))
        return {name: each.reshape(draws.shape[:2]) for name, each in found.items()}

    parts, names = in_parallel_with(rng, drawn, dishes), [*model.free, *derivation.names]
    draws = {name: np.hstack([part[name] for part in parts])[:, measured.ok] for name in names}
    truths |= {name: truths[name][measured.ok] for name in model.free}
    owners = np.repeat(range(len(dishes)), [len(dish.for_checking.truths) for _, dish in dishes])
    return assess(rng, draws, truths, owners[measured.ok])


def draws_through_truths(
    chains: Chains, goals: np.ndarray, measured: np.ndarray | None, posterior: np.ndarray
) -> np.ndarray:
    """States (draws, sets, N_INPUTS) for each set, from chains at their truths that have the data.

    The sets were drawn near the data, so for them that is the prior. Each chain has its truth at a
    random place: it runs back from there, and then on. If the posterior is right, the truth's rank
    is then uniform however slowly the chain mixes (Besag and Clifford 1989).
    """
    chains.hold_as_prior(1 / TUNING.fresh_spread)
    chains.aim_at(goals, measured)
    chains.scale_by(posterior)
    truths, rng = chains.states.copy(), chains.rng
    chains.warm_up(6, one_goal=False)
    places, counts = rng.integers(_DRAWS + 1, size=len(truths)), np.arange(_DRAWS)[:, None]
    restarts = truths, (places == counts) | (counts == 0)
    return chains.run(_DRAWS, TUNING.checking_moves // _DRAWS, restarts).states


def assess(
    rng: np.random.Generator,
    draws: dict[str, np.ndarray],
    truths: dict[str, np.ndarray],
    dishes: np.ndarray,
) -> dict[str, Coverage]:
    """From each quantity's draws (draws, sets), its truth in each set, and each set's dish."""
    level, report = TUNING.check_level / len(draws), {}
    for name, values in draws.items():
        below, tied = np.sum(values < truths[name], 0), np.sum(values == truths[name], 0)
        ranks = (below + (tied + 1) * rng.uniform(size=len(tied))) / (len(values) + 1)
        coverage = float(np.mean(abs(ranks - 0.5) <= 0.45))
        margin = stats.norm.isf(level / 2) * np.sqrt(0.9 * 0.1 / len(ranks))
        covers = min(_ACCEPTED[0], 0.9 - margin) <= coverage <= max(_ACCEPTED[1], 0.9 + margin)
        uniformity = stats.kstest(ranks, "uniform")
        skewed = uniformity.pvalue < level and uniformity.statistic > _WORST_RANK_SHIFT
        # A chain should range as its own dish's truths do, however far apart the dishes are.
        own = [values[:, dishes == dish] for dish in np.unique(dishes)]
        places = np.hstack([stats.rankdata(one).reshape(one.shape) / (one.size + 1) for one in own])
        stuck = bool(places.var(axis=0).mean() < TUNING.least_explored**2 * places.var())
        report[name] = Coverage(
            coverage=coverage,
            rank_p_value=float(uniformity.pvalue),
            rank_histogram=np.histogram(ranks, 10, (0, 1))[0].tolist(),
            passed=bool(covers and not skewed and not stuck),
            stuck=stuck,
        )
    return report
