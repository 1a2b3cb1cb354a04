"""The latents that best explain some summaries, by Levenberg and Marquardt's method."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._models.model import OFF
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._threads import in_parallel

_AT_ONCE, _ITERATIONS = 16, 12


def optima(
    likelihood: Likelihood, starts: np.ndarray, goals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From each start, the nearest optimum for its goal and the squared distance that is left.

    Additions that are off stay so.
    """
    n, n_latents = starts.shape
    size = n + -n % _AT_ONCE
    arrays = as_rows(starts, N_INPUTS, size), likelihood.goals(goals, size)

    def run(first: int) -> Any:
        return jax.device_get(_optima(likelihood, *(a[first : first + _AT_ONCE] for a in arrays)))

    parts = zip(*in_parallel(run, range(0, size, _AT_ONCE)), strict=True)
    latents, distances = (np.concatenate(part)[:n].astype(float) for part in parts)
    return latents[:, :n_latents], distances


def _optimum(likelihood: Likelihood, start: jax.Array, goal: jax.Array) -> Any:
    def residuals(latent: jax.Array) -> jax.Array:
        misses = (likelihood.means(latent) - goal @ likelihood.blends) / likelihood.variances**0.5
        return jnp.concatenate([misses, latent * (start > OFF), likelihood.wall(latent)[None]])

    def step(carry: Any, _: None) -> tuple[Any, None]:
        latent, damping = carry
        left, slopes = residuals(latent), jax.jacfwd(residuals)(latent)
        factor = jnp.linalg.cholesky(slopes.T @ slopes + damping * jnp.eye(N_INPUTS))
        move = jax.scipy.linalg.cho_solve((factor, True), slopes.T @ left)
        tries = latent - jnp.array([0, 1, 0.4, 0.1])[:, None] * jnp.nan_to_num(move)
        best = jnp.argmin(jnp.sum(jax.vmap(residuals)(tries) ** 2, axis=1))
        return (tries[best], damping * jnp.array([10, 0.25, 1.5, 4])[best]), None

    (latent, _), _ = jax.lax.scan(step, (start, jnp.float32(3)), length=_ITERATIONS)
    return latent, jnp.sum(residuals(latent)[: len(goal)] ** 2)


_optima = jax.jit(jax.vmap(_optimum, (None, 0, 0)))
