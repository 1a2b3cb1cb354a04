"""Sets that a finished search's emulator has not seen, and the misfit test that they make."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.misfit import Misfit, Residuals, judge, nearest, residuals
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import Summaries
from jaxprot_inference._threads import in_parallel, in_parallel_with
from jaxprot_inference._tuning import TUNING

_FEWEST_SETS_A_DISH = 12


class Fresh(NamedTuple):
    truths: np.ndarray  # states
    summaries: np.ndarray
    goals: np.ndarray  # those with as much model error as the discrepancy says


class Tested(NamedTuple):
    """Of one dish."""

    search: Search
    for_tuning: Fresh
    for_checking: Fresh  # nothing may be tuned on these
    null: np.ndarray  # the sizes of the residuals of all the dishes' fresh sets
    extremes: np.ndarray  # the least and greatest of each summary, over all rounds
    misfit: Misfit
    measured_goals: np.ndarray | None = None  # of any filopodia of the sets for checking


def put_to_test(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    observed: list[Summaries],
) -> list[Tested]:
    """The dishes share out the fresh sets, and each is ranked among all of them."""
    n_in_all, n_latents = TUNING.tuning_sets + TUNING.checking_sets, len(searches[0].model.free)
    n_sets = max(n_in_all // len(searches), _FEWEST_SETS_A_DISH)
    truths = in_parallel_with(
        rng, lambda rng, one: one.chains(rng, TUNING.fresh_spread).independent(n_sets), searches
    )
    orders = [
        (states[:, :n_latents], search.latest.within(search.design))
        for search, states in zip(searches, truths, strict=True)
    ]
    rounds = simulator.run(searches[0].model, orders, "sets to check on", with_errors=True)

    def left(dish: int) -> Residuals:
        """The dish's own, and then its fresh sets'."""
        search, fresh = searches[dish], rounds[dish]
        best = np.argmax(search.likelihood(search.particles, np.nan_to_num(padded(search.goal))))
        starts = np.vstack([search.particles[best, :n_latents], fresh.latents])
        sets = map(
            np.concatenate, zip(observed[dish], (fresh.summaries, fresh.deviations), strict=True)
        )
        return residuals(search.emulator, search.layout, starts, Summaries(*sets))

    found, tested = in_parallel(left, range(len(searches))), []
    null = Residuals(
        *(np.concatenate([one[1:] for one in each]) for each in zip(*found, strict=True))
    )
    every = np.concatenate([each.summaries for each in simulator.so_far], dtype=float)
    extremes = np.stack([np.fmin.reduce(every), np.fmax.reduce(every)])
    for search, states, fresh, own in zip(searches, truths, rounds, found, strict=True):
        # Student's law is sharper for a set that lies closer, so these must be no more blurred
        # than the data are.
        states, summaries = states[fresh.finished], fresh.unblurred.astype(float)
        goals = padded(summaries) + search.likelihood.model_errors(rng, len(states))
        n_tuning = len(states) * TUNING.tuning_sets // n_in_all
        tuning, checking = (
            Fresh(states[part], summaries[part], goals[part])
            for part in (slice(n_tuning), slice(n_tuning, None))
        )
        alike = nearest(null, own.fitted[0], search.emulator.errors)
        misfit = judge(own.sizes[0], alike, search.goal, extremes, search.design)
        tested.append(Tested(search, tuning, checking, null.sizes, extremes, misfit))
    return tested
