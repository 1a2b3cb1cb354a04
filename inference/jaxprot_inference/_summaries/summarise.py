"""The summaries of real tracks and of simulated ones."""

from collections.abc import Callable

import jax
import numpy as np

from jaxprot_inference._batches import in_chunks
from jaxprot_inference._models.camera import film
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._summaries import statistics
from jaxprot_inference._summaries.observed import Observed


def summarise_observed(observed: Observed) -> np.ndarray:
    return summarise(observed.positions[None], observed.design.seen[None])[0]


def summarise_simulated(
    rng: np.random.Generator,
    model: Model,
    latents: np.ndarray,
    design: Design,
    progress: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """Summaries (draws, statistics), all NaN for a set that could not be finished."""
    summaries = np.full((len(latents), statistics.FAMILY.size), np.nan)
    cost = model.cost(latents, design)
    for draws, tracks in film(rng, model, latents, design):
        if draws.size:
            summaries[draws] = summarise(tracks, np.broadcast_to(design.seen, tracks.shape[:3]))
        progress(cost[draws].sum() / cost.sum())
    return summaries


def summarise(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Summaries of each set; both arrays begin with the axes (sets, cells, frames)."""
    n_sets, n_cells, _ = seen.shape
    scale = typical_steps(positions, seen)
    sums = cell_sums(_by_cell(positions), _by_cell(seen), np.repeat(scale, n_cells))
    by_set = {name: part.reshape(n_sets, n_cells, *part.shape[1:]) for name, part in sums.items()}
    return statistics.combine(by_set, scale)


def typical_steps(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The length that each set's summaries are measured in."""
    sums = in_chunks(_step_sums, _by_cell(positions), _by_cell(seen))
    roots, steps = sums.reshape(*seen.shape[:2], 2).sum(1).T
    # The floor is for a simulation whose cells all stay on their grid points.
    return np.maximum((roots / np.maximum(steps, 1)) ** 2, 1e-4)


def cell_sums(paths: np.ndarray, seen: np.ndarray, scales: np.ndarray) -> dict[str, np.ndarray]:
    """Each cell's terms of the summaries' sums; all three arrays have a first axis of cells."""
    return in_chunks(_cell_sums, paths, seen, scales)


def _by_cell(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1, *array.shape[2:])


_step_sums = jax.jit(jax.vmap(statistics.step_sums))
_cell_sums = jax.jit(jax.vmap(lambda path, seen, scale: statistics.cell_sums(path / scale, seen)))
