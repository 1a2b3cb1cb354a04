"""What would determine a parameter that these tracks do not, found by simulating other films."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._checks.trained import Trained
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
    for change, factor, likelihood, goals in (
        _films(rng, simulator, search, trained, posterior, truths) if names else ()
    ):
        chains = Chains(
            rng, model, likelihood, trained.switches, trained.starts, goals, search.measured
        )
        chains.warm_up(15, one_goal=False)
        draws = chains.draws(15, 2)[..., : len(model.free)].astype(float)
        for name in names:
            column = model.free.index(name)
            settled = [
                is_determined(model, each, name)
                and 0.01 < np.mean(each[:, column] < truth[column]) < 0.99
                for number, truth in enumerate(truths)
                for each in [np.concatenate(draws[:, number::_N_TRUTHS])]
            ]
            if np.mean(settled) >= _USUALLY:
                found[name].setdefault(change, factor)
    return found


def _films(
    rng: np.random.Generator,
    simulator: Simulator,
    search: Search,
    trained: Trained,
    posterior: np.ndarray,
    truths: np.ndarray,
) -> Iterator[tuple[str, float, Likelihood, np.ndarray]]:
    """Each change, with the likelihood that it would give and each truth's summaries under it."""
    model, now, n = search.model, trained.likelihood, max(_MORE_CELLS)
    repeats = summarise_simulated(rng, model, np.repeat(truths, n, axis=0), trained.design)
    repeats = np.ma.masked_invalid(repeats.reshape(len(truths), n, -1))
    for factor in _MORE_CELLS:
        # More cells do not shrink the model's own error.
        sharper = now._replace(sampling=now.sampling / factor)
        yield "cells", factor, sharper, repeats[:, :factor].mean(axis=1).filled(np.nan)
    plan = scaled(_PLAN, simulator.effort)
    draws = np.vstack([posterior[::4], search.latest.latents])
    for interval in _INTERVALS:
        design = search.design._replace(interval=interval * search.design.interval)
        other = dataclasses.replace(search, design=design, examples=())
        (other,) = after_round(rng, simulator, [other], plan, [draws])
        goals = summarise_simulated(rng, model, truths, design.subset(other.latest.n_cells))
        yield (
            "frame_interval",
            interval,
            other.likelihood.at(temperature=trained.temperature),
            goals,
        )
