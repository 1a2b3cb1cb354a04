"""A finished search, with fresh sets that its emulator has not seen, and the misfit test."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.misfit import Misfit, Residuals, judge, residuals
from jaxprot_inference._posterior.rounds import Round, Simulator
from jaxprot_inference._posterior.sampler import sample
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._posterior.surface import Surface
from jaxprot_inference._summaries.summarise import Summaries

# The held-out sets come from the posterior flattened this many times, one from each chain.
_SPREAD = 3.0


class Tested(NamedTuple):
    search: Search
    near: Surface  # the posterior that the held-out sets were drawn from
    truths: np.ndarray  # the held-out sets' latents,
    held_out: np.ndarray  # their summaries,
    null: Residuals  # and their residuals
    own: Residuals
    misfit: Misfit

    @property
    def discrepancy(self) -> float:
        """The model error to allow for."""
        return self.search.discrepancy if self.misfit.failed else 0.0


def extremes_of(rounds: list[Round]) -> np.ndarray:
    summaries = np.concatenate([each.summaries for each in rounds]).astype(float)
    return np.stack([np.fmin.reduce(summaries), np.fmax.reduce(summaries)])


def put_to_test(
    rng: np.random.Generator, simulator: Simulator, search: Search, observed: Summaries
) -> Tested:
    emulator, design, model = search.emulator, search.design, search.model
    assert search.last is not None
    assert search.starts is not None
    near = search.surface(search.discrepancy, _SPREAD)
    draws = sample(rng, near, search.starts, search.goal, 60, 20)[::-1]
    allowed = model.allows(draws.reshape(-1, draws.shape[2])).reshape(draws.shape[:2])
    latents = draws[np.argmax(allowed, axis=0), np.arange(draws.shape[1])]
    latents = np.resize(latents[allowed.any(axis=0) | ~allowed.any()], latents.shape)
    fresh = simulator.run(
        model, latents, design.subset(search.last.n_cells), "sets to check on", True
    )
    truths, summaries = (each.astype(float) for each in fresh[:2])
    null = residuals(emulator, search.layout, truths, Summaries(summaries, fresh.deviations))
    rounds = simulator.done[: simulator.n_rounds]
    own = residuals(emulator, search.layout, search.starts[:1], observed)
    misfit = judge(
        emulator,
        own,
        null.sizes,
        search.goal,
        extremes_of(rounds),
        len(design.seen),
        design.stage is not None,
    )
    return Tested(search, near, truths, summaries, null, own, misfit)
