"""The summaries of real tracks and of simulated ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxprot_inference._batches import as_points, block, longest_first
from jaxprot_inference._models.camera import batches_of, film
from jaxprot_inference._models.design import Design, lengths_of
from jaxprot_inference._models.model import Model
from jaxprot_inference._summaries import statistics, terms
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._threads import BATCHES_AT_ONCE, in_parallel, in_parallel_with

N_GROUPS = 8


class Summaries(NamedTuple):
    values: np.ndarray  # (sets, statistics)
    # (sets, N_GROUPS, statistics): the jackknife's deviations, whose squares add up to variances
    deviations: np.ndarray


def summarise_observed(observed: Observed, n_groups: int = N_GROUPS) -> Summaries:
    design = observed.design
    return with_errors(observed.positions[None], design.seen, n_groups, design.cue)


def summarise_simulated(
    rng: np.random.Generator,
    model: Model,
    latents: np.ndarray,
    design: Design,
    progress: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """Summaries (draws, statistics), all NaN for a set that could not be finished."""
    return simulated_with_errors(rng, model, latents, design, progress, 0).values


def simulated_with_errors(
    rng: np.random.Generator,
    model: Model,
    latents: np.ndarray,
    design: Design,
    progress: Callable[[float], None] = lambda _: None,
    n_groups: int = N_GROUPS,
) -> Summaries:
    """Likewise, with each set's own sampling errors."""
    found = np.full((len(latents), 1 + n_groups, statistics.FAMILY.size), np.nan)
    cost = model.cost(latents, design)

    def fill(rng: np.random.Generator, batch: np.ndarray) -> None:
        for draws, tracks in film(rng, model, latents[batch], design):
            if (rows := batch[draws]).size:
                found[rows, 0], found[rows, 1:] = with_errors(
                    tracks, design.seen, n_groups, design.cue
                )
        progress(cost[batch].sum() / cost.sum())

    in_parallel_with(rng, fill, batches_of(model, latents, design), BATCHES_AT_ONCE)
    return Summaries(found[:, 0], found[:, 1:])


def summarise(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Summaries of each set of positions (sets, cells, frames, 2); all have the same frames."""
    return with_errors(positions, seen, 0).values


def with_errors(
    positions: np.ndarray, seen: np.ndarray, n_groups: int = N_GROUPS, cue: float | None = None
) -> Summaries:
    """The errors come from leaving out each group of cells in turn."""
    scale = typical_steps(step_sums(positions, seen).sum(axis=1))
    rows = cell_terms(positions, seen, scale)
    totals = rows.sum(axis=1, dtype=float)
    values = statistics.combine(totals, scale, cue)
    others = np.zeros((len(values), n_groups, values.shape[1]))
    for group in range(n_groups):
        rest = totals - rows[:, group::n_groups].sum(axis=1, dtype=float)
        others[:, group] = statistics.combine(rest, scale, cue) - values
    return Summaries(values, np.nan_to_num(others, posinf=0, neginf=0))


def step_sums(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """For each set and cell, what `typical_steps` needs."""
    return _by_blocks(lambda points, seen, *_: terms.step_sums(points, seen), positions, seen)


def typical_steps(totals: np.ndarray) -> np.ndarray:
    """The length that a set's summaries are measured in, from its cells' step sums added up."""
    # The floor is for a simulation whose cells all stay on their grid points.
    return np.maximum((totals[..., 0] / np.maximum(totals[..., 1], 1)) ** 2, 1e-4).astype(float)


def cell_terms(positions: np.ndarray, seen: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The terms (sets, cells, terms) of the summaries' sums, each set in its own `scale`."""
    scales = np.repeat(scale, len(seen)).astype(np.float32)

    def sums(points: np.ndarray, seen: np.ndarray, rows: np.ndarray, n_frames: int) -> Any:
        return terms.cell_sums(points, seen, scales[rows], np.int32(n_frames))

    far = statistics.far_terms(as_points(positions).reshape(positions.shape[:3]), seen)
    far /= np.float32(scale[:, None, None] ** np.tile([0, 1, 2], len(statistics.FAR_LAGS)))
    return statistics.with_cell_terms(_by_blocks(sums, positions, seen), far)


def _by_blocks(function: Callable[..., Any], positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each cell's total of a function of blocks, on every core."""
    points, lengths = as_points(positions), np.tile(lengths_of(seen), len(positions))
    groups = longest_first(lengths, terms.CELLS)

    def total(rows: np.ndarray) -> np.ndarray:
        n_steps, width = max(lengths[rows[0]] - 1, 1), terms.FRAMES + terms.AHEAD
        parts = [
            function(
                block(points, rows, first, width),
                block(seen, rows % len(seen), first, width),
                rows,
                min(terms.FRAMES, n_steps - first),
            )
            for first in range(0, n_steps, terms.FRAMES)
        ]
        return sum(map(np.asarray, parts[1:]), np.asarray(parts[0]))

    totals = np.concatenate(in_parallel(total, groups))
    found = np.empty((len(points), totals.shape[1]), np.float32)
    found[np.concatenate(groups)] = totals
    return found.reshape(len(positions), len(seen), -1)
