"""Derivatives against exact ones, independent ones and finite differences."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

from jaxprot import ChemicalGradient, Laws, Params, sensitivity, simulate, theory
from sampling_error import assert_mean

KEY = jax.random.key(0)
REFERENCE = json.loads((Path(__file__).parents[1] / "engine" / "reference.json").read_text())
FIELDS = tuple(vars(Params()))
TIMES = np.array([0.0, 1.0, 3.0])

pytestmark = pytest.mark.xdist_group("gradients")


def assert_slope(found, field, expected, expected_error=0.0, precision=0.25):
    """Within 4 standard errors, which are small enough to tell."""
    slope, error = found.slopes[field], np.hypot(found.slope_errors[field], expected_error)
    assert np.all(abs(slope - expected) <= 4 * error), f"{field}: {slope} != {expected} ± {error}"
    assert np.any(error <= precision * np.abs(expected)), f"{field}: {expected} ± {error}"


@pytest.mark.slow
def test_closed_forms():
    params = Params(alpha=0.0, reproduction_rate=2.5, mu=0.6, mutation_kappa=1.0, friction=2.0)

    def statistic(cell):
        squares = [jnp.sum(vector**2) for vector in (cell.velocities[0], cell.positions[-1])]
        return jnp.array([cell.counts[0], *squares])

    def exact(params):
        return jnp.stack([theory.mean_count(params), theory.mean_square_speed(params), msd(params)])

    def msd(params):
        return theory.msd(params, TIMES[-1])

    found = sensitivity(statistic, KEY, params, TIMES, 200_000, burn_in=15.0)
    assert np.all(abs(found.mean - jax.jit(exact)(params)) < 4 * found.mean_error)
    slopes = jax.jit(jax.jacfwd(exact))(params)
    for field in set(FIELDS) - {"alpha", "kappa_max", "carrying_capacity"}:
        assert_slope(found, field, getattr(slopes, field))
    assert not np.any(found.slopes["kappa_max"])
    assert not np.any(found.slopes["carrying_capacity"])


def test_reference_slopes():
    params, slopes = Params(**REFERENCE["gradient"]["params"]), REFERENCE["gradient"]["slopes"]
    found = sensitivity(
        lambda cell: jnp.linalg.norm(cell.positions[-1]), KEY, params, [0, 10, 20], 200_000
    )
    for field, slope in slopes.items():
        error = np.hypot(slope["se"], 0.01 * slope["mean"])
        assert_slope(found, field, slope["mean"], error, 0.25 if field == "mu" else 0.1)


def mean_count_of_the_chain(limit):
    """At α = 0 the count alone is a birth and death chain."""
    n = np.arange(12)
    births = np.maximum(0, 1 - n / limit) * (4 + 3 * n / (2 * np.pi))
    rates = np.diag(births[:-1], 1) + np.diag(n[1:], -1) - np.diag(births + n)
    return linalg.expm(TIMES[-1] * rates)[0] @ n


@pytest.mark.parametrize("limit", [2.5, 2.0])
def test_the_carrying_capacity(limit, recwarn):
    params = Params(alpha=0, creation_rate=4, reproduction_rate=3, carrying_capacity=limit)
    found = sensitivity(lambda cell: cell.counts[-1], KEY, params, TIMES, 200_000)
    from_below = (mean_count_of_the_chain(limit) - mean_count_of_the_chain(limit - 1e-6)) / 1e-6
    assert_slope(found, "carrying_capacity", from_below, precision=0.05)
    assert any("kink" in str(warning.message) for warning in recwarn) == (limit == 2)


def differences(statistic, params, field, step, **options):
    """Each cell's central difference, with common random numbers."""
    runs = (
        simulate(jax.random.key(1), params.replace(**{field: value}), TIMES, 200_000, **options)
        for value in getattr(params, field) + np.array([step, -step])
    )
    up, down = (np.asarray(statistic(run), float) for run in runs)
    return (up - down) / (2 * step)


def assert_finite_differences(statistic, params, fields, **options):
    found = sensitivity(statistic, KEY, params, TIMES, 200_000, fields=fields, **options)
    for field in fields:
        each = differences(statistic, params, field, 0.1 * getattr(params, field), **options)
        assert_slope(found, field, each.mean(axis=0), stats.sem(each))


def ending(run):
    return jnp.stack([run.positions[..., -1, 0], run.counts[..., -1]], axis=-1)


@pytest.mark.slow
def test_every_field_in_polarised_cells():
    params = Params(
        alpha=15, mu=0.5, mutation_kappa=2, reproduction_rate=2, kappa_max=4, carrying_capacity=20.5
    )
    assert_finite_differences(ending, params, FIELDS, start=[0.0, 0.1, -0.2])


def test_a_threshold_on_distance_has_a_slope_in_friction():
    def escaped(run):
        return jnp.linalg.norm(run.positions[..., -1, :], axis=-1) > 0.02

    found = sensitivity(escaped, KEY, Params(), TIMES, 200_000)
    each = differences(escaped, Params(), "friction", 4.0)
    assert_slope(found, "friction", each.mean(), stats.sem(each), 0.1)


@pytest.mark.slow
def test_with_users_laws_and_a_gradient():
    laws = Laws(
        kappa=lambda speed, p: p.kappa_max * speed / (speed + 1 / p.alpha),
        mutation=lambda key, parent, p: parent + jnp.pi * (jax.random.uniform(key) < p.mu),
        mutation_log_density=lambda angle, parent, p: jnp.log(
            jnp.where(jnp.cos(angle - parent) < 0, p.mu, 1 - p.mu)
        ),
    )
    assert_finite_differences(
        ending,
        Params(alpha=30, mu=0.5, reproduction_rate=2, kappa_max=4),
        ("alpha", "mu", "kappa_max"),
        start=[0.0, 0.1, -0.2],
        laws=laws,
        chemical_gradient=ChemicalGradient(angle=2.0, kappa=[0.0, 3.0], switch_times=[0.5]),
    )


def test_few_cells_are_unbiased_and_their_errors_are_honest():
    params = Params(alpha=0.0, reproduction_rate=2.0)

    def slope(key):
        found = sensitivity(
            lambda cell: cell.counts[-1], key, params, TIMES, 16, fields="death_rate", capacity=64
        )
        return found.slopes["death_rate"], found.slope_errors["death_rate"]

    def exact(death):
        decay = death - 2 / (2 * np.pi)
        return -jnp.expm1(-decay * TIMES[-1]) / decay

    slopes, errors = jax.jit(jax.vmap(slope))(jax.random.split(KEY, 10_000))
    assert_mean(slopes, jax.grad(exact)(1.0))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(float(slopes.std()), rel=0.1)
