"""What any laws imply for one cell, found by trying them. For the paper's there are formulas."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot._laws import Laws
from jaxprot._params import Params, with_fields
from jaxprot.engine import _circle, _rates

# Numbers of filopodia. A cell that keeps the least of these has no stationary state worth the name.
CROWDS = (128, 1024, 8192)
_N_ANGLES, _N_BINS, _N_MUTANTS = 64, 512, 2048
# A crowd is followed for so many steps, each of which renews this share of it.
_N_STEPS, _RENEWED = 192, 0.25
# The least crowd's births in a step are drawn at random. They are half as many as it would have, to
# stand for the luck of its deaths too. That luck is in its result, of which this share is trusted.
_N_BIRTHS, _TRUSTED = 16, 0.97
_PULLS = np.geomspace(0.01, CROWDS[-1], 56)


class Feedback(NamedTuple):
    """The paper's parameters that would steer offspring most like these laws."""

    alpha: Any
    kappa_max: Any
    offspring: Any  # each filopodium's mean rate of reproduction in a slow cell
    peak: Any  # the greatest rate that is proposed in an ordinary one


def _rates_at(
    laws: Laws, params: Params, count: Any, pull: Any, angles: Any, cue: _rates.Cue | None = None
) -> tuple[jax.Array, jax.Array]:
    """One filopodium's rate at each angle, and its bound. The pull is x + iy, in filopodia."""
    params, count = with_fields(params, carrying_capacity=jnp.inf), jnp.asarray(count, jnp.int32)
    force = jnp.asarray(pull * _circle.force_unit(), complex)

    def at(angle: jax.Array) -> _rates.Rates:
        return _rates.rates(
            laws, params, cue, count, force.real, force.imag, _circle.from_radians(angle)
        )

    found = jax.vmap(at)(jnp.asarray(angles, float))
    return found.reproduction / count, found.peak[0] / count


def growth_rates(laws: Laws, params: Params, cue_kappa: Any) -> jax.Array:
    """How fast each of CROWDS reproduces, with any cue ahead. Above death_rate it grows for ever.

    So many filopodia follow their expected density, which this integrates. The heading is part of
    that, since under some laws it keeps turning; under others, chance feeds a small crowd.
    Mutation is taken to be alike at any angle.
    """
    places = np.arange(_N_ANGLES)
    angles, start = 2 * np.pi * places / _N_ANGLES, 0.98 * (places == 0) + 0.02 * (places == 8)
    turns = jnp.fft.irfft(1 - params.mu + params.mu * _mutation_modes(laws, params), _N_ANGLES)
    inherited = turns[(places[:, None] - places[None]) % _N_ANGLES]
    cue = _rates.Cue(jnp.int32(0), abs(cue_kappa))

    def of_crowd(crowd: Any, luck: Any = None) -> jax.Array:
        count = jnp.maximum(jnp.minimum(crowd, params.carrying_capacity), 1)

        def step(density: jax.Array, luck: jax.Array | None) -> tuple[jax.Array, jax.Array]:
            mean = density @ np.cos(angles) + 1j * (density @ np.sin(angles)) + 1e-9
            # Even filopodia that point anywhere have some pull, by chance.
            pull = mean * jnp.maximum(count, jnp.sqrt(count) / abs(mean))
            births = density * _rates_at(laws, params, count, pull, angles, cue)[0]
            rate = jnp.maximum(births.sum(), 1e-30)
            born = jnp.maximum(jnp.matmul(inherited, births / rate, precision="highest"), 0)
            if luck is not None:
                so_far = jnp.cumsum(born)
                born = jnp.diff(
                    (luck[None] * so_far[-1] < so_far[:, None]).mean(axis=1), prepend=0.0
                )
            return (1 - _RENEWED) * density + _RENEWED * born / (born.sum() + 1e-30), rate

        rates = jax.lax.scan(step, jnp.asarray(start, float), luck, _N_STEPS)[1]
        # A peak that is too sharp for these angles is held by the clones that are on it.
        ahead, beside = _rates_at(laws, params, count, count, angles[:2], cue)[0]
        clones = jnp.where(beside < ahead / 2, (1 - params.mu) * ahead, 0)
        return jnp.maximum(1 / jnp.mean(1 / rates[_N_STEPS // 3 :]), clones)

    least = _TRUSTED * of_crowd(CROWDS[0], np.random.default_rng(0).random((_N_STEPS, _N_BIRTHS)))
    return jnp.append(least, jax.vmap(of_crowd)(jnp.array(CROWDS[1:], float)))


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
        peak=bounds[: np.searchsorted(_PULLS, CROWDS[0])].max(),
    )


def sample_of(laws: Laws, params: Params) -> tuple[jax.Array, jax.Array]:
    """A mean rate and a mean turn, by which these laws can be told from others."""
    pulls, angles = jnp.array([0.5, 2.0, 6.0, 40.0]), [0.1, -0.9, 2.5]
    rates = jax.vmap(lambda pull: _rates_at(laws, params, jnp.ceil(pull), pull, angles)[0])(pulls)
    turn = jnp.sin(_mutants(laws, params, 8) + 1).mean() if laws.mutation else jnp.zeros(())
    return rates.mean(), turn
