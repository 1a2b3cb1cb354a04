"""The latents that best explain some summaries, by Levenberg and Marquardt's method."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS
from jaxprot_inference._posterior.surface import Surface, as_rows
from jaxprot_inference._threads import in_parallel

_AT_ONCE, _ITERATIONS = 16, 16


class Optima(NamedTuple):
    latents: np.ndarray
    distances: np.ndarray  # squared, between the emulator and the goal
    costs: np.ndarray  # those with the prior's and the wall's squares added


def optima(
    surface: Surface, starts: np.ndarray, goals: np.ndarray, weights: np.ndarray | None = None
) -> Optima:
    """From each start to the nearest optimum for its goal; `weights` multiply its misses."""
    n, n_latents = starts.shape
    weights = np.ones(N_OUTPUTS) if weights is None else weights
    size = n + -n % _AT_ONCE
    arrays = (
        as_rows(starts, N_INPUTS, size),
        *(as_rows(a, N_OUTPUTS, size) for a in (goals, weights)),
    )

    def run(first: int) -> Any:
        return jax.device_get(_optima(surface, *(a[first : first + _AT_ONCE] for a in arrays)))

    parts = zip(*in_parallel(run, range(0, size, _AT_ONCE)), strict=True)
    latents, distances, costs = (np.concatenate(part)[:n].astype(float) for part in parts)
    return Optima(latents[:, :n_latents], distances, costs)


def _optimum(surface: Surface, start: jax.Array, goal: jax.Array, weights: jax.Array) -> Any:
    def residuals(latent: jax.Array) -> jax.Array:
        misses = surface.misses(latent, goal) * weights
        return jnp.concatenate([misses, surface.white(latent), surface.wall(latent)[None]])

    def step(carry: Any, _: None) -> tuple[Any, None]:
        latent, damping = carry
        left, slopes = residuals(latent), jax.jacfwd(residuals)(latent)
        factor = jnp.linalg.cholesky(slopes.T @ slopes + damping * jnp.eye(N_INPUTS))
        move = jax.scipy.linalg.cho_solve((factor, True), slopes.T @ left)
        tries = latent - jnp.array([0, 1, 0.4, 0.1])[:, None] * jnp.nan_to_num(move)
        best = jnp.argmin(jnp.sum(jax.vmap(residuals)(tries) ** 2, axis=1))
        return (tries[best], damping * jnp.array([10, 0.25, 1.5, 4])[best]), None

    (latent, _), _ = jax.lax.scan(step, (start, jnp.float32(3)), length=_ITERATIONS)
    left = residuals(latent)
    return latent, jnp.sum(left[:N_OUTPUTS] ** 2), jnp.sum(left**2)


_optima = jax.jit(jax.vmap(_optimum, (None, 0, 0, 0)))
