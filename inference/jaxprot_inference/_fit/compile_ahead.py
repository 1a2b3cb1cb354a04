"""Compiling what a fit will need on a spare core, while it starts on its first round."""

import contextlib
import functools
import threading
from collections.abc import Iterator

import numpy as np

from jaxprot._plumbing import callers_settings, usable_cores
from jaxprot_inference._checks.estimates import prior_draws
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS, Examples, layout
from jaxprot_inference._posterior.inclusion import switches_of
from jaxprot_inference._posterior.learning import learn_emulators
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import summarise_simulated
from jaxprot_inference._threads import in_float32
from jaxprot_inference._tuning import TUNING


@contextlib.contextmanager
def compiling_ahead(design: Design) -> Iterator[None]:
    """Meanwhile, rehearse each step on a few made-up numbers, which are then thrown away."""
    settings, over, few = callers_settings(), threading.Event(), design.subset(2)

    def film() -> None:
        walk = RandomWalk()
        summarise_simulated(np.random.default_rng(0), walk, prior_draws(walk)[:2], few)

    def rehearse() -> None:
        # The fit itself will meet any error, and can say more about it.
        with settings(), in_float32(), contextlib.suppress(Exception):
            for step in (film, _learn_and_sample):
                if not over.is_set():
                    step()

    if usable_cores() == 1:
        yield
        return
    thread = threading.Thread(target=rehearse)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


@functools.cache
def _learn_and_sample() -> None:
    rng, walk, n = np.random.default_rng(0), RandomWalk(), 300
    design, n_latents = Design(np.ones((1, 2), bool), 0.0), len(walk.free)
    latents, summaries = rng.standard_normal((n, n_latents)), rng.normal(size=(n, N_OUTPUTS))
    inputs, goal = layout(walk, design).inputs(latents), summaries[0]
    summaries[:, :N_INPUTS] += 9 * inputs
    examples = Examples(inputs, summaries, np.ones(n), np.zeros(n, int))
    (learned,) = learn_emulators(rng, [examples], goal[None], np.ones(N_OUTPUTS, bool), 0.01)
    states = latents[: TUNING.n_particles]
    search = Search(walk, design, goal, switches_of(walk), learned=learned, particles=states)
    (chains := search.chains(rng)).warm_up(1)
    chains.keep(TUNING.n_chains)
    chains.draws(1, 1)
    optima(search.likelihood, latents[:1], goal)
