"""The paper's generator and its bound on the number of filopodia."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

from jaxprot import ChemicalGradient, EventKind, Laws, Params, simulate, theory
from sampling_error import assert_mean

KEY, START = jax.random.key(0), [0.3, 0.5, 2.0]


def count(angles):
    return jnp.sum(~jnp.isnan(angles))


def force(angles):
    return jnp.nansum(jnp.cos(angles))


def test_linear_functions_have_closed_forms():
    params, theta = Params(alpha=30.0, mu=0.4, mutation_kappa=3.0), np.array(START)
    velocity = np.exp(1j * theta).sum() / 90
    kappa = 8 * np.tanh(30 * abs(velocity))
    rates = 0.95 * stats.vonmises(kappa, np.angle(velocity)).pdf(theta)
    inherited = 0.6 + 0.4 * special.i1(3) / special.i0(3)
    padded = [np.nan, *START, np.nan]
    assert theory.generator(count, params, padded) == pytest.approx(1 + np.sum(rates - 1), 1e-4)
    expected = (inherited * rates - 1) @ np.cos(theta)
    assert theory.generator(force, params, START) == pytest.approx(expected, 1e-4)
    assert theory.generator(count, params, []) == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "chemical_gradient": ChemicalGradient(angle=2.0, kappa=6.0),
            "laws": Laws(
                mutation=lambda key, parent, p: parent + 1 + jax.random.normal(key) / 2,
                mutation_log_density=lambda angle, parent, p: jax.scipy.stats.norm.logpdf(
                    jnp.angle(jnp.exp(1j * (angle - parent - 1))), scale=0.5
                ),
            ),
        },
    ],
    ids=["plain", "laws and a gradient"],
)
@pytest.mark.slow
def test_dynkins_formula(options):
    def function(angles):
        sideways = jnp.nansum(jnp.sin(2 * angles))
        return jnp.array([jnp.tanh(force(angles) / 3), sideways**2, 1 / (1 + count(angles))])

    params = Params(alpha=40.0, mu=0.5, reproduction_rate=2.0, carrying_capacity=7.5)
    times = np.linspace(0, 1, 11)
    angles = simulate(KEY, params, times, 4000, start=START, keep_angles=True, **options).angles
    change = jax.vmap(function)(angles[:, -1]) - jax.vmap(function)(angles[:, 0])
    drift = theory.generator(function, params, angles, n_nodes=24, **options)
    assert_mean(change - integrate.simpson(drift, x=times, axis=1), 0)
    assert np.all(abs(change.mean(axis=0)) > 8 * stats.sem(change))


@pytest.mark.parametrize("changes", [{"alpha": 100}, {"alpha": 0, "death_rate": 0}], ids=str)
def test_the_bound_on_the_peak_count(changes):
    params = Params(**changes)
    kinds = simulate(KEY, params, [2.0], 20_000, start=START, keep_history=128).history.kinds
    changes = np.where(kinds == EventKind.DEATH, -1, kinds >= 0)
    peaks = 3 + np.cumsum(changes, axis=1).max(axis=1, initial=0)
    bound = theory.peak_count_bound(params, 2.0, start_count=3)
    if params.death_rate:
        assert 3 < peaks.mean() < bound
    else:
        assert_mean(peaks, bound)  # with no death and one rate for all, it is attained


def test_the_bound_without_reproduction():
    assert theory.peak_count_bound(Params(reproduction_rate=0), 2.0, start_count=3) == 5
