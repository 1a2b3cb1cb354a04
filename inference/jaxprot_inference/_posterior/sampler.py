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
    steps = np.full(size, 0.1, np.float32)
    colouring = _colouring(np.cov(starts.T) if shape is None else shape)

    def moved(n_moves: int, warming: bool) -> list[np.ndarray]:
        """The path, and the last costs and steps; the host waits once for each block of chains."""
        kicks = rng.standard_normal((-(-n_moves // _MOVES), _MOVES, size, n_latents), np.float32)
        chances = rng.random((len(kicks), _MOVES, 2, size), np.float32)

        def run(rows: np.ndarray) -> Any:
            at, own, paths = latents[rows], steps[rows], []
            for kick, chance in zip(kicks[:, :, rows], chances[..., rows], strict=True):
                random = np.pad(kick, ((0, 0), (0, 0), (0, N_INPUTS - n_latents))), chance
                path, at, costs, own = _moves(
                    surface, colouring, np.float32(warming), at, goals[rows], own, *random
                )
                paths.append(path)
            paths, costs, own = jax.device_get((paths, costs, own))
            return np.concatenate(paths), costs, own

        paths, *ends = zip(*in_parallel(run, np.arange(size).reshape(-1, CHAINS)), strict=True)
        return [np.concatenate(paths, axis=1), *map(np.concatenate, ends)]

    stretch = _MOVES if shape is None else max(n_warm, 1)
    for done in range(0, n_warm, stretch):
        path, costs, steps = moved(stretch, warming=True)
        latents = path[-1].copy()
        if done + stretch < n_warm:
            behind = ~(costs < np.quantile(costs, 0.25) + 6 + 2.5 * np.sqrt(n_latents))
            others = rng.choice(np.flatnonzero(~behind), behind.sum())
            latents[behind], steps[behind] = latents[others], steps[others]
            colouring = _colouring(np.cov(path[-2:, ~behind, :n_latents].reshape(-1, n_latents).T))
    if again:
        latents = as_rows(starts, N_INPUTS, size)
    return moved(n_kept, warming=False)[0][:, :n, :n_latents].astype(float)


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
    return path, last[0], last[1], steps
