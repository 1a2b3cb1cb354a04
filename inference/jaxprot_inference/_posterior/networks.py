"""Small ensembles of perceptrons, and their training."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxprot_inference._threads import in_parallel

# Each layer's weight then bias, with the ensemble's members along the first axis.
Weights = list[np.ndarray]
# The loss of one example, from the network's output and the example's target.
Loss = Callable[[jax.Array, jax.Array], jax.Array]

_WIDTH, _DEPTH = 96, 2
_BATCH = 128
_STEPS_PER_CHECK = 40
_MOST_STEPS = 4000
_ROWS = 512
_PATIENCE = 8
_OPTIMISER = optax.chain(
    optax.clip_by_global_norm(3.0), optax.inject_hyperparams(optax.adamw)(1e-3, weight_decay=0.1)
)


def _layers(mlp: eqx.nn.MLP) -> list[Any]:
    return [array for layer in mlp.layers for array in (layer.weight, layer.bias)]


def forward(member: list[Any], features: jax.Array) -> jax.Array:
    """One member's output for one example."""
    sizes = (features.size, member[-1].size, member[1].size, len(member) // 2 - 1)
    skeleton = eqx.filter_eval_shape(eqx.nn.MLP, *sizes, jax.nn.silu, key=jax.random.key(0))
    return eqx.tree_at(_layers, skeleton, list(member))(features)


_forward_all = jax.jit(jax.vmap(jax.vmap(forward, (0, None)), (None, 0)))


def predict(weights: Weights, features: np.ndarray) -> np.ndarray:
    """Outputs (examples, members, outputs), in blocks of one shape that compile once."""
    padded = np.pad(features.astype(np.float32), ((0, -len(features) % _ROWS), (0, 0)))
    blocks = [_forward_all(weights, block) for block in np.split(padded, len(padded) // _ROWS)]
    return np.concatenate(jax.device_get(blocks))[: len(features)].astype(float)


def _initial(rng: np.random.Generator, n_in: int, n_out: int) -> Weights:
    sizes = [n_in, *[_WIDTH] * _DEPTH, n_out]
    weights = []
    for layer, (before, after) in enumerate(itertools.pairwise(sizes)):
        # Outputs start near 0, where each network reproduces the linear fit that it corrects.
        spread = (0.05 if layer == _DEPTH else 1.0) / np.sqrt(before)
        weights += [rng.normal(0, spread, (after, before)), np.zeros(after)]
    return [array.astype(np.float32) for array in weights]


def _mean_loss(loss: Loss, member: list[Any], features: jax.Array, targets: jax.Array) -> jax.Array:
    return jnp.mean(jax.vmap(loss)(jax.vmap(forward, (None, 0))(member, features), targets))


@functools.partial(jax.jit, static_argnums=0)
def _descend(loss: Loss, state: Any, rate: float, batches: Any, held_out: Any) -> Any:
    """Some steps for one member, then the held-out loss of its running average."""

    def step(state: Any, batch: Any) -> tuple[Any, None]:
        member, average, optimiser = state
        gradient = jax.grad(functools.partial(_mean_loss, loss))(member, *batch)
        optimiser = optax.tree_utils.tree_set(optimiser, learning_rate=jnp.float32(rate))
        updates, optimiser = _OPTIMISER.update(gradient, optimiser, member)
        member = optax.apply_updates(member, updates)
        return (member, optax.incremental_update(member, average, 0.03), optimiser), None

    state, _ = jax.lax.scan(step, state, batches)
    return state, _mean_loss(loss, state[1], *held_out)


def train(
    rng: np.random.Generator,
    loss: Loss,
    features: np.ndarray,
    targets: np.ndarray,
    n_out: int,
    n_members: int,
) -> Weights:
    """Train each member until its loss stops falling on examples that it alone has not seen.

    Features and targets have axes (copies, examples, values); copies differ by their noise.
    """
    n_copies, n_examples, _ = features.shape
    arrays = features.astype(np.float32), targets.astype(np.float32)

    def drawn(rng: np.random.Generator, rows: np.ndarray) -> list[np.ndarray]:
        copies = rng.integers(n_copies, size=rows.shape)
        return [array[copies, rows] for array in arrays]

    def train_one(rng: np.random.Generator) -> Weights:
        order = rng.permutation(n_examples)
        spare, used = np.split(order, [min(_ROWS, n_examples // 8)])
        held_out = drawn(rng, np.resize(spare, _ROWS))
        member = _initial(rng, features.shape[2], n_out)
        state = jax.device_put((member, member, _start(member)))
        best, lowest, waited = member, np.inf, 0
        n_checks = _MOST_STEPS // _STEPS_PER_CHECK
        for check in range(n_checks):
            batches = drawn(rng, rng.choice(used, (_STEPS_PER_CHECK, _BATCH)))
            rate = 4e-3 * min(1, 2 * (1 - check / n_checks))
            state, value = _descend(loss, state, rate, batches, held_out)
            waited += 1
            if value < lowest:
                best, lowest, waited = jax.device_get(state[1]), float(value), 0
            if waited > _PATIENCE:
                break
        return best

    members = in_parallel(train_one, rng.spawn(n_members))
    return [np.stack(arrays) for arrays in zip(*members, strict=True)]


_start = jax.jit(_OPTIMISER.init)
