"""The synthetic likelihood: Student's law around the emulator, widened by the model's error.

A *state* is a row of a model's latents, padded to N_INPUTS. A *goal* is a row of summaries to
explain, padded likewise.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._posterior.emulator import Emulator, Layout, Mean, Reach
from jaxprot_inference._tuning import TUNING

STIFFNESS = 2.0
# A blend is constant if a feature moves it by so few standard deviations; that is rounding error.
_NARROW, _NEGLIGIBLE = 64, 1e-3
_DISCREPANCIES = np.append(0, np.geomspace(0.03, 300, 200))


class Likelihood(NamedTuple):
    """It works in blends of the summaries whose errors are independent at any discrepancy."""

    mean: Mean  # of the blends
    reach: Reach
    layout: Layout
    blends: np.ndarray  # (summaries, blends)
    sampling: np.ndarray  # each blend's variance,
    misfit: np.ndarray  # and what a discrepancy of 1 adds to that
    n_summaries: float
    discrepancy: float  # the size of the model's error, in sampling standard deviations
    temperature: float

    def at(self, **values: float) -> "Likelihood":
        """With another discrepancy or temperature."""
        single: dict[str, Any] = {name: np.float32(value) for name, value in values.items()}
        return self._replace(**single)

    def goals(self, summaries: np.ndarray, n_rows: int = 1) -> np.ndarray:
        return as_rows(summaries, len(self.blends), n_rows)

    @property
    def variances(self) -> Any:
        return self.sampling + self.discrepancy**2 * self.misfit

    def means(self, states: Any) -> Any:
        return self.mean(self.layout.inputs(states))

    def wall(self, states: Any) -> Any:
        """0 where the emulator was trained, and rising outside."""
        return STIFFNESS * jax.nn.relu(self.reach.beyond(self.layout.inputs(states)))

    def log_density(self, states: Any, blended: Any) -> Any:
        """Of goals that are blended already, before the temperature divides it."""
        freedom = TUNING.degrees_of_freedom
        distance = jnp.sum((self.means(states) - blended) ** 2 / self.variances, axis=-1)
        tail = (freedom + self.n_summaries) * jnp.log1p(distance / freedom)
        return -(tail + self.wall(states) ** 2) / 2

    def __call__(self, states: Any, goals: Any) -> Any:
        """The log likelihood, up to a constant."""
        return self.log_density(states, goals @ self.blends) / self.temperature

    def narrowed(self) -> tuple["Likelihood", Callable[[np.ndarray], np.ndarray]]:
        """The same in fewer blends if it can be, and what turns rows of goals into its own.

        Most blends are the same for any state. One more stands for the whole distance in those.
        """
        scale = np.asarray(self.variances, float) ** -0.5
        slopes = self.mean.coefficients * scale
        sizes, axes = np.linalg.eigh(slopes.T @ slopes)
        if sizes[-_NARROW] > _NEGLIGIBLE**2:
            return self, lambda goals: goals

        def narrow(goals: np.ndarray) -> np.ndarray:
            misses = (goals @ self.blends - self.mean.intercept) * scale @ axes
            fixed = np.linalg.norm(misses[:, : 1 - _NARROW], axis=1)
            return np.column_stack([misses[:, 1 - _NARROW :], fixed]).astype(np.float32)

        zeros = np.zeros(_NARROW, np.float32)
        coefficients = np.pad(slopes @ axes[:, 1 - _NARROW :], ((0, 0), (0, 1))).astype(np.float32)
        return self._replace(
            mean=self.mean._replace(coefficients=coefficients, intercept=zeros),
            blends=np.diag(zeros + 1),
            sampling=zeros + 1,
            misfit=zeros,
        ), narrow

    def least_discrepancy(self, states: np.ndarray, goal: np.ndarray) -> float:
        """That at which most of these states miss the goal by no more than chance would."""
        squares = (np.asarray(_means(self, states)) - self.goals(goal) @ self.blends) ** 2
        precisions = 1 / (self.sampling + _DISCREPANCIES[:, None] ** 2 * self.misfit)
        typical = np.median(squares @ precisions.T, axis=0) <= self.n_summaries
        return float(_DISCREPANCIES[np.argmax(typical) if typical.any() else -1])

    def model_errors(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """Draws of how the discrepancy may move the summaries."""
        errors = rng.standard_normal((n, len(self.misfit))) * np.sqrt(self.misfit)
        return self.discrepancy * errors @ np.linalg.pinv(self.blends.astype(float))


_means = jax.jit(Likelihood.means)


def likelihood_of(
    emulator: Emulator,
    layout: Layout,
    used: np.ndarray | None = None,
    covariance: np.ndarray | None = None,
    given: np.ndarray | None = None,
) -> Likelihood:
    """Of the `used` summaries, a mask over all, with their `covariance`; by default the emulator's.

    Half of the model's error is shaped like sampling error, which widens every interval. Half is
    independent, which keeps a fit from resting on fine relations between summaries.
    With a mask of others that are `given`, the likelihood is conditional on their values.
    """
    used = emulator.informative if used is None else used
    covariance = emulator.covariance_of(used) if covariance is None else covariance
    if given is not None:
        shared = emulator.covariance[np.ix_(given[emulator.usable], used[emulator.usable])]
        slopes = np.linalg.solve(emulator.covariance_of(given), shared)
        covariance = covariance - shared.T @ slopes
    errors, n = np.sqrt(np.diag(covariance)), len(covariance)
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    blends = np.zeros((len(used), len(used)))
    blends[np.flatnonzero(used), :n] = axes / errors[:, None]
    if given is not None:
        blends[given] = -slopes @ blends[used]
    mean = emulator.mean._replace(
        coefficients=emulator.mean.coefficients @ blends, intercept=emulator.mean.intercept @ blends
    )
    sampling = np.pad(variances, (0, len(used) - n), constant_values=1)
    misfit = np.pad((variances + 1) / 2, (0, len(used) - n))
    found = Likelihood(mean, emulator.reach, layout, blends, sampling, misfit, n, 0.0, 1.0)
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), found)


def misfit_covariance(sampling: np.ndarray) -> np.ndarray:
    """What a discrepancy of 1 adds to this covariance, as `likelihood_of` has it in its blends."""
    return (sampling + np.diag(np.diag(sampling))) / 2


def as_rows(array: np.ndarray, width: int, n_rows: int) -> np.ndarray:
    """Padded with zeros to a width, and with copies to a number of rows."""
    rows = np.resize(np.nan_to_num(np.atleast_2d(array)), (n_rows, array.shape[-1]))
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1]))).astype(np.float32)
