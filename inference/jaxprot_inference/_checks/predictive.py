"""The evidence behind a fit's verdict: predictions from its posterior, beside the data."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.held_out import Contest
from jaxprot_inference._models.filopodia import model as _simulator
from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._posterior import likelihood as _likelihood
from jaxprot_inference._posterior.rounds import Plan, Trained, afford
from jaxprot_inference._summaries.observed import Design, Observed

_PREDICTIONS = Plan(400, 250, 1.0, 0, 0.6e9)
_TRACKS_SHOWN = 40


class Checks(NamedTuple):
    """What the report draws, in frames and mean steps."""

    identity: str
    observed: np.ndarray  # (summaries,)
    predicted: np.ndarray  # (posterior draws, summaries)
    observed_tracks: np.ndarray  # (cells, frames, 2), NaN where not seen
    simulated_tracks: np.ndarray
    contest: Contest | None


def predictions(
    rng: np.random.Generator, prior: Prior, trained: Trained, design: Design, latents: np.ndarray
) -> np.ndarray:
    """The summaries of data sets simulated from posterior draws, with all the cells if it can."""
    latents, design = afford(_PREDICTIONS, prior, latents[: _PREDICTIONS.n_simulations], design)
    design = max(design, trained.design, key=lambda each: len(each.seen))
    summaries = _simulator.simulate_summaries(rng, prior, latents, design)
    return summaries[np.isfinite(summaries[:, trained.usable]).all(axis=1)]


def best_draw(trained: Trained, summaries: np.ndarray, latents: np.ndarray) -> np.ndarray:
    """The posterior draw whose summaries should be nearest the data's."""
    mean, spread = _likelihood.moments(trained.likelihood, latents)
    misses = (mean - summaries[trained.usable]) / np.median(spread, axis=0)
    return latents[np.argmin(np.sum(misses**2, axis=1))]


def example_tracks(
    rng: np.random.Generator, prior: Prior, observed: Observed, latent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some of the real tracks, and simulated ones with the same frames."""
    cells = rng.permutation(len(observed.positions))[:_TRACKS_SHOWN]
    design = observed.design._replace(seen=observed.design.seen[cells])
    _, sets = next(_simulator.recorded_tracks(rng, prior, latent[None], design))
    simulated = sets[0] if len(sets) else np.full_like(observed.positions[cells], np.nan)
    real, simulated = (
        np.where(design.seen[..., None], tracks - tracks[:, :1], np.nan)
        for tracks in (observed.positions[cells], simulated)
    )
    return real, simulated
