"""Small ensembles of perceptrons."""

from typing import Any

import jax
import numpy as np

# Each layer's weight then bias, with the ensemble's members along the first axis.
Weights = list[np.ndarray]


def forward(member: list[Any], features: Any) -> Any:
    """One member's output for one example."""
    for weight, bias in zip(member[:-2:2], member[1:-2:2], strict=True):
        features = jax.nn.silu(weight @ features + bias)
    return member[-2] @ features + member[-1]


_forward_all = jax.jit(jax.vmap(jax.vmap(forward, (0, None)), (None, 0)))


def predict(weights: Weights, features: np.ndarray) -> np.ndarray:
    """Outputs (examples, members, outputs)."""
    return np.asarray(_forward_all(weights, features.astype(np.float32)), float)
