"""What is known of some effects: for each, a mixture of normal laws, much like Student's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._posterior.sampler import resampled

_HALVINGS = 26


class Mixture(NamedTuple):
    weights: np.ndarray  # (laws,)
    means: np.ndarray  # (laws, effects)
    variances: np.ndarray

    def widened(self, variances: np.ndarray) -> "Mixture":
        return self._replace(variances=self.variances + variances)

    def p_values(self) -> np.ndarray:
        """Twice the lesser tail beyond 0."""
        scores = self.means / np.sqrt(self.variances + 1e-300)
        tails = (self.weights @ scipy.special.ndtr(sign * scores) for sign in (1, -1))
        return np.minimum(2 * np.minimum(*tails), 1)

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """With the axes (levels, effects)."""
        kept = self.weights > 1e-5 * self.weights.max()
        weights, means = self.weights[kept] / self.weights[kept].sum(), self.means[kept]
        spreads, found = np.sqrt(self.variances[kept] + 1e-300), []
        for level in levels:
            each = means + scipy.special.ndtri(level) * spreads
            low, high = each.min(axis=0), each.max(axis=0)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                below = weights @ scipy.special.ndtr((middle - means) / spreads) < level
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            found.append((low + high) / 2)
        return np.array(found)

    def draws(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """With the axes (effects, draws)."""
        rows = resampled(rng, self.weights / self.weights.sum(), n)
        # Evenly spread quantiles, so that an interval's ends are not the luck of the draws.
        quantiles = rng.permutation(scipy.special.ndtri((np.arange(n) + 0.5) / n))
        return self.means[rows].T + quantiles * np.sqrt(self.variances[rows]).T
