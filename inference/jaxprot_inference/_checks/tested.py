"""A finished search, with fresh sets that its emulator has not seen, and the misfit test."""

from typing import NamedTuple

import numpy as np
import scipy.stats

from jaxprot_inference._checks.misfit import LEVEL, Misfit, Residuals, judge, residuals
from jaxprot_inference._posterior.rounds import Round, Simulator
from jaxprot_inference._posterior.sampler import CHAINS, sample
from jaxprot_inference._posterior.search import N_CHAINS, Search
from jaxprot_inference._posterior.surface import Surface
from jaxprot_inference._summaries.summarise import Summaries
from jaxprot_inference._threads import in_parallel

# The held-out sets come from the posterior flattened this many times, one from each chain.
_SPREAD = 3.0
_FEWEST_SETS_A_DISH = 8


class Tested(NamedTuple):
    """Of one dish."""

    search: Search
    near: Surface  # the posterior that the held-out sets were drawn from
    truths: np.ndarray  # the held-out sets' latents,
    held_out: np.ndarray  # their summaries,
    null: Residuals  # and their residuals
    own: Residuals
    misfit: Misfit


def misfit_p_value(tested: list[Tested]) -> float:
    """Of all the dishes together, by Fisher's method."""
    p_values = [each.misfit.p_value for each in tested]
    return float(scipy.stats.combine_pvalues(p_values).pvalue) if tested[1:] else p_values[0]


def misfits(tested: list[Tested]) -> bool:
    return misfit_p_value(tested) <= LEVEL


def extremes_of(rounds: list[Round]) -> np.ndarray:
    summaries = np.concatenate([each.summaries for each in rounds]).astype(float)
    return np.stack([np.fmin.reduce(summaries), np.fmax.reduce(summaries)])


def put_to_test(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    observed: list[Summaries],
) -> list[Tested]:
    """The dishes share out the held-out sets, and each is ranked among all of them."""
    n_sets = max(N_CHAINS // len(searches), _FEWEST_SETS_A_DISH)
    nears = [search.surface(search.discrepancy, _SPREAD) for search in searches]
    tasks = zip(rng.spawn(len(searches)), searches, nears, strict=True)
    orders = [
        (latents, search.design.subset(search.latest.n_cells))
        for search, latents in zip(
            searches, in_parallel(lambda task: _truths(*task, n_sets), tasks), strict=True
        )
    ]
    fresh = simulator.run(searches[0].model, orders, "sets to check on", True)
    sets = [(each.latents.astype(float), each.summaries.astype(float)) for each in fresh]
    nulls = [
        residuals(search.emulator, search.layout, truths, Summaries(summaries, each.deviations))
        for search, each, (truths, summaries) in zip(searches, fresh, sets, strict=True)
    ]
    sizes, extremes = np.concatenate([null.sizes for null in nulls]), extremes_of(simulator.so_far)
    tested = []
    for dish, search in enumerate(searches):
        own = residuals(search.emulator, search.layout, search.chains[:1], observed[dish])
        design = search.design
        misfit = judge(
            search.emulator, own, sizes, search.goal, extremes, len(design.seen), design.drifts
        )
        tested.append(Tested(search, nears[dish], *sets[dish], nulls[dish], own, misfit))
    return tested


def _truths(rng: np.random.Generator, search: Search, near: Surface, n_sets: int) -> np.ndarray:
    """The last draw of each chain that the prior allows."""
    starts = search.chains[: max(n_sets, CHAINS)]
    draws = sample(rng, near, starts, search.goal, 60, 100 if n_sets > CHAINS else 40)[:-20:-1]
    allowed = search.model.allows(draws.reshape(-1, draws.shape[2])).reshape(draws.shape[:2])
    latents = draws[np.argmax(allowed, axis=0), np.arange(draws.shape[1])]
    return np.resize(latents[allowed.any(axis=0) | ~allowed.any()], (n_sets, draws.shape[2]))
