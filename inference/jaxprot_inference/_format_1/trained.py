"""What a fit learned, and its use on other tracks."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.misfit import ASPECTS, worst_aspects
from jaxprot_inference._format_1.likelihood import Likelihood, moments, most_probable
from jaxprot_inference._format_1.neural_posterior import NeuralPosterior
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.mixture import Mixture
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE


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

    def posteriors(self, summaries: np.ndarray) -> list[Mixture]:
        """From rows of all the summaries."""
        return self.network(
            summaries[:, np.flatnonzero(self.usable & INFORMATIVE[: len(self.usable)])]
        )

    def sample(
        self, rng: np.random.Generator, model: Model, summaries: np.ndarray, n: int
    ) -> np.ndarray:
        """Latents from the posterior for one set of summaries."""
        draws = self.posteriors(summaries[None])[0].sample(rng, 4 * n)
        allowed = model.allows(draws)
        return np.resize(draws[allowed] if allowed.any() else draws, (n, draws.shape[1]))

    def log_likelihood(self, summaries: np.ndarray) -> Callable[[jax.Array], jax.Array]:
        learned = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), self.likelihood)
        known = summaries[np.flatnonzero(self.usable)]
        return lambda latent: (
            learned.log_density(latent, known, self.discrepancy) / self.temperature
        )

    def examine(self, summaries: np.ndarray) -> tuple[np.ndarray, list[str], bool]:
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
