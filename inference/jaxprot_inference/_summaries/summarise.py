"""The summaries of real tracks and of simulated ones."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxprot_inference._models.camera import batches_of, filmed
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, OwnSummaries
from jaxprot_inference._models.reel import Reel, wound
from jaxprot_inference._summaries import statistics
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.own import means_and_deviations
from jaxprot_inference._summaries.totals import step_totals, term_totals, typical_steps
from jaxprot_inference._threads import on_devices

# One batch's work on the host fills the gaps in another's.
_FEWEST_BATCHES = 2
N_GROUPS = 8


class Summaries(NamedTuple):
    values: np.ndarray  # (sets, statistics)
    # (sets, N_GROUPS, statistics): the jackknife's deviations, whose squares add up to variances
    deviations: np.ndarray


def summarise_observed(
    observed: Observed, n_groups: int = N_GROUPS, own: OwnSummaries | None = None
) -> Summaries:
    design = observed.design
    found = with_errors(observed.positions[None], design.seen, n_groups, design.cue)
    return _with_own(found, own, observed.with_gaps[None], design) if own else found


def _with_own(found: Summaries, own: OwnSummaries, sets: np.ndarray, design: Design) -> Summaries:
    values = own(np.concatenate(sets), design.interval).reshape(*sets.shape[:2], -1)
    more = means_and_deviations(values, found.deviations.shape[1])
    return Summaries(*(np.concatenate(both, axis=-1) for both in zip(found, more, strict=True)))


def summarise_simulated(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design
) -> np.ndarray:
    """Summaries (draws, statistics), all NaN for a set that could not be finished."""
    return simulated_with_errors(rng, model, latents, design, n_groups=0).values


def simulated_with_errors(
    rng: np.random.Generator,
    model: Model,
    latents: np.ndarray,
    design: Design,
    progress: Callable[[float], None] = lambda _: None,
    n_groups: int = N_GROUPS,
    alone: bool = True,
) -> Summaries:
    """Likewise, with each set's own sampling errors; `alone` if no other dish runs meanwhile."""
    own = model.summaries
    size = statistics.FAMILY.size + statistics.MOST_OWN * (own is not None)
    found = np.full((len(latents), 1 + n_groups, size), np.nan)
    cost = model.cost(latents, design)

    def fill(rng: np.random.Generator, batch: np.ndarray) -> None:
        reel, finished = filmed(rng, model, latents[batch], design)
        usual = _of_reel(reel, n_groups, design.cue)
        values, deviations = _with_own(usual, own, reel.tracks(), design) if own else usual
        found[batch[finished]] = np.hstack([values[:, None], deviations])[finished]
        progress(cost[batch].sum() / cost.sum())

    on_devices(rng, fill, batches_of(model, latents, design, _FEWEST_BATCHES if alone else 1))
    return Summaries(found[:, 0], found[:, 1:])


def summarise(positions: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Summaries of each set of positions (sets, cells, frames, 2); all have the same frames."""
    return with_errors(positions, seen, 0).values


def with_errors(
    positions: np.ndarray, seen: np.ndarray, n_groups: int = N_GROUPS, cue: float | None = None
) -> Summaries:
    """The errors come from leaving out each group of cells in turn."""
    return _of_reel(wound(positions, seen), n_groups, cue)


def _of_reel(reel: Reel, n_groups: int, cue: float | None) -> Summaries:
    n_sets, n_cells, _ = reel.shape
    sets, cells = np.divmod(np.arange(n_sets * n_cells), n_cells)
    n_parts = int(np.clip(n_groups, 1, n_cells))
    scales = _typical_steps(step_totals(reel, sets))
    scale, parts = jax.device_get(
        (scales, term_totals(reel, sets * n_parts + cells % n_parts, scales))
    )
    scale = scale[:n_sets].astype(float)
    parts = parts[: n_sets * n_parts].reshape(n_sets, n_parts, -1).astype(float)
    totals = parts.sum(axis=1)
    values = statistics.combine(totals, scale, cue)
    others = np.zeros((n_sets, n_groups, values.shape[1]))
    for group in range(min(n_groups, n_parts)):
        others[:, group] = statistics.combine(totals - parts[:, group], scale, cue) - values
    return Summaries(values, np.nan_to_num(others, posinf=0, neginf=0))


_typical_steps = jax.jit(typical_steps)


def step_sums(reel: Reel) -> np.ndarray:
    """For each cell of one set, what `typical_steps` needs."""
    return np.asarray(step_totals(reel, np.arange(reel.shape[1])))[: reel.shape[1]].astype(float)


def cell_terms(reel: Reel, scale: float) -> np.ndarray:
    """The terms (cells, terms) of one set's sums, measured in `scale`."""
    scales = np.full(reel.strips.cells.size, scale, np.float32)
    totals = term_totals(reel, np.arange(reel.shape[1]), scales)
    return np.asarray(totals)[: reel.shape[1]].astype(float)
