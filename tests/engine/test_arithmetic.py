"""The accuracy of each trick made for speed."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

from jaxprot.engine import _circle, _mutation, _random, _special
from jaxprot.engine._machine import as_it_is, stored

ANGLES = np.concatenate(
    [
        np.random.default_rng(0).integers(-(2**31), 2**31, 100_000),
        [0, 2**30, -(2**30), -(2**31), 2**31 - 1],
    ]
).astype(np.int32)


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [
        (0, (0, 0), (0xFF1DAE59, 0x6CD10DF2)),
        (0xFFFFFFFF, (0xFFFFFFFF, 0xFFFFFFFF), (0x2C3F628B, 0xAB4FD7AD)),
        (0x13198A2E, (0x243F6A88, 0x85A308D3), (0xDD7CE038, 0xF62A4C12)),
    ],
)
def test_philox_gives_the_published_answers(key, counter, expected):
    for once in (as_it_is, stored):
        words = _random.philox(*jnp.array([key, *counter], jnp.uint32), once)
        assert tuple(map(int, words)) == expected


def test_uniform_numbers_stay_inside_their_ranges():
    words = jnp.array([0, 2**31 - 1, 2**31, 2**32 - 1], jnp.uint32)
    assert np.all((_random.uniform(words) > 0) & (_random.uniform(words) <= 1))
    assert np.all(abs(_random.symmetric_uniform(words)) < 1)
    assert _random.below(words, jnp.int32(6)).tolist() == [0, 2, 3, 5]


@pytest.mark.parametrize(("double", "tolerance"), [(False, 3e-7), (True, 1e-15)])
def test_sine_and_cosine(double, tolerance):
    radians = ANGLES * (2 * np.pi / 2**32)
    with jax.enable_x64(double):
        angles = jnp.asarray(ANGLES)
        np.testing.assert_allclose(_circle.sin(angles), np.sin(radians), atol=tolerance, rtol=0)
        np.testing.assert_allclose(_circle.cos(angles), np.cos(radians), atol=tolerance, rtol=0)
        half = _circle.sin_of_half(angles)
        np.testing.assert_allclose(half, np.sin(radians / 2), atol=0, rtol=tolerance)
        pulls = np.stack(_circle.pull(angles)) / _circle.force_unit()
        rounding = tolerance + 0.5 / _circle.force_unit()
        np.testing.assert_allclose(pulls, [np.cos(radians), np.sin(radians)], atol=rounding, rtol=0)


def test_exponentials_and_the_logarithm():
    sizes = np.concatenate([[0], np.geomspace(1e-12, 80, 20_000)])
    x = np.concatenate([-sizes, sizes]).astype(np.float32)
    exact = x.astype(float)
    # An error in the last bit of x itself would cost as much as the second term.
    allowed = 3e-7 + 1.2e-7 * abs(exact)
    assert np.all(abs(jax.jit(_special.exp)(x) - np.exp(exact)) <= allowed * np.exp(exact))
    assert np.all(
        abs(jax.jit(_special.expm1)(x) - np.expm1(exact)) <= allowed * abs(np.expm1(exact))
    )
    assert _special.exp(jnp.array([-100, -1e30, -np.inf])).tolist() == [0, 0, 0]
    assert np.isnan(_special.exp(jnp.array(np.nan)))
    assert jax.grad(_special.exp)(-1.0) == pytest.approx(np.exp(-1))
    y = np.append(np.exp(x), 1 + np.linspace(-0.5, 1, 20_001, dtype=np.float32))
    np.testing.assert_allclose(jax.jit(_special.log)(y), np.log(y.astype(float)), rtol=4e-7)


def test_tanh_and_the_von_mises_peak():
    x = np.concatenate([[0], np.geomspace(1e-12, 1e12, 20_000)]).astype(np.float32)
    exact = x.astype(float)
    np.testing.assert_allclose(jax.jit(_special.tanh)(x), np.tanh(exact), rtol=5e-7)
    peak = 1 / (2 * np.pi * special.i0e(exact))
    np.testing.assert_allclose(jax.jit(_special.von_mises_peak)(x), peak, rtol=1e-6)
    assert jax.grad(_special.von_mises_peak)(0.0) == pytest.approx(1 / (2 * np.pi))
    assert jax.grad(_special.tanh)(0.0) == 1


def test_radians_wrap():
    radians = np.array([0, np.pi, -np.pi, 2 * np.pi, 7.0, -20.0, 3 * np.pi], np.float32)
    back = np.asarray(_circle.to_radians(_circle.from_radians(jnp.asarray(radians))))
    np.testing.assert_allclose(np.exp(1j * back), np.exp(1j * radians), atol=3e-6)


def test_mutation_ratio_is_the_density_ratio_and_stays_under_its_bound():
    kappas = np.concatenate([[0], np.geomspace(1e-6, 1e6, 300)]).astype(np.float32)
    uniform = jnp.linspace(-1 + 2.0**-24, 1 - 2.0**-24, 2001)
    laws = jax.vmap(_mutation.proposal)(kappas)
    turn, ratio = jax.vmap(lambda law: _mutation.propose(law, uniform, as_it_is))(laws)
    assert np.all(ratio <= np.asarray(laws.bound)[:, None] * (1 + 1e-5))
    assert np.max(laws.bound) < 1.5

    k, a = (np.asarray(each, float)[:, None] for each in (kappas, laws.steepness))
    turn = np.asarray(turn)[:, 1:-1] * (2 * np.pi / 2**32)
    von_mises = np.exp(k * (np.cos(turn) - 1)) / (2 * np.pi * special.i0e(k))
    logistic = a / (2 * np.tanh(np.pi * a) * np.cosh(a * turn) ** 2)
    np.testing.assert_allclose(ratio[:, 1:-1], von_mises / logistic, atol=2e-5)


def test_a_stored_value_is_computed_once():
    def program(once):
        def twice_used(x):
            shared = once(x * x + 1)
            return shared + 2, shared - 3

        return jax.jit(twice_used).lower(np.arange(32.0, dtype=np.float32)).compile()

    assert program(stored).as_text().count(" multiply(") == 1
    assert program(as_it_is).as_text().count(" multiply(") == 2
    assert program(stored)(np.arange(32.0, dtype=np.float32))[0][5] == 28
