"""Draws from a posterior, by Hamiltonian Monte Carlo with many short chains side by side."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS
from jaxprot_inference._posterior.surface import Surface, as_rows, narrowed
from jaxprot_inference._threads import in_parallel

CHAINS = 128
_MOST_LEAPS, _MOVES = 10, 5
# In the posterior's standard deviations. A much longer path would only come back on itself.
_LONGEST_STEP, _PATH = 0.5, 2.4
_ACCEPTANCE = 0.7


def sample(
    rng: np.random.Generator,
    surface: Surface,
    starts: np.ndarray,
    goals: np.ndarray,
    n_warm: int,
    n_kept: int,
    shape: np.ndarray | None = None,
    again: bool = False,
) -> np.ndarray:
    """Draws (moves, chains, latents), one chain from each start.

    Args:
        goals: one row of summaries for all chains, or one for each.
        n_warm: the moves that are spent on finding the posterior and the size of a step.
        shape: a covariance to scale the steps by. Without it all chains must have one goal: then
            they give it themselves, and any that are left far behind join the others.
        again: whether the kept moves begin at the starts once more.
    """
    n, n_latents = starts.shape
    size = n + -n % CHAINS
    latents = as_rows(starts, N_INPUTS, size)
    surface, goals = narrowed(surface, as_rows(goals, N_OUTPUTS, size))
    surface = jax.device_put(surface)
    steps, kept = np.full(size, 0.1, np.float32), []
    colouring = _colouring(np.cov(starts.T) if shape is None else shape)

    def run(rows: np.ndarray) -> Any:
        arrays = latents[rows], goals[rows], steps[rows], kicks[:, rows], chances[:, :, rows]
        return jax.device_get(_moves(surface, colouring, np.float32(warming), *arrays))

    for done in range(0, n_warm + n_kept, _MOVES):
        warming = done < n_warm
        if again and done == n_warm:
            latents = as_rows(starts, N_INPUTS, size)
        kicks = rng.standard_normal((_MOVES, size, N_INPUTS), np.float32)
        kicks[..., n_latents:] = 0
        chances = rng.random((_MOVES, 2, size), np.float32)
        parts = in_parallel(run, np.arange(size).reshape(-1, CHAINS))
        path, costs, steps = (
            np.concatenate(each, axis=min(each[0].ndim - 1, 1)) for each in zip(*parts, strict=True)
        )
        latents = path[-1].copy()
        if not warming:
            kept.append(path)
        elif shape is None and done + _MOVES < n_warm:
            behind = ~(costs < np.quantile(costs, 0.25) + 6 + 2.5 * np.sqrt(n_latents))
            others = rng.choice(np.flatnonzero(~behind), behind.sum())
            latents[behind], steps[behind] = latents[others], steps[others]
            colouring = _colouring(np.cov(path[-2:, ~behind, :n_latents].reshape(-1, n_latents).T))
    return np.concatenate(kept)[:, :n, :n_latents].astype(float)


def _colouring(covariance: np.ndarray) -> np.ndarray:
    covariance = np.atleast_2d(covariance)
    variances, axes = np.linalg.eigh(covariance)
    matrix = np.zeros((N_INPUTS, N_INPUTS), np.float32)
    matrix[: len(axes), : len(axes)] = axes * np.sqrt(np.maximum(variances, 1e-10)) @ axes.T
    return matrix


@jax.jit
def _moves(
    surface: Surface,
    colouring: jax.Array,
    warming: jax.Array,
    latents: jax.Array,
    goals: jax.Array,
    steps: jax.Array,
    kicks: jax.Array,
    chances: jax.Array,
) -> Any:
    def evaluated(latents: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        costs, pull_back = jax.vjp(lambda each: surface.cost(each, goals), latents)
        return latents, costs, pull_back(jnp.ones_like(costs))[0] @ colouring

    def move(carry: Any, random: Any) -> tuple[Any, jax.Array]:
        (start, steps), (kick, (jitter, chance)) = carry, random
        step = (steps * (0.5 + jitter))[:, None]
        n_leaps = jnp.minimum(jnp.ceil(_PATH / steps.mean()), _MOST_LEAPS).astype(int)

        def leap(_: int, state: Any) -> Any:
            (latents, _, slopes), momentum = state
            momentum = momentum - step / 2 * slopes
            point = evaluated(latents + (step * momentum) @ colouring)
            return point, momentum - step / 2 * point[2]

        end, momentum = jax.lax.fori_loop(0, n_leaps, leap, (start, kick))
        gain = start[1] - end[1] + jnp.sum(kick**2 - momentum**2, axis=1) / 2
        odds = jnp.nan_to_num(jnp.exp(jnp.minimum(gain, 0)))
        now = jax.tree.map(lambda new, old: jnp.where(chance < odds, new.T, old.T).T, end, start)
        steps = jnp.minimum(steps * jnp.exp(0.7 * warming * (odds - _ACCEPTANCE)), _LONGEST_STEP)
        return (now, steps), now[0]

    (last, steps), path = jax.lax.scan(move, (evaluated(latents), steps), (kicks, chances))
    return path, last[1], steps
