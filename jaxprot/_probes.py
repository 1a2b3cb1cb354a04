"""What any laws imply for one cell, found by trying them. For the paper's there are formulas."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot._laws import Laws
from jaxprot._params import Params, with_fields
from jaxprot.engine import _circle, _rates

# Crowded cells: the number of filopodia, and how many of them the pull is worth.
CROWDS = ((128, 12), (128, 128), (1024, 1024), (8192, 8192))
_N_ANGLES, _N_BINS, _N_MUTANTS, _SQUARINGS = 64, 512, 2048, 10
_PULLS = np.geomspace(0.01, CROWDS[-1][1], 56)


class Feedback(NamedTuple):
    """The paper's parameters that would steer offspring most like these laws."""

    alpha: Any
    kappa_max: Any
    offspring: Any  # each filopodium's mean rate of reproduction in a slow cell
    peak: Any  # the greatest rate that is proposed in an ordinary one


def _rates_at(
    laws: Laws, params: Params, count: Any, pull: Any, angles: Any, cue: _rates.Cue | None = None
) -> tuple[jax.Array, jax.Array]:
    """One filopodium's rate at each angle and its bound, in a cell that moves along x."""
    params, count = with_fields(params, carrying_capacity=jnp.inf), jnp.asarray(count, jnp.int32)
    force = jnp.asarray(pull * _circle.force_unit(), float)

    def at(angle: jax.Array) -> _rates.Rates:
        return _rates.rates(laws, params, cue, count, force, 0 * force, _circle.from_radians(angle))

    found = jax.vmap(at)(jnp.asarray(angles, float))
    return found.reproduction / count, found.peak[0] / count


def growth_rates(laws: Laws, params: Params, cue_kappa: Any) -> jax.Array:
    """How fast each of CROWDS reproduces, with any cue ahead. Above death_rate it grows for ever.

    The expected density of filopodia then obeys a linear equation, and this is the leading
    eigenvalue of its births. Mutation is taken to be alike for parents at any angle.
    """
    angles, places = 2 * np.pi * np.arange(_N_ANGLES) / _N_ANGLES, np.arange(_N_ANGLES)
    turns = jnp.fft.irfft(1 - params.mu + params.mu * _mutation_modes(laws, params), _N_ANGLES)
    inherited = turns[(places[:, None] - places[None]) % _N_ANGLES]
    cue = _rates.Cue(jnp.int32(0), abs(cue_kappa))

    def of_crowd(crowd: jax.Array) -> jax.Array:
        count, pull = jnp.maximum(jnp.minimum(crowd, params.carrying_capacity), 1)
        births = inherited * _rates_at(laws, params, count, pull, angles, cue)[0][None]
        power = births
        for _ in range(_SQUARINGS):
            power /= abs(power).max() + 1e-30
            power = jnp.matmul(power, power, precision="highest")
        density = power.sum(axis=1)
        return jnp.matmul(births, density, precision="highest").sum() / (density.sum() + 1e-30)

    return jax.vmap(of_crowd)(jnp.array(CROWDS, float))


def _mutation_modes(laws: Laws, params: Params) -> jax.Array:
    """The Fourier coefficients of a mutant's turn."""
    bins = 2 * np.pi * np.arange(_N_BINS) / _N_BINS
    if laws.mutation is None:
        k = params.mutation_kappa
        shares = jnp.exp(k * (np.cos(bins) - 1))
    else:
        places = jnp.round(_mutants(laws, params, _N_MUTANTS) / bins[1]).astype(int) % _N_BINS
        shares = jnp.zeros(_N_BINS).at[places].add(1)
    return jnp.fft.rfft(shares / shares.sum())[: _N_ANGLES // 2 + 1]


def _mutants(laws: Laws, params: Params, n: int) -> jax.Array:
    """Of a parent at angle 0; always from the same keys."""
    keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), n)
    mutation: Any = laws.mutation
    return jax.vmap(lambda key: jnp.asarray(mutation(key, jnp.zeros(()), params), float))(keys)


def feedback_of(laws: Laws, params: Params) -> Feedback:
    """Steering is half the log of the rate ahead over that behind, which for the paper is κ."""

    def at(pull: jax.Array) -> tuple[jax.Array, jax.Array]:
        rates, bound = _rates_at(laws, params, jnp.ceil(pull), pull, [0, np.pi])
        ahead, behind = jnp.log(jnp.maximum(rates, 1e-30))
        return (ahead - behind) / 2, bound

    steering, bounds = jax.vmap(at)(jnp.asarray(_PULLS, float))
    so_far, most = jax.lax.cummax(steering), jnp.maximum(steering.max(), 0)
    halfway = jnp.exp(jnp.interp(most / 2, so_far, np.log(_PULLS)))
    halfway = jnp.where(so_far[0] >= most / 2, _PULLS[0], halfway)
    around = 2 * np.pi * np.arange(32) / 32
    return Feedback(
        alpha=jnp.where(most > 1e-3, float(np.arctanh(0.5)) * params.friction / halfway, 0),
        kappa_max=most,
        offspring=_rates_at(laws, params, 1, 1.0, around)[0].mean(),
        peak=bounds[: np.searchsorted(_PULLS, CROWDS[0][0])].max(),
    )


def sample_of(laws: Laws, params: Params) -> tuple[jax.Array, jax.Array]:
    """A mean rate and a mean turn, by which these laws can be told from others."""
    pulls, angles = jnp.array([0.5, 2.0, 6.0, 40.0]), [0.1, -0.9, 2.5]
    rates = jax.vmap(lambda pull: _rates_at(laws, params, jnp.ceil(pull), pull, angles)[0])(pulls)
    turn = jnp.sin(_mutants(laws, params, 8) + 1).mean() if laws.mutation else jnp.zeros(())
    return rates.mean(), turn
