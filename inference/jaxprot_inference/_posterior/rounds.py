"""A round's simulations: each round has more cells, over less of the prior, than the one before."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import FEWEST_SIMULATIONS, PLANS, afford, scaled
from jaxprot_inference._posterior.mixture import Region, region_holding, whole_prior
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._summaries.statistics import resolution
from jaxprot_inference._summaries.summarise import summarise_simulated

N_ROUNDS = len(PLANS)
_HELD_OUT_SHARE = 1 / 6


class Simulations(NamedTuple):
    """The data sets of one round that were finished."""

    region: Region  # of the prior, that they were drawn from
    design: Design
    latents: np.ndarray  # (sets, free parameters)
    summaries: np.ndarray  # (sets, usable summaries)
    usable: np.ndarray  # which summaries the design has points for
    training: np.ndarray  # the sets to learn from,
    held_out: np.ndarray  # and those to check on
    n_overflowed: int
    n_rounds: int  # this and the two below are over all rounds so far
    n_simulations: int
    extremes: np.ndarray  # the least and greatest of each summary


def simulate_round(
    rng: np.random.Generator,
    model: Model,
    design: Design,
    observed: np.ndarray,
    last: Trained | None,
    effort: float,
    progress: Callable[[float], None],
) -> Simulations:
    """Simulate and summarise where the last round left the posterior of the observed summaries."""
    if last is None:
        region, n_rounds, n_before = whole_prior(len(model.free)), 0, 0
    else:
        region = region_holding(rng, last.posteriors(observed[None])[0])
        n_rounds, n_before = last.n_rounds, last.n_simulations
    plan = scaled(PLANS[n_rounds], effort)
    latents = region.sample_prior(rng, plan.n_simulations, model.allows)
    latents, design = afford(plan, model, latents, design)
    summaries = summarise_simulated(rng, model, latents, design, progress)

    ok = finished(summaries)
    usable = np.isfinite(summaries[ok]).all(axis=0) & np.isfinite(observed)
    met = summaries if last is None else np.vstack([summaries, last.extremes])
    kept = summaries[ok][:, usable]
    kept += resolution(design.n_steps) * rng.standard_normal(kept.shape)
    held_out, training = np.split(np.arange(len(kept)), [int(_HELD_OUT_SHARE * len(kept))])
    return Simulations(
        region=region,
        design=design,
        latents=latents[ok],
        summaries=kept,
        usable=usable,
        training=training,
        held_out=held_out,
        n_overflowed=int(np.sum(~ok)),
        n_rounds=n_rounds + 1,
        n_simulations=n_before + len(latents),
        extremes=np.stack([np.fmin.reduce(met), np.fmax.reduce(met)]),
    )


def finished(summaries: np.ndarray) -> np.ndarray:
    """Which simulations had no cell overflow; raise if too few."""
    ok = np.isfinite(summaries[:, 0])
    if ok.sum() < FEWEST_SIMULATIONS / 2:
        raise ValueError(
            f"In {np.sum(~ok)} of {len(ok)} simulations a cell grew thousands of filopodia. Lower "
            "creation_rate, reproduction_rate or carrying_capacity in the fixed values and priors."
        )
    return ok
