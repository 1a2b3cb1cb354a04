"""Predictions from the posterior, to set beside the data."""

import numpy as np

from jaxprot_inference._models.camera import film
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import Plan, afford
from jaxprot_inference._posterior.likelihood import moments
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.summarise import summarise_simulated

_PREDICTIONS = Plan(400, 250, 1.0, 0, 0.6e9)
_TRACKS_SHOWN = 40


def predictions(
    rng: np.random.Generator, model: Model, trained: Trained, design: Design, latents: np.ndarray
) -> np.ndarray:
    """The summaries of data sets simulated from posterior draws, with all the cells if it can."""
    latents, design = afford(_PREDICTIONS, model, latents[: _PREDICTIONS.n_simulations], design)
    design = max(design, trained.design, key=lambda each: len(each.seen))
    summaries = summarise_simulated(rng, model, latents, design)
    return summaries[np.isfinite(summaries[:, trained.usable]).all(axis=1)]


def best_draw(trained: Trained, summaries: np.ndarray, latents: np.ndarray) -> np.ndarray:
    """The posterior draw whose summaries should be nearest the data's."""
    mean, spread = moments(trained.likelihood, latents)
    misses = (mean - summaries[trained.usable]) / np.median(spread, axis=0)
    return latents[np.argmin(np.sum(misses**2, axis=1))]


def example_tracks(
    rng: np.random.Generator, model: Model, observed: Observed, latent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some of the real tracks, and simulated ones with the same frames."""
    cells = rng.permutation(len(observed.positions))[:_TRACKS_SHOWN]
    design = observed.design._replace(seen=observed.design.seen[cells])
    _, sets = next(film(rng, model, latent[None], design))
    simulated = sets[0] if len(sets) else np.full_like(observed.positions[cells], np.nan)
    real, simulated = (
        np.where(design.seen[..., None], tracks - tracks[:, :1], np.nan)
        for tracks in (observed.positions[cells], simulated)
    )
    return real, simulated
