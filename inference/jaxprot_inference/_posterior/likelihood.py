"""The synthetic likelihood: Student's law around the emulator, with a discrepancy that is sampled.

A *state* is a row of N_INPUTS numbers: a model's latents, padding, and last the discrepancy's
latent. A *goal* is a row of summaries to explain, padded to N_OUTPUTS.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS, Emulator, Layout, Mean, Reach
from jaxprot_inference._tuning import TUNING

_STIFFNESS = 2.0


class Likelihood(NamedTuple):
    """It works in blends of the summaries whose errors are independent at any discrepancy."""

    mean: Mean  # of the blends
    reach: Reach
    layout: Layout
    blends: np.ndarray  # (summaries, blends)
    sampling: np.ndarray  # each blend's variance,
    misfit: np.ndarray  # and what a discrepancy of 1 adds to that
    n_summaries: float
    temperature: float

    def at(self, temperature: float) -> "Likelihood":
        return self._replace(temperature=np.float32(temperature))  # type: ignore[arg-type]

    def means(self, states: Any) -> Any:
        return self.mean(self.layout.inputs(states))

    def variances(self, states: Any) -> Any:
        return self.sampling + discrepancy(states)[..., None] ** 2 * self.misfit

    def wall(self, states: Any) -> Any:
        """0 where the emulator was trained, and rising outside."""
        return _STIFFNESS * jax.nn.relu(self.reach.beyond(self.layout.inputs(states)))

    def log_density(self, states: Any, blended: Any) -> Any:
        """Of goals that are blended already, before the temperature divides it."""
        freedom, variances = TUNING.degrees_of_freedom, self.variances(states)
        distance = jnp.sum((self.means(states) - blended) ** 2 / variances, axis=-1)
        volume = jnp.sum(jnp.log(variances / self.sampling), axis=-1)
        tail = (freedom + self.n_summaries) * jnp.log1p(distance / freedom)
        return -(tail + volume + self.wall(states) ** 2) / 2

    def __call__(self, states: Any, goals: Any) -> Any:
        """The log likelihood, up to a constant."""
        return self.log_density(states, goals @ self.blends) / self.temperature

    def tails(self, states: np.ndarray, goal: np.ndarray) -> np.ndarray:
        """For each state, the factor by which Student's law scales the errors for its misses."""
        misses = np.asarray(self.means(states)) - as_rows(goal, N_OUTPUTS, 1) @ self.blends
        distance = np.sum(misses**2 / self.variances(states), axis=1) + TUNING.degrees_of_freedom
        return np.sqrt(distance / (TUNING.degrees_of_freedom + self.n_summaries))

    def model_errors(self, rng: np.random.Generator, states: np.ndarray) -> np.ndarray:
        """For each state, a draw of how its discrepancy moves the summaries."""
        errors = rng.standard_normal((len(states), N_OUTPUTS)) * np.sqrt(self.misfit)
        return discrepancy(states)[:, None] * errors @ np.linalg.pinv(self.blends.astype(float))


def likelihood_of(
    emulator: Emulator,
    layout: Layout,
    used: np.ndarray | None = None,
    covariance: np.ndarray | None = None,
) -> Likelihood:
    """Of the `used` summaries, a mask over all, with their `covariance`; by default the emulator's.

    Half of the model's error is shaped like sampling error, which widens every interval. Half is
    independent, which keeps a fit from resting on fine relations between summaries.
    """
    used = emulator.informative if used is None else used
    covariance = emulator.covariance_of(used) if covariance is None else covariance
    errors, n = np.sqrt(np.diag(covariance)), len(covariance)
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    blends = np.zeros((N_OUTPUTS, N_OUTPUTS))
    blends[np.flatnonzero(used), :n] = axes / errors[:, None]
    mean = emulator.mean._replace(
        coefficients=emulator.mean.coefficients @ blends, intercept=emulator.mean.intercept @ blends
    )
    sampling = np.pad(variances, (0, N_OUTPUTS - n), constant_values=1)
    misfit = np.pad((variances + 1) / 2, (0, N_OUTPUTS - n))
    found = Likelihood(mean, emulator.reach, layout, blends, sampling, misfit, n, 1.0)
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), found)


def discrepancy(states: Any) -> Any:
    """The size of the model's error, in sampling standard deviations."""
    xp = states.__array_namespace__()
    return TUNING.usual_discrepancy * xp.exp(TUNING.discrepancy_spread * states[..., -1])


def as_states(latents: np.ndarray, discrepancies: Any = 0.0) -> np.ndarray:
    """`discrepancies` are latents too."""
    states = as_rows(latents, N_INPUTS, len(latents))
    states[:, -1] = discrepancies
    return states


def as_rows(array: np.ndarray, width: int, n_rows: int) -> np.ndarray:
    """Padded with zeros to a width, and with copies to a number of rows."""
    rows = np.resize(np.nan_to_num(np.atleast_2d(array)), (n_rows, array.shape[-1]))
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1]))).astype(np.float32)
