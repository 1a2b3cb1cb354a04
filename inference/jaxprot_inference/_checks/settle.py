"""What would determine a parameter that these tracks do not, found by simulating other films."""

import dataclasses

import numpy as np

from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import cheaper, scaled
from jaxprot_inference._posterior.closing_in import after_round
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import summarise_simulated
from jaxprot_inference._tuning import Plan

_N_TRUTHS = 16
_MORE_CELLS, _INTERVALS = (4, 16), (0.25, 4.0)
# A change settles a parameter if it does so for this share of the cells that the fit allows.
_USUALLY = 2 / 3
_PLAN = Plan(700, 6000, 0.15e9)


def what_would_settle(
    rng: np.random.Generator,
    simulator: Simulator,
    search: Search,
    trained: Trained,
    posterior: np.ndarray,
) -> dict[str, dict[str, float]]:
    """For those of α, μ and the user's own parameters that are open, what would determine them.

    A change is "cells" or "frame_interval" with its factor.
    """
    model = search.model
    names = [
        n
        for n in (*model.own, "alpha", "mu")
        if n in model.free and not is_determined(model, posterior, n)
    ]
    found: dict[str, dict[str, float]] = {name: {} for name in names}
    truths = posterior[cheaper(rng, model, posterior, search.design, _N_TRUTHS)]

    def settled_by(likelihood: Likelihood, goals: np.ndarray) -> list[str]:
        chains = Chains(
            rng, model, likelihood, trained.switches, trained.starts, goals, search.measured
        )
        chains.warm_up(15, one_goal=False)
        draws = chains.draws(15, 2)[..., : len(model.free)].astype(float)
        by_truth = [np.concatenate(draws[:, number::_N_TRUTHS]) for number in range(_N_TRUTHS)]
        return [name for name in names if _share_settled(model, name, by_truth, truths) >= _USUALLY]

    def sharper(factor: int) -> Likelihood:
        # More cells do not shrink the model's own error.
        return trained.likelihood._replace(sampling=trained.likelihood.sampling / factor)

    # If what the emulator foresees would settle nothing, nor would simulations that it may miss.
    if names and settled_by(sharper(max(_MORE_CELLS)), search.expected(truths)):
        repeated = np.repeat(truths, max(_MORE_CELLS), axis=0)
        repeats = summarise_simulated(rng, model, repeated, trained.design)
        repeats = np.ma.masked_invalid(repeats.reshape(len(truths), max(_MORE_CELLS), -1))
        for factor in _MORE_CELLS:
            goals = repeats[:, :factor].mean(axis=1).filled(np.nan)
            for name in settled_by(sharper(factor), goals):
                found[name].setdefault("cells", factor)
    plan, draws = (
        scaled(_PLAN, simulator.effort),
        np.vstack([posterior[::4], search.latest.latents]),
    )
    for interval in _INTERVALS if names else ():
        design = search.design._replace(interval=interval * search.design.interval)
        other = dataclasses.replace(search, design=design, examples=())
        (other,) = after_round(rng, simulator, [other], plan, [draws])
        goals = summarise_simulated(rng, model, truths, other.latest.within(design))
        for name in settled_by(other.likelihood.at(temperature=trained.temperature), goals):
            found[name].setdefault("frame_interval", interval)
    return found


def _share_settled(model: Model, name: str, draws: list[np.ndarray], truths: np.ndarray) -> float:
    """Of the truths, each of which has its own draws."""
    column = model.free.index(name)
    settled = [
        is_determined(model, own, name) and 0.01 < np.mean(own[:, column] < truth[column]) < 0.99
        for own, truth in zip(draws, truths, strict=True)
    ]
    return float(np.mean(settled))
