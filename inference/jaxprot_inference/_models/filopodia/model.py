"""Simulated data sets that copy the real one's design."""

from collections.abc import Callable, Iterator

import jax
import numpy as np

import jaxprot
from jaxprot_inference._models.filopodia.prior import Prior, as_params
from jaxprot_inference._summaries import statistics as _summaries
from jaxprot_inference._summaries import summarise as _batches
from jaxprot_inference._summaries.observed import Design

CAPACITY = 8192
# Observing and summarising a frame costs about as much as this many steps of the engine.
_STEPS_PER_FRAME = 5


def burn_in(prior: Prior, latents: np.ndarray) -> np.ndarray:
    """Frames for a cell to reach its stationary state: several of its slowest relaxation times."""
    values = prior.values(latents)
    margin = np.maximum(1 - prior.load(latents), 0.005)
    # Above the critical rate the slow part is the wait for a first polarised burst.
    margin = np.where(np.isinf(values["carrying_capacity"]), margin, np.maximum(margin, 0.04))
    return (8 + 4 / margin) / values["death_rate"]


def steps_per_cell(prior: Prior, latents: np.ndarray, design: Design) -> np.ndarray:
    """A rough forecast of the engine's work, for sharing out a budget and ordering batches."""
    values, load = prior.values(latents), prior.load(latents)
    made, limit = values["creation_rate"] / values["death_rate"], values["carrying_capacity"]
    feedback = 0.3 * values["kappa_max"] * values["alpha"] / values["friction"] * (1 + made)
    polarised = feedback**2 / (1 + feedback**2)
    crowd = 0.4 * made * load**2 / np.maximum(1 - load, 0.005)
    saturated = limit * np.maximum(1 - 1 / np.maximum(load, 1), 0.3)
    crowd = np.minimum(np.where(load < 1, crowd, np.inf), saturated)
    count = np.minimum(1.2 * made + polarised * crowd, np.minimum(limit, CAPACITY))
    duration = burn_in(prior, latents) + design.lengths.mean()
    return 2.4 * count * values["death_rate"] * duration + _STEPS_PER_FRAME * design.seen.shape[1]


def recorded_tracks(
    rng: np.random.Generator, prior: Prior, latents: np.ndarray, design: Design
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, which draws were run and their tracks (sets, cells, frames, 2)."""
    n_cells, n_frames = design.seen.shape
    times = design.times
    # Costly cells go first and together, so that few lanes wait for them at the end of a batch.
    order = np.argsort(-steps_per_cell(prior, latents, design), kind="stable")
    for draws in _batches.split(order, design.seen.size):
        values = prior.values(latents[draws])
        run = jaxprot.simulate(
            jax.random.key(rng.integers(2**31)),
            as_params({name: np.repeat(value, n_cells) for name, value in values.items()}),
            np.tile(times, (len(draws), 1)),
            burn_in=np.repeat(burn_in(prior, latents[draws]), n_cells),
            capacity=CAPACITY,
            throw=False,
        )
        paths = np.asarray(run.positions).reshape(len(draws), n_cells, n_frames, 2)
        ok = ~np.asarray(run.status).reshape(len(draws), n_cells).any(axis=1)
        yield draws[ok], _batches.record(rng, paths, values, design)[ok]


def simulate_summaries(
    rng: np.random.Generator,
    prior: Prior,
    latents: np.ndarray,
    design: Design,
    progress: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """Summaries (draws, statistics), all NaN for a set in which any cell overflowed."""
    summaries = np.full((len(latents), _summaries.FAMILY.size), np.nan)
    cost = steps_per_cell(prior, latents, design)
    for draws, tracks in recorded_tracks(rng, prior, latents, design):
        if draws.size:
            seen = np.broadcast_to(design.seen, tracks.shape[:3])
            summaries[draws] = _batches.summarise(tracks, seen)
        progress(cost[draws].sum() / cost.sum())
    return summaries
