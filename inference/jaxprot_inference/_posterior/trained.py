"""What a round of training leaves behind."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._posterior.mixture import Mixture
from jaxprot_inference._posterior.neural_posterior import NeuralPosterior
from jaxprot_inference._summaries.statistics import INFORMATIVE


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
        return self.network(summaries[:, self.usable & INFORMATIVE])

    def sample(
        self, rng: np.random.Generator, model: Model, summaries: np.ndarray, n: int
    ) -> np.ndarray:
        """Latents from the posterior for one set of summaries."""
        draws = self.posteriors(summaries[None])[0].sample(rng, 4 * n)
        allowed = model.allows(draws)
        return np.resize(draws[allowed] if allowed.any() else draws, (n, draws.shape[1]))
