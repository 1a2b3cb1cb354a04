"""The engine against independent means, closed forms and a direct method."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats

import direct_method
from jaxprot import Params, simulate, theory
from sampling_error import assert_mean

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
TIMES = np.arange(101.0)
N_CELLS = 40_000


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: str(case["params"]))
def test_reference_means(case):
    run = simulate(jax.random.key(1), Params(**case["params"]), TIMES, N_CELLS)
    steps = np.diff(np.asarray(run.positions, float), axis=1)
    counts = np.asarray(run.counts)
    measured = {
        "final_count": counts[:, -1],
        "idle_fraction": (counts[:, 1:] == 0).mean(axis=1),
        "events": run.n_events,
        "final_distance": np.linalg.norm(steps.sum(axis=1), axis=1),
        "mean_step": np.linalg.norm(steps, axis=2).mean(axis=1),
        "step_dot_next": (steps[:, 1:] * steps[:, :-1]).sum(axis=2).mean(axis=1),
    }
    for name, samples in measured.items():
        assert_mean(samples, case[name]["mean"], case[name]["se"], name)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"reproduction_rate": 0.0, "creation_rate": 3.0},
        {"reproduction_rate": 4.0, "mu": 0.0},
        {"reproduction_rate": 4.0, "mu": 1.0, "mutation_kappa": 0.0},
        {"reproduction_rate": 7.0, "death_rate": 2.0, "mu": 0.6, "mutation_kappa": 1.5},
    ],
    ids=str,
)
def test_closed_forms(changes):
    params = Params(alpha=0.0, **changes)
    run = simulate(jax.random.key(2), params, TIMES / 10, N_CELLS, burn_in=40.0)
    counts, velocities = np.asarray(run.counts[:, 0]), np.asarray(run.velocities, float)
    frames = np.array([1, 5, 20, 100])
    assert_mean(counts, theory.mean_count(params))
    assert_mean((counts - float(theory.mean_count(params))) ** 2, theory.count_variance(params))
    assert_mean(counts[:, None] == np.arange(5), theory.count_probability(params, np.arange(5)))
    assert_mean((velocities[:, 0] ** 2).sum(axis=1), theory.mean_square_speed(params))
    products = (velocities[:, :1] * velocities[:, frames]).sum(axis=2)
    assert_mean(products, theory.velocity_autocovariance(params, frames / 10))
    squares = (np.asarray(run.positions, float)[:, frames] ** 2).sum(axis=2)
    assert_mean(squares, theory.msd(params, frames / 10))


@pytest.mark.parametrize(
    "changes",
    [
        {"alpha": 40.0},
        {"alpha": 100.0, "mu": 0.0},
        {"alpha": 30.0, "mu": 1.0, "mutation_kappa": 2.0, "reproduction_rate": 2.0},
        {"creation_rate": 0.0, "alpha": 50.0, "reproduction_rate": 1.5},
        {"reproduction_rate": 0.0},
        {"death_rate": 0.0, "reproduction_rate": 0.3},
        {"kappa_max": 600.0, "alpha": 5.0, "reproduction_rate": 0.25, "mutation_kappa": 1e3},
        {"carrying_capacity": 4.5, "reproduction_rate": 5.0, "alpha": 60.0},
        {"carrying_capacity": 2.0, "creation_rate": 5.0},
    ],
    ids=str,
)
def test_distributions_match_the_direct_method(changes):
    params, times, start = Params(**changes), np.array([0.05, 0.06, 1.3, 4.0]), [0.3, 0.5, 2.0]

    def observables(positions, velocities, counts, n_events):
        # Rounded, since atoms of the distribution differ in their last digits.
        return {
            "x": positions[:, 2, 0].round(5),
            "y": positions[:, 3, 1].round(5),
            "speed": np.linalg.norm(velocities[:, 3], axis=1).round(4),
            "count": counts[:, 3],
            "events": n_events,
        }

    run = jax.device_get(simulate(jax.random.key(3), params, times, N_CELLS, start=start))
    ours = observables(
        run.positions.astype(float), run.velocities.astype(float), run.counts, run.n_events
    )
    plain = observables(*direct_method.simulate(3, params, times, 2000, start))
    for name in ours:
        assert stats.ks_2samp(ours[name], plain[name]).pvalue > 1e-4, name
        assert_mean(plain[name], ours[name].mean(), stats.sem(ours[name]), name)


@pytest.mark.parametrize("k", [0.0, 1e-3, 0.5, 3.0, 10.0, 300.0, 1e4])
def test_mutants_are_von_mises(k):
    # One immortal founder and room for a single offspring, born at rate 1/2.
    params = Params(
        creation_rate=0.0,
        death_rate=0.0,
        reproduction_rate=2 * np.pi,
        alpha=0.0,
        mu=1.0,
        mutation_kappa=k,
        carrying_capacity=2.0,
    )
    run = simulate(
        jax.random.key(4), params, [2.0], 200_000, start=[0.0], keep_state=True, capacity=2
    )
    turns = np.asarray(run.final_state.angles, float)[:, 1]
    assert_mean(np.isnan(turns), np.exp(-1))
    turns = turns[~np.isnan(turns)]
    law = stats.vonmises(k) if k else stats.uniform(-np.pi, 2 * np.pi)
    assert stats.kstest(turns, law.cdf).pvalue > 1e-3
    assert_mean(turns**2, law.expect(np.square, lb=law.ppf(1e-12), ub=law.ppf(1 - 1e-12)))


def test_a_cell_without_filopodia_stands_exactly_still():
    run = simulate(jax.random.key(5), Params(creation_rate=0.0), TIMES, N_CELLS)
    for field in (run.positions, run.velocities, run.counts, run.n_events, run.status):
        assert not np.any(field)

    run = jax.device_get(simulate(jax.random.key(5), Params(alpha=30.0), TIMES, N_CELLS))
    assert not run.velocities[run.counts == 0].any()
    speeds = np.linalg.norm(run.velocities[run.counts == 1], axis=1)
    np.testing.assert_allclose(speeds, 1 / 90, rtol=2e-5)


def test_float32_holds_over_one_very_long_interval():
    params = Params(alpha=0.0, creation_rate=5.0)
    times = [1e5, 1e5 + 1 / 128, 1e5 + 1]
    single = simulate(jax.random.key(6), params, times, 16)
    assert_mean(single.n_events, 2 * float(theory.mean_count(params)) * times[-1])
    assert_mean(single.counts[:, 0], theory.mean_count(params))


def test_float32_loses_no_small_steps_far_from_the_origin():
    # Immortal filopodia, none along the motion: the speed is constant and every proposal fails.
    params = Params(creation_rate=0.0, death_rate=0.0, alpha=1e3, kappa_max=500.0, mu=0.0)
    start = [np.pi / 2, -np.pi / 2, 1.0, -1.0]
    run = simulate(jax.random.key(7), params, [1e4, 5e4, 1e5], 16, start=start)
    assert not np.any(run.n_events)
    expected = np.asarray(run.velocities, float) * np.array([1e4, 5e4, 1e5])[:, None]
    np.testing.assert_allclose(run.positions, expected, rtol=1e-6)


def test_float64_follows_the_same_paths_more_precisely():
    arguments = (jax.random.key(8), Params(alpha=30.0), TIMES[:11], 60)
    single = jax.device_get(simulate(*arguments))
    with jax.enable_x64(True):
        double = jax.device_get(simulate(*arguments))
    assert (single.positions.dtype, double.positions.dtype) == (np.float32, np.float64)
    np.testing.assert_array_equal(single.counts, double.counts)
    np.testing.assert_allclose(single.positions, double.positions, atol=1e-4)
    speeds = np.linalg.norm(double.velocities[double.counts == 1], axis=1)
    np.testing.assert_allclose(speeds, 1 / 90, rtol=1e-11)
