"""The neural posterior: from summaries to a Gaussian mixture over the latents."""

from typing import Any, NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._older_formats.format_1 import networks
from jaxprot_inference._posterior.mixture import Mixture

_COMPONENTS = 2


class Scaler(NamedTuple):
    """Brings each column to about unit spread, and compresses its far tails."""

    centre: np.ndarray
    spread: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return 4 * np.arcsinh((rows - self.centre) / self.spread / 4)


class NeuralPosterior(NamedTuple):
    """A linear regression of latents on summaries, and networks for the law of its error."""

    scaler: Scaler
    coefficients: np.ndarray
    estimate_scaler: Scaler
    whitening: np.ndarray  # of the regression's error
    weights: networks.Weights

    def linear(self, summaries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The regression's estimate, and the networks' input."""
        scaled = self.scaler(summaries)
        estimate = scaled @ self.coefficients[:-1] + self.coefficients[-1]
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
