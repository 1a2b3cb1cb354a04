"""What would determine a parameter that these tracks do not, found by simulating other films."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._posterior.budget import Plan, cheaper, scaled
from jaxprot_inference._posterior.closing_in import after_round
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import CHAINS, sample
from jaxprot_inference._posterior.search import N_CHAINS, Search
from jaxprot_inference._posterior.surface import Surface, surface
from jaxprot_inference._summaries.summarise import summarise_simulated

_N_TRUTHS = 16
_MORE_CELLS, _INTERVALS = (4, 16), (0.25, 4.0)
# A change settles a parameter if it does so for this share of the cells that the fit allows.
_USUALLY = 2 / 3
_PLAN = Plan(700, 6000, 0.15e9)
# A lifetime is taken to be measured with this standard deviation, in its logarithm.
LIFETIME_ERROR = 0.1


def what_would_settle(
    rng: np.random.Generator,
    simulator: Simulator,
    model: Filopodia,
    search: Search,
    trained: Trained,
    posterior: np.ndarray,
    names: list[str],
) -> dict[str, dict[str, float]]:
    """For each of these parameters, the changes that would usually determine it.

    A change is "cells" or "frame_interval" with its factor, or "lifetime" with 1.
    """
    found: dict[str, dict[str, float]] = {name: {} for name in names}
    truths = cheaper(rng, model, posterior[: 4 * _N_TRUTHS], search.design, _N_TRUTHS)
    own = np.arange(N_CHAINS) % _N_TRUTHS
    for change, factor, other, goals in (
        _films(rng, simulator, model, search, trained, posterior, truths) if names else ()
    ):
        if change == "lifetime":
            other = _knowing_lifetime(other, model, truths[own])
        draws = sample(rng, other, trained.starts, goals[own], 30, 30, np.cov(trained.starts.T))
        for name in names:
            column = model.free.index(name)
            settled = [
                is_determined(model, each, name)
                and 0.01 < np.mean(each[:, column] < truth[column]) < 0.99
                for number, truth in enumerate(truths)
                for each in [draws[:, own == number].reshape(-1, len(truth))]
            ]
            if np.mean(settled) >= _USUALLY:
                found[name].setdefault(change, factor)
    return found


def _films(
    rng: np.random.Generator,
    simulator: Simulator,
    model: Filopodia,
    search: Search,
    trained: Trained,
    posterior: np.ndarray,
    truths: np.ndarray,
) -> Iterator[tuple[str, float, Surface, np.ndarray]]:
    """Each change, with the surface that it would give and each truth's summaries under it."""
    sampling, n = trained.emulator.covariance_of(trained.used), max(_MORE_CELLS)
    repeats = summarise_simulated(rng, model, np.repeat(truths, n, axis=0), trained.design)
    repeats = np.ma.masked_invalid(repeats.reshape(len(truths), n, -1))
    for factor in _MORE_CELLS:
        # More cells do not shrink the model's own error.
        covariance = trained.covariance - sampling * (1 - 1 / factor)
        sharper = surface(
            trained.emulator, trained.layout, trained.used, covariance, trained.temperature
        )
        yield "cells", factor, sharper, repeats[:, :factor].mean(axis=1).filled(np.nan)
    if "death_rate" in model.free:
        yield "lifetime", 1.0, trained.surface, repeats[:, 0].filled(np.nan)
    plan, draws = (
        scaled(_PLAN, simulator.effort),
        np.vstack([posterior[:1000], search.latest.latents]),
    )
    for interval in _INTERVALS:
        design = search.design._replace(interval=interval)
        other = dataclasses.replace(search, design=design, examples=())
        (other,) = after_round(rng, simulator, [other], plan, [draws], "other films")
        goals = summarise_simulated(rng, model, truths, design.subset(other.latest.n_cells))
        yield "frame_interval", interval, other.surface(trained.discrepancy), goals


def _knowing_lifetime(plain: Surface, model: Filopodia, truths: np.ndarray) -> Surface:
    """With a narrow prior on the death rate, about each chain's own truth."""
    column = model.free.index("death_rate")
    nudge = 0.01 * np.eye(len(model.free))[column]
    rates = [model.values(truths + sign * nudge)["death_rate"] for sign in (1, -1)]
    slope = float(np.median(np.log(rates[0] / rates[1]))) / 0.02
    centres, matrix = np.tile(plain.prior_centre, (len(truths), 1)), plain.prior_whitening.copy()
    centres[:, column], matrix[column, column] = truths[:, column], max(1, slope / LIFETIME_ERROR)
    # The sampler runs its chains in equal groups, and every group has the same truths.
    return plain._replace(prior_centre=centres[:CHAINS], prior_whitening=matrix)
