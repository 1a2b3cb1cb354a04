"""Estimators of format 1, which hold a neural posterior and a learned likelihood."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from jaxprot_inference._checks.estimates import N_DRAWS
from jaxprot_inference._checks.misfit import ASPECTS, worst_aspects
from jaxprot_inference._checks.trained import FARTHEST, INSIDE, Applied
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._posterior.mixture import Mixture, Region
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE
from jaxprot_inference._summaries.summarise import Summaries

_DEGREES_OF_FREEDOM, _COMPONENTS = 12.0, 2
# At most this log density above the region's floor, a best fit is held there by the boundary.
_MARGIN = 0.5


def _forward(weights: list[Any], features: Any) -> Any:
    """Each member's output. The weights are each layer's and then its bias, for all the members."""

    def of_member(member: list[Any]) -> Any:
        hidden = features
        for weight, bias in zip(member[:-2:2], member[1:-2:2], strict=True):
            hidden = jax.nn.silu(weight @ hidden + bias)
        return member[-2] @ hidden + member[-1]

    return jax.vmap(of_member)(weights)


class _Scaler(NamedTuple):
    """Brings each column to about unit spread, and compresses its far tails."""

    centre: np.ndarray
    spread: np.ndarray

    def __call__(self, row: np.ndarray) -> np.ndarray:
        return 4 * np.arcsinh((row - self.centre) / self.spread / 4)


class _NeuralPosterior(NamedTuple):
    """A linear regression of latents on summaries, and networks for the law of its error."""

    scaler: _Scaler
    coefficients: np.ndarray
    estimate_scaler: _Scaler
    whitening: np.ndarray  # of the regression's error
    weights: list[np.ndarray]

    def __call__(self, summaries: np.ndarray) -> Mixture:
        """Each member gives each component's logit, mean and triangular whitening."""
        scaled, n = self.scaler(summaries), len(self.whitening)
        estimate = scaled @ self.coefficients[:-1] + self.coefficients[-1]
        features = np.append(self.estimate_scaler(estimate), 0.4 * scaled).astype(np.float32)
        outputs = np.asarray(_forward(self.weights, features), float)
        rows = outputs.reshape(len(outputs) * _COMPONENTS, -1)
        logits, means, diagonal, below = np.split(rows, [1, 1 + n, 1 + 2 * n], axis=1)
        factors = np.tile(np.eye(n), (len(rows), 1, 1))
        factors[:, *np.tril_indices(n, -1)] = 0.5 * below
        shares = scipy.special.log_softmax(logits.reshape(-1, _COMPONENTS), axis=1).ravel()
        return Mixture(
            shares - np.log(len(outputs)),
            estimate + means @ np.linalg.inv(self.whitening).T,
            np.exp(4 * np.tanh(diagonal / 4))[..., None] * factors @ self.whitening,
        )


class _Likelihood(NamedTuple):
    """Student's law, with each summary's mean and spread from networks."""

    region: Region
    centre: np.ndarray  # of the latents,
    whitening: np.ndarray  # and what makes them unit normals
    coefficients: np.ndarray
    spread: np.ndarray  # of the summaries about the linear fit
    weights: list[np.ndarray]
    axes: np.ndarray  # eigenvectors and
    variances: np.ndarray  # eigenvalues of the residuals' correlation
    starts: np.ndarray  # latents from all over the region

    def residuals(self, latent: jax.Array, summaries: Any) -> tuple[jax.Array, jax.Array]:
        """In standard deviations, and those."""
        white = jnp.asarray(self.whitening) @ (latent - self.centre)
        shift, log_spread = _forward(self.weights, white).mean(axis=0).reshape(2, -1)
        mean = jnp.append(white, 1.0) @ self.coefficients + self.spread * shift
        spread = self.spread * jnp.exp(5 * jnp.tanh(log_spread / 5))
        return (summaries - mean) / spread, spread

    def distance(self, residuals: Any, discrepancy: Any) -> Any:
        excess = discrepancy**2 * (self.variances + 1) / 2
        return ((residuals @ self.axes) ** 2 / (self.variances + excess)).sum(-1)

    def log_density(self, latent: jax.Array, summaries: Any, discrepancy: Any) -> jax.Array:
        """Up to a constant, and falling steeply outside the region."""
        residuals, spread = self.residuals(latent, summaries)
        distance = self.distance(residuals, discrepancy)
        tail = (_DEGREES_OF_FREEDOM + spread.size) / 2 * jnp.log1p(distance / _DEGREES_OF_FREEDOM)
        outside = jax.nn.relu(-self.region.depth(latent[None])[0])
        wall = 2 * outside**2 + 20 * jnp.sum(jax.nn.relu(jnp.abs(latent) - FARTHEST) ** 2)
        return -tail - jnp.sum(jnp.log(spread)) - wall


@jax.jit
def _best(likelihood: _Likelihood, latents: jax.Array, summaries: Any, discrepancy: float) -> Any:
    """The most probable of these latents, and its residuals."""
    logs = jax.vmap(likelihood.log_density, (0, None, None))(latents, summaries, discrepancy)
    best = latents[jnp.argmax(logs - jnp.sum(latents**2, axis=1) / 2)]
    return best, likelihood.residuals(best, summaries)[0]


class Trained(NamedTuple):
    n_rounds: int
    n_simulations: int
    n_overflowed: int
    design: Design
    usable: np.ndarray  # which summaries the design has points for
    extremes: np.ndarray
    likelihood: _Likelihood
    temperature: float
    null: np.ndarray
    discrepancy: float
    network: _NeuralPosterior
    ranks: np.ndarray  # of the held-out simulations' truths in their posteriors

    def apply(self, rng: np.random.Generator, model: WithPrior, own: Summaries) -> Applied:
        learned, known = self.likelihood, np.flatnonzero(self.usable)
        draws = self.network(own.values[0, known[INFORMATIVE[known]]]).sample(rng, 4 * N_DRAWS)
        allowed = model.allows(draws)
        latents = np.resize(draws[allowed] if allowed.any() else draws, (N_DRAWS, draws.shape[1]))
        (best, left), (_, plain) = jax.device_get(
            [
                _best(learned, np.vstack([draws, learned.starts]), own.values[0, known], allowance)
                for allowance in (float(self.discrepancy), 0.0)
            ]
        )
        aspects = (plain**2 @ np.isin(FAMILY[known], members) for members in ASPECTS.values())
        _, failed = worst_aspects(np.array([learned.distance(plain, 0.0), *aspects]), self.null)
        inside = np.mean(learned.region.depth(latents) > 0)
        at_edge = learned.region.depth(best[None])[0] < _MARGIN or inside < INSIDE
        unlike = learned.distance(left, self.discrepancy) > self.null[:, 0].max()
        return Applied(latents, {}, 0, failed, bool(at_edge), bool(unlike))

    def log_likelihood(
        self, model: WithPrior, goal: np.ndarray
    ) -> tuple[set[str], Callable[[Mapping[str, Any]], jax.Array]]:
        learned = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), self.likelihood)
        known, latents = goal[np.flatnonzero(self.usable)], model.prior.latents
        return (
            set(),
            lambda values: (
                learned.log_density(latents(values), known, self.discrepancy) / self.temperature
            ),
        )
