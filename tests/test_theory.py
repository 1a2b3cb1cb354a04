import jax
import numpy as np
import pytest
from scipy import stats

from jaxprot import Params, simulate, theory
from sampling_error import assert_mean

FREE = Params(alpha=0.0)


@pytest.mark.parametrize("reproduction_rate", [1e-6, 0.01, 0.95, 6.0])
def test_count_is_negative_binomial(reproduction_rate):
    birth, counts = reproduction_rate / (2 * np.pi), np.arange(12)
    expected = stats.nbinom(1 / birth, 1 - birth).pmf(counts)
    found = theory.count_probability(FREE.replace(reproduction_rate=reproduction_rate), counts)
    np.testing.assert_allclose(found, expected, rtol=2e-4)


def test_no_creation_leaves_no_filopodia():
    found = theory.count_probability(FREE.replace(creation_rate=0.0), np.arange(3))
    np.testing.assert_allclose(found, [1, 0, 0], atol=1e-6)


def test_msd_is_ballistic_then_diffusive():
    speed, omega = theory.mean_square_speed(FREE), theory.relaxation_rate(FREE)
    np.testing.assert_allclose(theory.msd(FREE, 1e-6), speed * 1e-12, rtol=1e-5)
    np.testing.assert_allclose(theory.msd(FREE, 1e6), 2 * speed * 1e6 / omega, rtol=1e-5)


def test_closed_forms_are_differentiable():
    slopes = jax.grad(lambda params: theory.msd(params, 3.0))(FREE)
    np.testing.assert_allclose(slopes.friction, -2 * theory.msd(FREE, 3.0) / 90, rtol=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": 1.0}, "alpha=0"),
        ({"carrying_capacity": 10.0}, "carrying_capacity=inf"),
        ({"reproduction_rate": 7.0}, "below 2π"),
    ],
)
def test_closed_forms_refuse_where_they_do_not_hold(changes, message):
    with pytest.raises(ValueError, match=message):
        theory.mean_count(FREE.replace(**changes))
    assert np.isnan(jax.jit(theory.mean_count)(FREE.replace(**changes)))


def test_critical_rate_in_its_limits():
    np.testing.assert_allclose(theory.critical_reproduction_rate(FREE), 2 * np.pi)
    clonal = Params(mu=0.0, death_rate=[1.0, 2.0])
    peak = stats.vonmises(8).pdf(0)
    np.testing.assert_allclose(theory.critical_reproduction_rate(clonal), [1 / peak, 2 / peak])


def test_a_crowd_at_the_critical_rate_neither_grows_nor_shrinks():
    params = Params(alpha=100.0, mu=0.8, creation_rate=0.0)
    params = params.replace(reproduction_rate=theory.critical_reproduction_rate(params))
    run = simulate(jax.random.key(0), params, [8.0, 12.0], 60, start=np.zeros(3000), capacity=8192)
    assert_mean(run.counts[:, 1] / run.counts[:, 0], 1.0)
