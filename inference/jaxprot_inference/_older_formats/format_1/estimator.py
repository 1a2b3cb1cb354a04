"""What a fit learned, and its use on other tracks."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.estimates import N_DRAWS
from jaxprot_inference._checks.misfit import ASPECTS, worst_aspects
from jaxprot_inference._checks.trained import INSIDE, Applied
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._older_formats.format_1.likelihood import Likelihood, moments, most_probable
from jaxprot_inference._older_formats.format_1.neural_posterior import NeuralPosterior
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE
from jaxprot_inference._summaries.summarise import Summaries

# At most this log density above the region's floor, a best fit is held there by the boundary.
_MARGIN = 0.5


class Trained(NamedTuple):
    """All that one round learned."""

    n_rounds: int
    n_simulations: int  # over all rounds
    n_overflowed: int  # in this round
    design: Design  # of this round's simulations
    usable: np.ndarray  # which summaries the design has points for
    extremes: np.ndarray  # the least and greatest of each summary, over all rounds
    likelihood: Likelihood
    temperature: float  # of the likelihood
    null: np.ndarray  # misfit statistics of the held-out simulations
    discrepancy: float
    network: NeuralPosterior
    ranks: np.ndarray  # of the held-out simulations' truths in their posteriors

    def apply(self, rng: np.random.Generator, model: Filopodia, own: Summaries) -> Applied:
        informative = np.flatnonzero(self.usable & INFORMATIVE[: len(self.usable)])
        draws = self.network(own.values[:, informative])[0].sample(rng, 4 * N_DRAWS)
        allowed = model.allows(draws)
        latents = np.resize(draws[allowed] if allowed.any() else draws, (N_DRAWS, draws.shape[1]))
        best, failed, unlike = self._examine(own.values[0])
        depth = self.likelihood.region.depth
        at_edge = depth(best)[0] < _MARGIN or np.mean(depth(latents) > 0) < INSIDE
        return Applied(latents, {}, 0, failed, bool(at_edge), unlike)

    def log_likelihood(
        self, model: Filopodia, goal: np.ndarray
    ) -> tuple[set[str], Callable[[Mapping[str, Any]], jax.Array]]:
        learned = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), self.likelihood)
        known, latents = goal[np.flatnonzero(self.usable)], model.prior.latents
        return (
            set(),
            lambda values: (
                learned.log_density(latents(values), known, self.discrepancy) / self.temperature
            ),
        )

    def _examine(self, summaries: np.ndarray) -> tuple[np.ndarray, list[str], bool]:
        """The best latents, the aspects that they miss, and whether all simulations fit better."""
        known = summaries[None, : len(self.usable)][:, self.usable]
        families = FAMILY[: len(self.usable)][self.usable]

        def residuals(discrepancy: float) -> tuple[np.ndarray, np.ndarray]:
            best = most_probable(self.likelihood, known, discrepancy)
            mean, spread = moments(self.likelihood, best)
            return best, ((known - mean) / spread)[0]

        (best, left), (_, plain) = residuals(self.discrepancy), residuals(0.0)
        aspects = {name: np.isin(families, members) for name, members in ASPECTS.items()}
        sizes = [
            self.likelihood.distance(plain, 0.0),
            *(plain**2 @ one for one in aspects.values()),
        ]
        _, failed = worst_aspects(np.array(sizes), self.null)
        return (
            best,
            failed,
            bool(np.all(self.likelihood.distance(left, self.discrepancy) > self.null[:, 0])),
        )
