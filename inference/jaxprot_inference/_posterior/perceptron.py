"""Small perceptrons, whose last hidden layers are the emulator's features."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxprot_inference._batches import room_for
from jaxprot_inference._threads import in_parallel

# Each layer's weight (inputs, outputs) and then its bias.
Weights = list[np.ndarray]

WIDTH = 96
_MEMBERS = 2
_BATCH, _STEPS_PER_CALL, _USUAL_ROWS = 64, 100, 8192
_OPTIMISER = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam(b2=0.99))
_RATE, _DECAY = 6e-3, 0.3


def hidden(weights: Any, inputs: Any) -> Any:
    for weight, bias in zip(weights[:4:2], weights[1:4:2], strict=True):
        inputs = jax.nn.silu(inputs @ weight + bias)
    return inputs


def _loss(weights: Any, rows: jax.Array, *tables: jax.Array) -> jax.Array:
    inputs, targets, precision = (each.at[rows].get(mode="promise_in_bounds") for each in tables)
    misses = hidden(weights, inputs) @ weights[4] + weights[5] - targets
    # A set with a burst of speed is far off in many summaries at once, and must not dominate.
    return jnp.mean(jnp.log(0.03 + precision * jnp.mean(misses**2, axis=1)))


@functools.partial(jax.jit, static_argnums=(0, 1))
def descend(
    loss: Callable, decay: float, state: Any, rates: jax.Array, batches: Any, *rest: Any
) -> Any:
    """A step of AdamW for each rate and batch. The state is the weights, and their `start`."""

    def step(state: Any, given: Any) -> tuple[Any, None]:
        (weights, optimiser), (rate, batch) = state, given
        updates, optimiser = _OPTIMISER.update(jax.grad(loss)(weights, *batch, *rest), optimiser)
        weights = jax.tree.map(lambda w, u: w - rate * (u + decay * w), weights, updates)
        return (weights, optimiser), None

    return jax.lax.scan(step, state, (rates, batches))[0]


def train(
    rng: np.random.Generator,
    inputs: np.ndarray,
    targets: np.ndarray,
    precision: np.ndarray,
    n_steps: int,
) -> list[Weights]:
    """The hidden layers of each member, trained to give the targets."""
    n_rows = room_for(len(inputs), _USUAL_ROWS)
    tables = [
        np.resize(a.astype(np.float32), (n_rows, *a.shape[1:]))
        for a in (inputs, targets, precision)
    ]
    tables = jax.device_put(tables)
    n_calls = -(-n_steps // _STEPS_PER_CALL)
    progress = np.linspace(0, 1, n_calls * _STEPS_PER_CALL, dtype=np.float32).reshape(n_calls, -1)
    n_varying = max(1, int(np.sum(inputs.std(axis=0) > 0.1)))

    def train_one(rng: np.random.Generator) -> Weights:
        weights = []
        sizes = [inputs.shape[1], WIDTH, WIDTH, targets.shape[1]]
        for spread, shape in zip(
            (n_varying**-0.5, WIDTH**-0.5, 0.005), itertools.pairwise(sizes), strict=True
        ):
            weights += [rng.normal(0, 0.7 * spread, shape), np.zeros(shape[1])]
        weights = [array.astype(np.float32) for array in weights]
        state = jax.device_put((weights, start(weights)))
        for done in progress:
            rows = rng.integers(len(inputs), size=(_STEPS_PER_CALL, _BATCH), dtype=np.uint32)
            rates = _RATE * np.minimum(1, np.minimum(0.1 + 20 * done, 1.5 * (1 - done)))
            state = descend(_loss, _DECAY, state, rates, [rows], *tables)
        return jax.device_get(state[0][:4])

    return in_parallel(train_one, rng.spawn(_MEMBERS))


start = jax.jit(_OPTIMISER.init)
