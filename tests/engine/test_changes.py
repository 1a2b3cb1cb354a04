"""Parameters that change at given times, against exact results and the direct method."""

import jax
import numpy as np
import pytest
from scipy import stats

import direct_method
from jaxprot import Additions, Params, SimulationError, Status, simulate
from sampling_error import assert_mean

KEY = jax.random.key(0)
AFTER = {"creation_rate": 6.0, "death_rate": 2.0, "friction": 30.0, "mutation_kappa": 0.5}


def test_the_count_relaxes_to_each_new_level():
    times, changes = np.arange(0, 6.1, 0.5), {3.7: {"creation_rate": 1.0}, 1.25: AFTER}
    params = Params(creation_rate=1.0, reproduction_rate=0.0)
    run = simulate(KEY, params, times, 20_000, burn_in=15.0, changes=changes)

    def relaxed(start, level, time):
        return level + (start - level) * np.exp(-2 * np.maximum(time, 0))

    rising = relaxed(1.0, 3.0, np.minimum(times, 3.7) - 1.25)
    assert_mean(run.counts, relaxed(rising, 0.5, times - 3.7))


def test_friction_acts_from_its_moment_on():
    """One filopodium that never dies."""
    still = Params(creation_rate=0.0, death_rate=0.0, reproduction_rate=0.0, friction=2.0)
    changes = {0: {"friction": 1.0}, 2.5: {"friction": [4.0, 0.5]}, 99: {"friction": 7.0}}
    run = simulate(KEY, still, [1.0, 2.0, 3.0, 6.5], start=[0.0], burn_in=5.0, changes=changes)
    np.testing.assert_allclose(run.positions[..., 0], [[1, 2, 2.625, 3.5], [1, 2, 3.5, 10.5]], 1e-6)
    np.testing.assert_allclose(run.velocities[..., 0], [[1, 1, 0.25, 0.25], [1, 1, 2, 2]], 1e-6)


def test_the_law_is_that_of_the_direct_method_stopped_and_started():
    before, rng = Params(alpha=25.0, mu=0.6, creation_rate=2.0), np.random.default_rng(0)
    run = jax.device_get(simulate(KEY, before, [4.0], 30_000, changes={2.5: AFTER}))

    def one_cell():
        angles = []
        (first,), *_, events = direct_method.one_cell(rng, before, [2.5], left=angles)
        second = direct_method.one_cell(rng, before.replace(**AFTER), [1.5], angles)
        (move,), (velocity,), (count,), more = second
        return np.hypot(*first + move), np.hypot(*velocity), count, events + more

    lengths = (np.linalg.norm(each[:, 0], axis=1) for each in (run.positions, run.velocities))
    plain = np.transpose([one_cell() for _ in range(2500)])
    for fast, slow in zip((*lengths, run.counts[:, 0], run.n_events), plain, strict=True):
        assert_mean(slow, fast.mean(dtype=float), stats.sem(fast))


def test_an_addition_can_be_switched_on():
    params, lags = Params(creation_rate=3.0, reproduction_rate=0.0, friction=1.0), np.arange(4.0)
    run = simulate(KEY, params, 1.0 + lags, 20_000, changes={2.0: {"steering": 0.5}})
    pull = 0.5 * 3.0 * np.exp(-(0.8**2) / 2) * -np.expm1(-np.maximum(lags - 1, 0))
    assert_mean(run.velocities[..., 0], pull)


def test_the_history_runs_through_a_change():
    run = simulate(KEY, Params(), [9.0], 50, changes={4.0: {"creation_rate": 0}}, keep_history=True)
    created = np.asarray(run.history.times)[np.asarray(run.history.kinds) == 0]
    assert 3.8 < created.max() < 4 < np.nanmax(run.history.times)


@pytest.mark.slow
def test_inside_jit_the_time_may_vary_and_a_bad_value_is_a_status():
    def run(time, rate):
        return simulate(KEY, Params(), [1.0, 5.0], 9, changes=[(time, {"death_rate": rate})])

    found = jax.jit(jax.vmap(run))(np.array([2.0, 4.0, 2.0, -1.0]), np.array([3.0, 3, -3, 3]))
    np.testing.assert_array_equal(found.counts[:2], [run(2.0, 3.0).counts, run(4.0, 3.0).counts])
    assert np.all(found.status[2:] == Status.INVALID)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"friction": 3}, TypeError, "must map each time"),
        ({1: Params()}, TypeError, "must map each time"),
        ({-1: {"mu": 0.1}}, ValueError, "at least 0"),
        ([(1, {"mu": 0.1}), (1, {"alpha": 1})], ValueError, "unequal"),
        ({1: {"mu": 2}}, ValueError, "mu must be a probability"),
        ({1: {"fiction": 2}}, ValueError, "names 'fiction'. Choose from"),
        ({1: {"mu": [0.1, 0.2]}}, ValueError, "mu in change 1 has values for 2 cells"),
        ({1: {"anisotropy": 0.5}}, ValueError, "go on from its final_state"),
        ({1: {"creation_rate": 1e12, "death_rate": 1e12}}, SimulationError, "Shorten the run"),
    ],
)
def test_mistakes_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        simulate(KEY, Params(), [2.0], 3, additions=Additions(), changes=changes)
