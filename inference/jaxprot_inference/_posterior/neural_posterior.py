"""The neural posterior: from summaries to a Gaussian mixture over the latents."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from jaxprot_inference._posterior import networks, regression
from jaxprot_inference._posterior.mixture import Mixture

_COMPONENTS = 2
_MEMBERS = 6
_MORE_COPIES = 7


class NeuralPosterior(NamedTuple):
    """A linear regression of latents on summaries, and networks for the law of its error."""

    scaler: regression.Scaler
    coefficients: np.ndarray
    estimate_scaler: regression.Scaler
    whitening: np.ndarray  # of the regression's error
    weights: networks.Weights

    def linear(self, summaries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The regression's estimate, and the networks' input."""
        scaled = self.scaler(summaries)
        estimate = regression.with_intercept(scaled) @ self.coefficients
        return estimate, np.column_stack([self.estimate_scaler(estimate), 0.4 * scaled])

    def __call__(self, summaries: np.ndarray) -> list[Mixture]:
        """The posterior for each row of summaries, pooled over the ensemble."""
        estimates, features = self.linear(summaries)
        outputs = networks.predict(self.weights, features)
        logits, means, factors = _unpack(outputs, estimates.shape[1])
        log_weights = scipy.special.log_softmax(logits, axis=-1) - np.log(outputs.shape[1])
        means = estimates[:, None, None] + means @ np.linalg.inv(self.whitening).T
        return [
            Mixture(*(part.reshape(-1, *part.shape[2:]) for part in parts))
            for parts in zip(log_weights, means, factors @ self.whitening, strict=True)
        ]


def _unpack(outputs: Any, n_latents: int) -> tuple[Any, Any, Any]:
    """Each component's logit, mean and triangular whitening, as NumPy or JAX arrays."""
    xp = outputs.__array_namespace__()
    outputs = outputs.reshape(*outputs.shape[:-1], _COMPONENTS, -1)
    means, diagonal = (
        outputs[..., 1 : 1 + n_latents],
        outputs[..., 1 + n_latents : 1 + 2 * n_latents],
    )
    rows, columns = np.tril_indices(n_latents, -1)
    placement = np.eye(n_latents**2, dtype=np.float32)[rows * n_latents + columns]
    lower = (outputs[..., 1 + 2 * n_latents :] @ placement).reshape(*means.shape, n_latents)
    scale = xp.exp(4 * xp.tanh(diagonal / 4))[..., None]
    return outputs[..., 0], means, scale * (np.eye(n_latents, dtype=np.float32) + 0.5 * lower)


def _loss(outputs: jax.Array, error: jax.Array) -> jax.Array:
    logits, means, factors = _unpack(outputs, error.size)
    white = jnp.sum(factors * (error - means)[:, None, :], axis=2)
    log_scales = jnp.log(jnp.diagonal(factors, axis1=1, axis2=2))
    return -jax.nn.logsumexp(
        jax.nn.log_softmax(logits) + jnp.sum(log_scales - white**2 / 2, axis=1)
    )


def learn_posterior(
    rng: np.random.Generator,
    latents: np.ndarray,
    noisy: Callable[[np.random.Generator], np.ndarray],
) -> NeuralPosterior:
    """Learn the posterior from simulations; `noisy` gives their summaries with fresh noise."""
    n_latents = latents.shape[1]
    first = noisy(rng)
    scaler = regression.scaler(first)
    scaled = scaler(first)
    coefficients, errors = regression.ridge(scaled, latents)
    whitening = regression.whitening(errors)
    fitted = regression.with_intercept(scaled) @ coefficients
    posterior = NeuralPosterior(scaler, coefficients, regression.scaler(fitted), whitening, [])
    copies = [posterior.linear(rows) for rows in (first, *map(noisy, [rng] * _MORE_COPIES))]
    estimates, features = map(np.stack, zip(*copies, strict=True))
    # The regression flatters the rows that it was fitted to, so the networks learn its errors on
    # rows left out. Its estimates with a row left out would give that row's answer away as input.
    targets = (errors + fitted - estimates) @ whitening.T
    n_out = _COMPONENTS * (1 + 2 * n_latents + math.comb(n_latents, 2))
    weights = networks.train(rng, _loss, features, targets, n_out, _MEMBERS)
    return posterior._replace(weights=weights)
