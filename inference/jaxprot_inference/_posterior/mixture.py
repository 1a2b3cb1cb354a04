"""Gaussian mixtures over the latents, and the part of the prior that one of them marks out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import scipy.special

from jaxprot_inference._posterior.sampler import resampled

_LEFT_OUT = 2e-3
_POOL = 100_000
_NO_FLOOR = -1e30


class Mixture(NamedTuple):
    log_weights: np.ndarray  # (components,)
    means: np.ndarray  # (components, latents)
    whitening: np.ndarray  # (components, latents, latents): turns a deviation into unit normals

    def log_density(self, latents: Any) -> Any:
        """At latents (draws, latents), which may be a NumPy or a JAX array."""
        xp = latents.__array_namespace__()
        library: Any = scipy if xp is np else jax.scipy
        white = (latents[None] - self.means[:, None]) @ self.whitening.transpose(0, 2, 1)
        constant = self.log_weights + xp.linalg.slogdet(self.whitening / np.sqrt(2 * np.pi))[1]
        return library.special.logsumexp(constant[:, None] - (white**2).sum(axis=2) / 2, axis=0)

    def sample(self, rng: np.random.Generator, n: int) -> np.ndarray:
        which = rng.choice(len(self.means), n, p=scipy.special.softmax(self.log_weights))
        white = rng.standard_normal((n, self.means.shape[1]))
        return self.means[which] + np.einsum(
            "nij,nj->ni", np.linalg.inv(self.whitening)[which], white
        )


def standard_normal(n_latents: int) -> Mixture:
    """The prior of the latents."""
    return Mixture(np.zeros(1), np.zeros((1, n_latents)), np.eye(n_latents)[None])


class Region(NamedTuple):
    """Where a mixture's log density is above a floor."""

    mixture: Mixture
    floor: float

    def depth(self, latents: Any) -> Any:
        """Positive inside."""
        return self.mixture.log_density(latents) - self.floor

    def sample_prior(
        self, rng: np.random.Generator, n: int, allows: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Draws from the prior within the region, by resampling a wider mixture."""
        prior = standard_normal(self.mixture.means.shape[1])
        wider = self.mixture._replace(whitening=self.mixture.whitening / 1.5)
        proposal = prior if self.floor == _NO_FLOOR else wider
        pool = proposal.sample(rng, max(_POOL, 20 * n))
        pool = pool[(self.depth(pool) > 0) & allows(pool)]
        weights = scipy.special.softmax(prior.log_density(pool) - proposal.log_density(pool))
        return pool[resampled(rng, weights, n)]


def whitening(rows: np.ndarray) -> np.ndarray:
    """The matrix that turns deviations of these rows into unit normals."""
    covariance = np.atleast_2d(np.cov(rows.T)) + 1e-10 * np.eye(rows.shape[1])
    return np.linalg.inv(np.linalg.cholesky(covariance))


def whole_prior(n_latents: int) -> Region:
    return Region(standard_normal(n_latents), _NO_FLOOR)


def region_around(rng: np.random.Generator, latents: np.ndarray) -> Region:
    """The region that holds a normal law with the mean and covariance of these draws."""
    normal = Mixture(np.zeros(1), latents.mean(axis=0)[None], whitening(latents)[None])
    return region_holding(rng, normal)


def region_holding(rng: np.random.Generator, mixture: Mixture) -> Region:
    """The smallest region with all but a sliver of the mixture's mass."""
    densities = mixture.log_density(mixture.sample(rng, 20_000))
    return Region(mixture, float(np.quantile(densities, _LEFT_OUT)))
