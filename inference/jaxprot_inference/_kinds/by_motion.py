"""Two kinds of cell that differ in speed or persistence, against one kind that merely varies.

Real cells vary unevenly, so two normal laws nearly always fit them better than one. So two kinds
must have two peaks, and are set against the best law with one: two normal laws that lie closer, or
a sinh-arcsinh law (Jones and Pewsey 2009), which has any skew and any tails.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from jaxprot_inference._kinds.own_motion import memberships
from jaxprot_inference._kinds.traits import Traits
from jaxprot_inference._tuning import TUNING

# Speed, persistence, and the two together in either way.
_AXES = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
# So many of the cells may be of neither kind, with values anywhere.
_STRAYS = 0.01
_AT_ONCE = 200_000


class MotionSplit(NamedTuple):
    evidence: float  # the log of the likelihood ratio
    axis: np.ndarray
    first: np.ndarray  # each cell's probability of being of the faster or straighter kind

    def evidence_in(self, traits: Traits) -> float:
        """Of other cells, along the same axis."""
        return _along(traits, traits.counts * 1.0, self.axis).evidence

    def drawn(self, traits: Traits, weights: np.ndarray) -> np.ndarray:
        """`first` for each row of weights on the cells, now from both of their traits."""
        parts = np.array_split(weights, min(len(weights), 1 + weights.size // _AT_ONCE))
        return np.vstack([memberships(traits, each, self.first) for each in parts])


def split_by_motion(traits: Traits, weights: np.ndarray) -> MotionSplit:
    return max((_along(traits, weights, axis) for axis in _AXES), key=lambda one: one.evidence)


def _along(traits: Traits, weights: np.ndarray, axis: np.ndarray) -> MotionSplit:
    def spread(values: np.ndarray) -> np.ndarray:
        away = values - np.average(values, axis=0, weights=weights)
        return np.sqrt(np.average(away**2, axis=0, weights=weights)) + 1e-9

    blend = axis / spread(traits.motion)
    blend /= spread(traits.motion @ blend)
    values = traits.motion @ blend - np.average(traits.motion @ blend, weights=weights)
    noise = traits.errors @ blend @ blend
    usual = np.average(noise, weights=weights / noise)
    stray = _STRAYS * _normal(values, 9 + noise)

    def skewed(centre: float, log_spread: float, skew: float, log_tails: float) -> np.ndarray:
        scale = np.sqrt(np.exp(2 * log_spread) + noise)
        plain = (values - centre) / scale
        bent = np.clip(np.exp(log_tails) * np.arcsinh(plain) - skew, -20, 20)
        stretch = np.exp(log_tails) * np.cosh(bent) / np.hypot(1, plain) / scale
        return stretch * _normal(np.sinh(bent), 1.0)

    def two_laws(centre: float, log_spread: float, share: float, apart: float, odd: float) -> Any:
        """They have two peaks if `apart` is above 1."""
        own = np.exp(2 * (log_spread + np.array([[odd], [-odd]])))
        distance = apart * _least_distance(share) * np.sqrt(own.mean() + usual)
        means = centre + distance * np.array([[1 - share], [-share]])
        return np.array([[share], [1 - share]]) * _normal(values - means, own + noise)

    def best(density: Callable, starts: list, *bounds: tuple) -> scipy.optimize.OptimizeResult:
        def loss(given: np.ndarray) -> float:
            total = np.atleast_2d(density(*given)).sum(axis=0)
            return -weights @ np.log((1 - _STRAYS) * total + stray + 1e-300) / weights.sum()

        every = [(-5, 5), (-4, 3), *bounds]
        found = [scipy.optimize.minimize(loss, one, bounds=every, tol=1e-6) for one in starts]
        return min(found, key=lambda one: one.fun)

    shares, odd, least = (0.02, 0.98), (-0.5, 0.5), TUNING.least_share
    two = best(two_laws, [(0, -0.8, each, 1.3, 0) for each in (0.25, 0.75)], shares, (1, 30), odd)
    ones = (
        best(skewed, [(0, -0.2, 0, 0)], (-3, 3), (-1, 1)),
        best(two_laws, [(*two.x[:3], 0.9, two.x[4])], shares, (0, 1), odd),
    )
    evidence = (min(one.fun for one in ones) - two.fun) * weights.sum()
    first, second = two_laws(*two.x) + 1e-300
    return MotionSplit(evidence * (least <= two.x[2] <= 1 - least), axis, first / (first + second))


def _least_distance(share: float) -> float:
    """In standard deviations, at which two normal laws begin to have two peaks (nearly)."""
    return 2 + 0.79 * (np.log(share / (1 - share)) ** 2 + 0.01) ** (1 / 3)


def _normal(values: np.ndarray, variances: np.ndarray | float) -> np.ndarray:
    return np.exp(-(values**2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)
