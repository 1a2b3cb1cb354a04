"""The learned likelihood: the law of the summaries at any latents in the simulated region.

Networks give each summary's mean and spread; one correlation matrix ties them together, and the
law is Student's, since a single burst of fast movement unsettles many summaries at once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxprot_inference._checks.trained import FARTHEST
from jaxprot_inference._older_formats.format_1 import networks
from jaxprot_inference._posterior.mixture import Region
from jaxprot_inference._threads import in_parallel

_DEGREES_OF_FREEDOM = 12.0
_SEARCH_STEPS = 200
_SEARCHES_AT_ONCE = 32
_N_STARTS = 512


class Likelihood(NamedTuple):
    region: Region
    centre: np.ndarray  # of the latents,
    whitening: np.ndarray  # and what makes them unit normals
    coefficients: np.ndarray
    spread: np.ndarray  # of the summaries about the linear fit
    weights: networks.Weights
    axes: np.ndarray  # eigenvectors and
    variances: np.ndarray  # eigenvalues of the residuals' correlation
    starts: np.ndarray  # latents to begin searches from

    def moments(self, latent: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Each summary's mean and standard deviation."""
        white = jnp.asarray(self.whitening) @ (latent - self.centre)
        outputs = jax.vmap(networks.forward, (0, None))(self.weights, white).mean(axis=0)
        shift, log_spread = _unpack(outputs)
        linear = jnp.append(white, 1.0) @ self.coefficients
        return linear + self.spread * shift, self.spread * jnp.exp(log_spread)

    def distance(self, residuals: Any, discrepancy: Any) -> Any:
        """The squared Mahalanobis length of standardised residuals."""
        return ((residuals @ self.axes) ** 2 / (self.variances + self._excess(discrepancy))).sum(-1)

    def log_density(self, latent: jax.Array, summaries: Any, discrepancy: Any) -> jax.Array:
        """Up to a constant, and falling steeply outside the region."""
        mean, spread = self.moments(latent)
        distance = self.distance((summaries - mean) / spread, discrepancy)
        tail = (_DEGREES_OF_FREEDOM + mean.size) / 2 * jnp.log1p(distance / _DEGREES_OF_FREEDOM)
        return -tail - jnp.sum(jnp.log(spread)) - self.wall(latent)

    def wall(self, latent: jax.Array) -> jax.Array:
        """A cost that is 0 where the networks were trained."""
        outside = jax.nn.relu(-self.region.depth(latent[None])[0])
        return 2 * outside**2 + 20 * jnp.sum(jax.nn.relu(jnp.abs(latent) - FARTHEST) ** 2)

    def _excess(self, discrepancy: Any) -> Any:
        # Half is shaped like sampling error, which widens every interval; half is independent,
        # which keeps a fit from resting on fine relations between summaries.
        return discrepancy**2 * (self.variances + 1) / 2


def _unpack(outputs: jax.Array) -> tuple[jax.Array, jax.Array]:
    shift, log_spread = outputs.reshape(2, -1)
    return shift, 5 * jnp.tanh(log_spread / 5)


_moments = jax.jit(jax.vmap(Likelihood.moments, (None, 0)))


def moments(likelihood: Likelihood, latents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Means and standard deviations of the summaries for each row of latents."""
    return _in_blocks(_moments, likelihood, _N_STARTS, latents)


def most_probable(
    likelihood: Likelihood, summaries: np.ndarray, discrepancy: np.ndarray | float = 0.0
) -> np.ndarray:
    """For each row of summaries, the latents of highest posterior density."""
    mean, spread = moments(likelihood, likelihood.starts)
    starts = _nearest(likelihood, mean, summaries, spread.mean(axis=0))
    discrepancy = np.broadcast_to(discrepancy, len(summaries))
    return _in_blocks(_most_probable, likelihood, _SEARCHES_AT_ONCE, starts, summaries, discrepancy)


def _nearest(
    likelihood: Likelihood, means: np.ndarray, rows: np.ndarray, errors: Any
) -> np.ndarray:
    weights = np.broadcast_to(errors, rows.shape) ** -2.0
    return likelihood.starts[np.argmin(weights @ (means**2).T - 2 * (weights * rows) @ means.T, 1)]


def _minimise(likelihood: Likelihood, cost: Callable[[Any], Any], start: jax.Array) -> jax.Array:
    optimiser = optax.adam(optax.cosine_decay_schedule(0.3, _SEARCH_STEPS), b2=0.9)
    colouring = jnp.linalg.inv(likelihood.whitening)

    def step(carry: Any, _: None) -> tuple[Any, None]:
        move, state = carry
        gradient = jax.grad(lambda move: cost(start + colouring @ move))(move)
        update, state = optimiser.update(gradient, state)
        return (optax.apply_updates(move, update), state), None

    still = jnp.zeros_like(start)
    (move, _), _ = jax.lax.scan(step, (still, optimiser.init(still)), length=_SEARCH_STEPS)
    return start + colouring @ move


def _surprise(likelihood: Likelihood, z: jax.Array, summaries: Any, discrepancy: Any = 0.0) -> Any:
    """Minus the log posterior."""
    return z @ z / 2 - likelihood.log_density(z, summaries, discrepancy)


@jax.jit
def _most_probable(likelihood: Likelihood, *rows: jax.Array) -> jax.Array:
    def search(start: jax.Array, *data: jax.Array) -> jax.Array:
        return _minimise(likelihood, lambda z: _surprise(likelihood, z, *data), start)

    return jax.vmap(search)(*rows)


def _in_blocks(function: Any, likelihood: Likelihood, size: int, *arrays: np.ndarray) -> Any:
    """Map over rows in blocks of one size, which compile once."""
    n = len(arrays[0])

    def run(first: int) -> Any:
        rows = np.minimum(np.arange(first, first + size), n - 1)
        return jax.device_get(function(likelihood, *(a[rows].astype(np.float32) for a in arrays)))

    parts = in_parallel(run, range(0, n, size))
    return jax.tree.map(lambda *each: np.concatenate(each)[:n].astype(float), *parts)
