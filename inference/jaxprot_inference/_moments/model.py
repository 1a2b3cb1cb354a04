"""The moments of a set of tracks, and their simulated values and derivatives.

They are the summaries that are smooth functions of sums over cells, measured in the real data's
typical step. To first order each is then a mean of the cells' influences, and the derivative of a
mean is its covariance with the score.
"""

from typing import NamedTuple

import jax
import numpy as np

from jaxprot._plumbing import FIELDS, simulate_with_scores
from jaxprot_inference._batches import split
from jaxprot_inference._models.camera import record
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia, as_params
from jaxprot_inference._models.filopodia.simulation import CAPACITY
from jaxprot_inference._models.reel import wound
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE, combine
from jaxprot_inference._summaries.summarise import cell_terms, step_sums
from jaxprot_inference._summaries.totals import typical_steps

USED = INFORMATIVE & ~np.isin(
    FAMILY,
    (
        "scale",
        "between_cells",
        "axis_correlation",
        "cell_speeds",
        "each_cell_alike",
        "far",
        "along_cue",
    ),
)
_CELLS_FOR_DIFFERENCES = 1000
_NUDGE = 0.05


class Simulated(NamedTuple):
    moments: np.ndarray
    covariance: np.ndarray  # of one cell's influence
    slopes: np.ndarray  # (2, moments, latents): from each half of the cells


class Moments:
    """The real data's moments, and the model's for data of the same design."""

    def __init__(self, observed: Observed, model: Filopodia) -> None:
        self._design, self._model = observed.design, model
        self._scale = typical_steps(
            step_sums(wound(observed.positions[None], self._design.seen)).sum(axis=0)
        )
        terms = self._terms(observed.positions, self._design.seen)
        values, gradient = self._linearised(terms)
        self._known = np.isfinite(values) & np.isfinite(gradient).all(axis=0)
        self.families = FAMILY[USED][self._known]
        self.observed = values[self._known]
        self.variances = np.var(terms @ gradient[:, self._known], axis=0)

    def simulate(
        self, rng: np.random.Generator, latent: np.ndarray, n_cells: int
    ) -> Simulated | None:
        """From this many cells; None if one of them overflowed."""
        values, chain = self._chain(latent)
        fields = tuple(name for name in FIELDS if name in chain)
        rows = np.resize(rng.permutation(len(self._design.seen)), n_cells)
        parts = []
        differences: dict[str, np.ndarray] = {}
        for batch in split(rows, 1, self._design.seen.shape[1]):
            design = self._design.cells(batch)
            paths, scores = self._paths(rng, latent, values, fields, design)
            if not np.isfinite(paths).all():
                return None
            parts.append((self._recorded(rng.integers(2**63), paths, values, design), scores))
            differences = differences or self._differences(rng, paths, values, chain, design)
        terms, scores = (np.concatenate(each) for each in zip(*parts, strict=True))
        moments, gradient = (each[..., self._known] for each in self._linearised(terms))
        influence = terms @ gradient
        influence -= influence.mean(axis=0)
        by_latent = scores @ np.reshape([chain[name] for name in fields], (-1, len(latent)))
        slopes = []
        for half in (0, 1):
            own = influence[half::2].T @ by_latent[half::2] / len(influence[half::2])
            seen = (np.outer(each[half] @ gradient, chain[n]) for n, each in differences.items())
            slopes.append(own + sum(seen))
        return Simulated(moments, influence.T @ influence / n_cells, np.array(slopes))

    def _chain(self, latent: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The parameters, and the derivatives in the latents of those that are free."""
        nudges = 0.02 * np.eye(len(latent))
        up, down = (self._model.values(latent + sign * nudges) for sign in (1, -1))
        chain = {name: (up[name] - down[name]) / 0.04 for name in self._model.free}
        return self._model.values(latent[None]), chain

    def _paths(
        self,
        rng: np.random.Generator,
        latent: np.ndarray,
        values: dict[str, np.ndarray],
        fields: tuple[str, ...],
        design: Design,
    ) -> tuple[np.ndarray, np.ndarray]:
        """True paths, 0 after their ends, and their whole scores (cells, fields)."""
        key, times = jax.random.key(rng.integers(2**31)), design.times
        burn_in = self._model.burn_in(latent[None])
        run, scores = simulate_with_scores(key, as_params(values), times, burn_in, fields, CAPACITY)
        paths = np.where(np.isnan(times)[..., None], 0, run.positions)
        return paths, np.reshape([scores[n][:, -1] for n in fields], (-1, len(times))).T

    def _differences(
        self,
        rng: np.random.Generator,
        paths: np.ndarray,
        values: dict[str, np.ndarray],
        chain: dict[str, np.ndarray],
        design: Design,
    ) -> dict[str, np.ndarray]:
        """The mean terms' slopes in what acts after the events, for each half of the cells.

        Rounding to a grid has no derivative, so the same paths are recorded twice instead.
        """
        seed, paths = rng.integers(2**63), paths[:_CELLS_FOR_DIFFERENCES]
        design = design.cells(np.arange(len(paths)))

        def nudged(name: str, factor: float) -> np.ndarray:
            stretched = paths / np.float32(factor) if name == "friction" else paths
            terms = self._recorded(seed, stretched, values | {name: values[name] * factor}, design)
            return np.stack([terms[half::2].mean(axis=0) for half in (0, 1)])

        return {
            name: (nudged(name, 1 + _NUDGE) - nudged(name, 1 - _NUDGE))
            / (2 * _NUDGE * values[name])
            for name in ("friction", "noise", "speed_variation")
            if name in chain
        }

    def _recorded(
        self, seed: np.integer, paths: np.ndarray, values: dict[str, np.ndarray], design: Design
    ) -> np.ndarray:
        rng = np.random.default_rng(seed)
        tracks = record(rng, paths[None], values, draw_cells(rng, values, design), design)
        return self._terms(tracks[0], design.seen)

    def _terms(self, tracks: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Each cell's terms of all the sums, in one row."""
        return cell_terms(wound(tracks[None], seen), self._scale)

    def _linearised(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moments of these cells, and their gradient (terms, moments) in the mean terms."""
        mean = terms.mean(axis=0)
        steps = 1e-6 * abs(terms).mean(axis=0) + 1e-12
        rows = np.vstack([mean, mean + np.diag(steps)])
        moments = combine(rows, np.full(len(rows), self._scale))[:, USED]
        return moments[0], (moments[1:] - moments[0]) / steps[:, None]
