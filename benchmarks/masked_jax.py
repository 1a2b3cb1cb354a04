"""The direct method on a masked array in plain JAX: a peer that the engine is timed against.

Every slot's rate is worked out at each event, and a batch of cells runs in lockstep. Unit vectors
are cached, and batches run on all cores.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import i0e

SLOTS, BATCH = 384, 64
# Mutants' turns come from a table of quantiles, since a rejection loop is slow in a batch.
_QUANTILES = 2048


def _one_cell(key: jax.Array, params: jax.Array, burn_in: jax.Array, times: jax.Array) -> Any:
    creation, death, reproduction, alpha, mu, k, friction, kappa_max, carrying = params
    circle = jnp.linspace(-jnp.pi, jnp.pi, _QUANTILES + 1)
    mass = jnp.cumsum(jnp.exp(k * (jnp.cos(circle[1:] - jnp.pi / _QUANTILES) - 1)))
    mass = jnp.append(0.0, mass / mass[-1])

    def step(state: Any) -> Any:
        key, t, position, vectors, alive, frame, events, frames = state
        key, draw = jax.random.split(key)
        u = jax.random.uniform(draw, (5,), minval=1e-9)
        n, force = alive.sum(), jnp.sum(vectors, where=alive)
        kappa = kappa_max * jnp.tanh(alpha * abs(force) / friction)
        heading = force / jnp.maximum(abs(force), 1e-9)
        room = jnp.maximum(0, 1 - n / carrying)
        shape = jnp.exp(kappa * (vectors.real * heading.real + vectors.imag * heading.imag - 1))
        rates = alive * (death + room * reproduction * shape / (2 * jnp.pi * i0e(kappa)))
        stacked = jnp.cumsum(rates)
        total = stacked[-1] + room * creation
        wait, left = -jnp.log(u[0]) / total, times[jnp.minimum(frame, len(times) - 1)] - t
        running = frame < len(times)
        happens, wait = running & (wait < left), jnp.minimum(wait, left)
        position += force / friction * wait
        entry = jnp.stack([position, force / friction, n])
        frames = frames.at[jnp.where(happens, len(times), frame)].set(entry)

        slot = jnp.sum(stacked <= u[1] * total)
        dies = (slot < SLOTS) & (u[2] * rates[slot] < death)
        turn = jnp.where(u[3] < mu, jnp.interp(u[4], mass, circle), 0)
        turn, parent = jnp.where(slot < SLOTS, turn, 2 * jnp.pi * u[4]), vectors[slot]
        born = jnp.where(slot < SLOTS, parent, 1) * jnp.exp(1j * turn)
        changed = happens & (jnp.arange(SLOTS) == jnp.where(dies, slot, jnp.argmin(alive)))
        vectors, alive = jnp.where(changed, born, vectors), jnp.where(changed, ~dies, alive)
        events = jnp.where((n == SLOTS) | (events < 0), -1, events + happens)
        return key, t + wait, position, vectors, alive, frame + (running & ~happens), events, frames

    vectors, frames = jnp.ones(SLOTS, complex), jnp.zeros((len(times) + 1, 3), complex)
    return step, (key, -burn_in, 0j, vectors, jnp.zeros(SLOTS, bool), 0, 0, frames)


@jax.jit
def _batch(keys: jax.Array, params: jax.Array, burn_in: jax.Array, times: jax.Array) -> Any:
    # The loop is outside `vmap`, which would otherwise copy every cell's frames at each step.
    def each(function: Any, *states: Any) -> Any:
        return jax.vmap(lambda k, p, b, *s: function(_one_cell(k, p, b, times), *s))(
            keys, params, burn_in, *states
        )

    final = jax.lax.while_loop(
        lambda states: jnp.any(states[5] < len(times)),
        lambda states: each(lambda cell, state: cell[0](state), states),
        each(lambda cell: cell[1]),
    )
    pairs = jnp.stack([final[7].real, final[7].imag], axis=-1)[:, :-1]
    return pairs[:, :, 0], pairs[:, :, 1], pairs[:, :, 2, 0].astype(int), final[6]


def simulate(
    seed: int, params: np.ndarray, burn_in: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, ...]:
    """As `numba_direct.simulate`."""
    keys, size = jax.random.split(jax.random.key(seed), len(params)), min(BATCH, len(params))

    def run(first: int) -> Any:
        cells = np.minimum(np.arange(first, first + size), len(params) - 1)
        return jax.device_get(_batch(keys[cells], params[cells], burn_in[cells], times))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        parts = list(pool.map(run, range(0, len(params), size)))
    return tuple(np.concatenate(each)[: len(params)] for each in zip(*parts, strict=True))
