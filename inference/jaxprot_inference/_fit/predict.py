"""Tracks simulated from a posterior, in the user's units."""

import math

import jax
import numpy as np

from jaxprot import Tracks
from jaxprot_inference._checks.predictive import most_copies, predicted_tracks
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.model import OFF
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.provenance import seed_words

_FEWEST_TRACKS = 1000
# Short tracks are cheap, and more of them make the predictions' own noise smaller.
_POINTS_WANTED, _MOST_TRACKS = 200_000, 20_000


def latents_of(model: WithPrior, scales: Scales, samples: dict[str, np.ndarray]) -> np.ndarray:
    inner = {name: draws / scales.factor(model.parameters[name]) for name, draws in samples.items()}
    latents = np.array(jax.jit(jax.vmap(model.prior.latents))(inner), float)
    for name in model.optional:
        latents[samples[name] == 0, model.free.index(name)] = OFF
    return latents


def predict(
    key: jax.Array,
    model: WithPrior,
    scales: Scales,
    samples: dict[str, np.ndarray],
    design: Design,
    first_times: np.ndarray,
) -> Tracks:
    rng, n_cells = np.random.default_rng(seed_words(key)), len(design.seen)
    wanted = np.clip(_POINTS_WANTED / design.seen.sum() * n_cells, _FEWEST_TRACKS, _MOST_TRACKS)
    n_copies = min(math.ceil(wanted / n_cells), most_copies(design))
    cells = np.tile(np.arange(n_cells), n_copies)
    latents = latents_of(model, scales, samples)
    positions = np.concatenate(predicted_tracks(rng, model, latents, design, n_copies), dtype=float)
    if design.grid:
        positions = np.rint(positions / design.grid) * design.grid
    return Tracks.from_arrays(
        # More digits than the simulation has would only lengthen the file.
        np.round(positions * scales.length, 6 - math.ceil(math.log10(scales.length))),
        first_times[cells, None] + scales.time * design.interval * np.arange(design.seen.shape[1]),
        ids=[f"predicted-{number}" for number in range(1, len(cells) + 1)],
        time_unit=scales.time_unit,
        space_unit=scales.space_unit,
    )
