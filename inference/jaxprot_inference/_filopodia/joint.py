"""From the posteriors of tracks and of filopodia, each alone, to a search that heeds both."""

import dataclasses

import numpy as np

from jaxprot_inference._filopodia.alone import Alone
from jaxprot_inference._filopodia.search import FilopodiaSearch, after_round
from jaxprot_inference._posterior.budget import for_each_dish
from jaxprot_inference._posterior.closing_in import through
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._posterior.measured import log_densities
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import resampled, steady_weights
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._threads import in_parallel_with
from jaxprot_inference._tuning import TUNING

_COOLING, _SETTLING = np.geomspace(8, 1, 7), 20


def joined(
    rng: np.random.Generator,
    search: Search,
    tracks: Likelihood,
    posterior: np.ndarray,
    alone: Alone,
) -> tuple[Search, float]:
    """With particles that fit both, and the log likelihood that this loses for the two together.

    Data that agree lose nothing on average (the suspiciousness of Handley and Lemos 2019).
    """
    measured = alone.search.measured
    weights = steady_weights(log_densities(measured, posterior))
    particles = posterior[resampled(rng, weights, TUNING.n_particles)]
    search = dataclasses.replace(search, particles=particles, measured=measured)
    (chains := search.chains(rng)).cool(_COOLING)
    chains.warm_up(_SETTLING)
    both, goal = np.concatenate(chains.draws(4, 2)), tracks.goals(search.goal)

    def of_tracks(states: np.ndarray) -> float:
        return float(np.mean(tracks(as_rows(states, N_INPUTS, len(states)), goal)))

    own = rng.choice(posterior, len(both))
    lost = of_tracks(own) - of_tracks(both)
    lost += np.mean(log_densities(measured, alone.drawn.states)) - np.mean(
        log_densities(measured, both)
    )
    return dataclasses.replace(search, particles=chains.states), float(lost)


def through_both(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    filopodia: dict[int, FilopodiaSearch],
) -> tuple[list[Search], dict[int, FilopodiaSearch]]:
    """The last rounds again, in which both emulators learn near the joint posterior.

    `filopodia` are those of the searches in these places.
    """
    *earlier, last = TUNING.schedule[-TUNING.joint_rounds :]
    searches = through(rng, simulator, searches, earlier)
    plan = for_each_dish(TUNING.filopodia_rounds[-1], len(filopodia), simulator.effort, 1.0)

    def proposed(rng: np.random.Generator, at: int) -> np.ndarray:
        return searches[at].chains(rng).flattened(TUNING.proposal_spread, plan.hottest, plan.n_sets)

    draws = in_parallel_with(rng, proposed, list(filopodia))
    learned = after_round(rng, list(filopodia.values()), plan, draws, simulator.effort)
    filopodia = dict(zip(filopodia, learned, strict=True))
    for at, each in filopodia.items():
        filopodia[at] = each.tuned(rng, searches[at].chains(rng, TUNING.fresh_spread))
        searches[at] = dataclasses.replace(searches[at], measured=filopodia[at].measured)
    return through(rng, simulator, searches, [last]), filopodia
