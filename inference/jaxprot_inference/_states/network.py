"""A small network that gives each point's state from its surroundings."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxprot_inference._posterior.perceptron import WIDTH, Weights, descend, hidden, start
from jaxprot_inference._states.examples import Truths
from jaxprot_inference._states.surroundings import Surroundings

_BATCH, _STEPS_PER_CALL, _CALLS = 256, 100, 50
_RATE, _DECAY = 3e-3, 0.1


class Guess(NamedTuple):
    """For each point."""

    velocity: Any  # (points, 2)
    log_error: Any  # of each coordinate of that
    polarised: Any  # log odds
    wrong_link: Any


def guessed(weights: Any, around: Surroundings) -> Guess:
    outputs = hidden(weights, around.features) @ weights[4] + weights[5]
    velocity = around.guess + jnp.einsum("pv,pvx->px", outputs[:, 3:] / 4, around.vectors)
    return Guess(velocity, outputs[:, 0] + jnp.log(around.size), outputs[:, 1], outputs[:, 2])


def _loss(weights: Any, around: Surroundings, truths: Truths, linked: jax.Array) -> jax.Array:
    """Minus the log probability of the truths, so that what is learned is calibrated."""
    guess, surprise = guessed(weights, around), optax.sigmoid_binary_cross_entropy
    # An immobile object's velocity is known exactly, which would be rewarded without limit.
    variances = jnp.exp(2 * guess.log_error) + 1e-4
    misses = jnp.sum((guess.velocity - truths.velocity) ** 2, axis=1) / (2 * variances)
    events = surprise(guess.polarised, truths.polarised)
    events += linked * surprise(guess.wrong_link, truths.wrong_link)
    return jnp.mean(misses + jnp.log(variances) + 4 * events)


def trained(
    rng: np.random.Generator, around: Surroundings, truths: Truths, linked: np.ndarray
) -> Weights:
    sizes = [around.features.shape[1], WIDTH, WIDTH, 3 + around.vectors.shape[1]]
    weights = []
    for spread, shape in zip((0.5, 1, 0.02), itertools.pairwise(sizes), strict=True):
        weights += [rng.normal(0, spread / shape[0] ** 0.5, shape), np.zeros(shape[1])]
    weights[-1][1:3] = np.log(
        [truths.polarised.mean() + 1e-5, truths.wrong_link[linked].mean() + 1e-5]
    )
    pairs = np.column_stack([truths.velocity.real, truths.velocity.imag])
    weights, *arrays = jax.tree.map(
        lambda each: each.astype(np.float32, copy=False),
        (weights, around, truths._replace(velocity=pairs), linked),
    )
    state = jax.device_put((weights, start(weights)))
    for done in np.linspace(0, 1, _CALLS * _STEPS_PER_CALL, dtype=np.float32).reshape(_CALLS, -1):
        rows = rng.integers(len(linked), size=(_STEPS_PER_CALL, _BATCH))
        rates = _RATE * np.minimum(0.1 + 20 * done, 1 - done)
        state = descend(
            _loss, _DECAY, state, rates, jax.tree.map(lambda each, rows=rows: each[rows], arrays)
        )
    return jax.device_get(state[0])
