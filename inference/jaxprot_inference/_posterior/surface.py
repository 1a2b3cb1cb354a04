"""How well any latents explain some summaries: the cost that is minimised, or sampled from."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._posterior.emulator import (
    DEGREES_OF_FREEDOM,
    N_INPUTS,
    N_OUTPUTS,
    Emulator,
    Layout,
    Mean,
    Reach,
)

_STIFFNESS = 2.0
_NARROW = 48


class Earlier(NamedTuple):
    """Other summaries, whose likelihood to some power is part of the prior."""

    goal: np.ndarray
    metric: np.ndarray
    power: Any


class Surface(NamedTuple):
    """For latents padded to N_INPUTS, and goals padded to N_OUTPUTS."""

    mean: Mean
    reach: Reach
    layout: Layout
    metric: np.ndarray  # turns misses into independent standard normals
    n_summaries: float
    temperature: float
    prior_centre: np.ndarray
    prior_whitening: np.ndarray
    earlier: Earlier | None = None

    def misses(self, latents: Any, goals: Any) -> Any:
        return (self.mean(self.layout.inputs(latents)) - goals) @ self.metric

    def wall(self, latents: Any) -> Any:
        """0 where the emulator was trained, and rising outside."""
        return _STIFFNESS * jax.nn.relu(self.reach.beyond(self.layout.inputs(latents)))

    def white(self, latents: Any) -> Any:
        return (latents - self.prior_centre) @ self.prior_whitening

    def weight(self, distance: Any) -> Any:
        """How much Student's law makes of a set this far from its mean, against the normal law."""
        return (DEGREES_OF_FREEDOM + self.n_summaries) / (DEGREES_OF_FREEDOM + distance)

    def log_likelihood(self, latents: Any, goals: Any) -> Any:
        """Student's, since one burst of fast movement unsettles many summaries at once."""
        means, wall = self.mean(self.layout.inputs(latents)), self.wall(latents) ** 2

        def of(goals: Any, metric: Any) -> Any:
            distance = jnp.sum(((means - goals) @ metric) ** 2, axis=-1)
            tail = (DEGREES_OF_FREEDOM + self.n_summaries) * jnp.log1p(
                distance / DEGREES_OF_FREEDOM
            )
            return -(tail + wall) / 2

        own = of(goals, self.metric) / self.temperature
        return own if self.earlier is None else own + self.earlier.power * of(*self.earlier[:2])

    def cost(self, latents: Any, goals: Any) -> Any:
        """Minus the log posterior."""
        return jnp.sum(self.white(latents) ** 2, axis=-1) / 2 - self.log_likelihood(latents, goals)


def surface(
    emulator: Emulator,
    layout: Layout,
    used: np.ndarray,
    covariance: np.ndarray,
    temperature: float = 1.0,
) -> Surface:
    """`covariance` is that of the `used` summaries, a mask over all of them."""
    metric, places = np.zeros((N_OUTPUTS, N_OUTPUTS), np.float32), np.flatnonzero(used)
    metric[places, : len(places)] = np.linalg.inv(np.linalg.cholesky(covariance)).T
    standard = np.zeros(N_INPUTS, np.float32), np.eye(N_INPUTS, dtype=np.float32)
    found = Surface(
        emulator.mean, emulator.reach, layout, metric, len(places), temperature, *standard
    )
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), found)


def after(plain: Surface, earlier: Surface, goal: np.ndarray) -> Surface:
    """The same with another prior: the posterior that an earlier surface gives for its goal."""
    known = as_rows(goal, N_OUTPUTS, 1)[0]
    return plain._replace(
        earlier=Earlier(known, earlier.metric, np.float32(1 / earlier.temperature))
    )


def narrowed(whole: Surface, goals: np.ndarray) -> tuple[Surface, np.ndarray]:
    """A surface and rows of goals with the same costs, and less to multiply.

    The emulator moves only a few blends of the summaries. All the others add a constant to a goal's
    distance, which one more column holds.
    """
    mean, earlier = whole.mean, whole.earlier
    terms = [(goals, whole.metric), *([(earlier.goal[None], earlier.metric)] if earlier else [])]
    slopes = [mean.coefficients.astype(float) @ metric for _, metric in terms]
    spectra = [np.linalg.eigh(each.T @ each) for each in slopes]
    if any(squares[-_NARROW] > 1e-12 * squares[-1] for squares, _ in spectra):
        return whole, goals
    picks = np.split(np.eye(_NARROW * len(terms), dtype=np.float32), len(terms), axis=1)
    coefficients, aims = np.zeros((len(mean.coefficients), len(picks[0])), np.float32), []
    for (rows, metric), own, (_, axes), pick in zip(terms, slopes, spectra, picks, strict=True):
        moved, white = axes[:, 1 - _NARROW :], (rows - mean.intercept.astype(float)) @ metric
        rest = np.linalg.norm(white @ axes[:, : 1 - _NARROW], axis=1)
        coefficients += own @ moved @ pick.T[:-1]
        aims.append((np.column_stack([white @ moved, rest]) @ pick.T).astype(np.float32))
    narrow = whole._replace(
        mean=mean._replace(coefficients=coefficients, intercept=0 * picks[0][:, 0]),
        metric=picks[0],
        earlier=earlier and Earlier(aims[1][0], picks[1], earlier.power),
    )
    return narrow, aims[0]


def widened(covariance: np.ndarray, discrepancy: float) -> np.ndarray:
    """With the error of a model that misfits by this many standard deviations.

    Half is shaped like sampling error, which widens every interval; half is independent, which
    keeps a fit from resting on fine relations between summaries.
    """
    return covariance + discrepancy**2 * (covariance + np.diag(np.diag(covariance))) / 2


def as_rows(array: np.ndarray, width: int, n_rows: int) -> np.ndarray:
    """Padded with zeros to a width, and with copies to a number of rows."""
    rows = np.resize(np.nan_to_num(np.atleast_2d(array)), (n_rows, array.shape[-1]))
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1]))).astype(np.float32)
