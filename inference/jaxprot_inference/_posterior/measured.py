"""The likelihood of measured filopodia, which chains add to that of the tracks.

Its *goal* is one row: the filopodia's summaries, padded to N_OUTPUTS, and then their lifetimes'
groups, end to end. The last of the padding holds the number of cells that were followed.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._models.joint_prior import Prior
from jaxprot_inference._models.priors import KNOTS
from jaxprot_inference._posterior import lifetimes
from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS, Layout
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows

N_FOLLOWED = N_OUTPUTS - 1
_ROWS = 512


class Tabled(NamedTuple):
    """One parameter as a function of a state, which a compiled move can take as data."""

    place: np.ndarray
    table: np.ndarray  # at KNOTS

    def __call__(self, states: Any) -> Any:
        where = (states[..., self.place] - KNOTS[0]) / (KNOTS[1] - KNOTS[0])
        where = jnp.clip(where, 0, len(KNOTS) - 1.001)
        below, table = where.astype(int), jnp.asarray(self.table)
        return table[below] + (where - below) * (table[below + 1] - table[below])


def tabled(prior: Prior, name: str, scale: Any = np.asarray) -> Tabled:
    """Of one that is no multiple of another. A prior that may be off starts at 0 anyway."""
    place = prior.names.index(name) if name in prior.names else 0
    values = prior.quantiles[place] if name in prior.names else prior.fixed[name] + 0 * KNOTS
    return Tabled(np.asarray(place, np.int32), scale(values).astype(np.float32))


class MeasuredLikelihood(NamedTuple):
    summaries: Likelihood | None  # of counts, births and angles
    log_death_rate: Tabled
    rate_variation: Tabled
    temperature: np.float32
    # The mean slope of a followed cell's log likelihood at the true log death rate; see `slopes`.
    bias: np.float32 = np.float32(0)

    def log_density(self, states: Any, goals: Any) -> Any:
        """Before the temperature divides it. The summaries have one of their own too."""
        log_rate = self.log_death_rate(states)
        total = lifetimes.log_likelihood(log_rate, self.rate_variation(states), _groups(goals))
        total -= self.bias * goals[..., N_FOLLOWED] * log_rate
        if self.summaries is None:
            return total
        return total + self.summaries(states, goals[..., :N_OUTPUTS])


def _groups(goals: Any) -> Any:
    return goals[..., N_OUTPUTS:].reshape(*goals.shape[:-1], -1, 4)


@jax.jit
def slopes(likelihood: MeasuredLikelihood, truths: jax.Array, goals: jax.Array) -> jax.Array:
    """Of each set's lifetimes' log likelihood in the log death rate, at its truth.

    They should be 0 on average. But among cells that are followed alike, a fast one has more
    deaths and so more weight, which raises the rate by about one part in a cell's deaths.
    """
    variation, groups = likelihood.rate_variation(truths), _groups(goals)
    slope = jax.grad(lambda rates: lifetimes.log_likelihood(rates, variation, groups).sum())
    return slope(likelihood.log_death_rate(truths))


class Measured(NamedTuple):
    """One dish's."""

    likelihood: MeasuredLikelihood
    goal: np.ndarray

    def at(self, temperature: float) -> "Measured":
        return self._replace(
            likelihood=self.likelihood._replace(temperature=np.float32(temperature))
        )


def log_densities(measured: Measured, states: np.ndarray) -> np.ndarray:
    """For any number of states, with one compilation."""
    rows = as_rows(states, N_INPUTS, len(states) + -len(states) % _ROWS)
    goal = measured.goal[None].astype(np.float32)
    parts = [
        _log_density(measured.likelihood, part, goal) for part in np.split(rows, len(rows) // _ROWS)
    ]
    return np.concatenate(parts, dtype=float)[: len(states)]


_log_density = jax.jit(MeasuredLikelihood.log_density)


class NoTracks(NamedTuple):
    """In place of the tracks' likelihood, for filopodia alone."""

    layout: Layout
    temperature: np.float32 = np.float32(1)

    @property
    def blends(self) -> np.ndarray:
        return np.zeros((N_OUTPUTS, 1), np.float32)

    def at(self, temperature: float) -> "NoTracks":
        return self._replace(temperature=np.float32(temperature))

    def log_density(self, states: Any, blended: Any) -> Any:
        return 0 * blended[..., 0]
