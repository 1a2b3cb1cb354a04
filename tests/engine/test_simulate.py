"""What `simulate` promises besides the law of the process."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxprot import ChemicalGradient, Laws, Params, SimulationError, State, Status, simulate, theory
from jaxprot.engine import _lanes, _outside_jit, _worker
from sampling_error import assert_mean

KEY = jax.random.key(0)
TIMES = np.linspace(0, 10, 21)
POLAR = Params(alpha=40.0)
FIELDS = ("positions", "velocities", "counts", "n_events", "status")


def assert_same(run, other, cells=slice(None)):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(run, name), getattr(other, name)[cells], name)


def test_shapes_and_the_start():
    run = simulate(KEY, POLAR, TIMES, n_cells=20)
    assert run.positions.shape == run.velocities.shape == (20, 21, 2)
    assert run.counts.shape == (20, 21)
    assert run.n_events.shape == run.status.shape == (20,)
    assert not np.any(run.positions[:, 0])
    assert not np.any(run.counts[:, 0])
    assert np.all(run.status == Status.OK)
    assert run.final_state is None


def test_a_path_depends_on_the_key_and_not_on_how_it_is_run(monkeypatch):
    many = simulate(KEY, POLAR, TIMES, 1501)
    assert_same(simulate(KEY, POLAR, TIMES, 20), many, slice(20))
    assert_same(simulate(jax.random.PRNGKey(0), POLAR, TIMES, 20), many, slice(20))
    assert_same(simulate(KEY, POLAR, TIMES, 20, capacity=2), many, slice(20))
    assert not np.array_equal(
        simulate(jax.random.key(1), POLAR, TIMES, 20).counts, many.counts[:20]
    )
    monkeypatch.setattr(_worker, "_ROWS_PER_LANE", 2)
    monkeypatch.setattr(_outside_jit, "usable_cores", lambda: 5)
    assert_same(simulate(KEY, POLAR, TIMES, 1501), many)


def test_new_values_do_not_recompile():
    compiled, another_key = [], jax.random.key(9)
    simulate(KEY, POLAR, TIMES, 20)

    def listen(event, *_, **__):
        compiled.extend([event] if "backend_compile" in event else [])

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        simulate(another_key, Params(alpha=3, mu=1, carrying_capacity=9), TIMES * 2, 20)
        simulate(KEY, Params(mu=np.linspace(0, 1, 20)), TIMES, burn_in=3.0)
        assert not compiled
        jax.jit(lambda x: x + 17)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_each_cell_has_its_own_parameters():
    mixed = simulate(KEY, Params(alpha=np.tile([0.0, 40.0], 10), friction=np.full(20, 90)), TIMES)
    for first, alpha in enumerate((0.0, 40.0)):
        alone = simulate(KEY, Params(alpha=alpha), TIMES, 20)
        np.testing.assert_array_equal(mixed.positions[first::2], alone.positions[first::2])


def test_each_cell_has_its_own_times():
    times = np.tile(TIMES, (20, 1))
    times[3, 5:] = np.nan
    run, whole = simulate(KEY, POLAR, times), simulate(KEY, POLAR, TIMES, 20)
    assert np.isnan(run.positions[3, 5:]).all()
    assert np.all(run.counts[3, 5:] == -1)
    np.testing.assert_array_equal(run.positions[3, :5], whole.positions[3, :5])
    np.testing.assert_array_equal(run.positions[4], whole.positions[4])


def test_inside_jit_and_vmap():
    def run(key, alpha, times):
        return simulate(key, Params(alpha=alpha), times, 20)

    keys, alphas = jax.random.split(KEY, 3), jnp.array([0.0, 20.0, 80.0])
    times = jnp.stack([TIMES, TIMES * 2])
    batch = jax.jit(jax.vmap(jax.vmap(run, (0, 0, None)), (None, None, 0)))(keys, alphas, times)
    assert batch.positions.shape == (2, 3, 20, 21, 2)
    for i, j in np.ndindex(2, 3):
        assert_same(run(keys[j], alphas[j], times[i]), batch, (i, j))


def test_inside_jit_with_nothing_traced():
    counts = jax.jit(lambda: simulate(KEY, POLAR, TIMES, 20).counts)()
    np.testing.assert_array_equal(counts, simulate(KEY, POLAR, TIMES, 20).counts)


def test_under_jit_failure_is_a_status_and_never_data():
    params = jax.tree.map(lambda value: jnp.full(5, value), Params())
    leaves, structure = jax.tree.flatten(params)
    leaves[0] = jnp.array([1.0, 500.0, -1.0, jnp.nan, 1.0])
    run_all = jax.jit(lambda params, times: simulate(KEY, params, times, capacity=64))
    run = run_all(jax.tree.unflatten(structure, leaves), TIMES)
    assert run.status.tolist() == [Status.OK, Status.OVERFLOW, *[Status.INVALID] * 2, Status.OK]
    assert np.isnan(run.positions[1:4]).all()
    assert np.all(run.counts[1:4] == -1)
    np.testing.assert_array_equal(run.counts[4], simulate(KEY, Params(), TIMES, 20).counts[4])
    for times in (TIMES[::-1], np.where(TIMES > 5, np.nan, TIMES)):
        assert np.all(run_all(params, times).status == Status.INVALID)


@pytest.mark.parametrize("transform", [jax.grad, jax.jacfwd])
def test_a_path_is_not_differentiated(transform):
    with pytest.raises(TypeError, match="cannot be differentiated"):
        transform(lambda a: simulate(KEY, Params(alpha=a), TIMES, 20).positions.sum())(1.0)


def test_going_on_from_a_final_state():
    params = Params(alpha=0.0, reproduction_rate=4.0)
    first = simulate(KEY, params, [2.0], 20_000, keep_state=True, capacity=4)
    state = jax.device_get(first.final_state)
    np.testing.assert_array_equal((~np.isnan(state.angles)).sum(axis=1), first.counts[:, -1])
    second = simulate(jax.random.key(1), params, [0.0, 3.0], start=first.final_state)
    np.testing.assert_array_equal(second.positions[:, 0], first.positions[:, -1])
    np.testing.assert_allclose(second.velocities[:, 0], first.velocities[:, -1], atol=1e-5)
    whole = simulate(jax.random.key(2), params, [5.0], 20_000, keep_state=True, capacity=4)
    assert_mean(second.counts[:, -1] - whole.counts[:, -1], 0)
    assert_mean((second.positions[:, -1] ** 2 - whole.positions[:, -1] ** 2).sum(axis=1), 0)


def test_starting_filopodia_may_have_holes_and_outnumber_the_capacity():
    start = [[np.nan, 0.0, np.nan], [np.pi / 2, np.nan, np.pi / 2]]
    still = Params(creation_rate=0, death_rate=0, reproduction_rate=0, friction=2)
    run = simulate(KEY, still, [0.0, 4.0], start=start, capacity=1)
    np.testing.assert_allclose(run.positions[:, 1], [[2, 0], [0, 4]], atol=1e-6)


def test_burn_in_neither_moves_the_cell_nor_counts_events():
    params = Params(alpha=0.0)
    run = simulate(KEY, params, TIMES, 1501, burn_in=30.0)
    assert not np.any(run.positions[:, 0])
    assert_mean(run.counts[:, 0], theory.mean_count(params))
    assert_mean(run.n_events, 2 * theory.mean_count(params) * TIMES[-1])


def test_crowded_cells_get_more_room_or_are_reported():
    params = Params(alpha=0.0, creation_rate=1500.0)
    run = simulate(KEY, params, TIMES, 20)
    assert_mean(run.counts[:, -1], theory.mean_count(params))
    fixed = simulate(KEY, params, TIMES, 20, throw=False)
    assert np.all(fixed.status == Status.OVERFLOW)
    assert np.isnan(fixed.positions).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reproduction_rate": 3.0, "alpha": 50.0}, "Lower reproduction_rate from 3 to below 1.0"),
        ({"reproduction_rate": 9.0, "alpha": 0.0}, "to below 6.283"),
        ({"creation_rate": 1e6}, "Lower creation_rate"),
        ({"creation_rate": 1e9, "death_rate": 1e9}, "lower the rates"),
    ],
)
def test_runaway_growth_names_the_parameter(changes, message):
    with pytest.raises(SimulationError, match=message):
        simulate(KEY, Params(**changes), TIMES * 100, 20)


def cue(kappa, *switches):
    return {"chemical_gradient": ChemicalGradient(angle=0, kappa=kappa, switch_times=switches)}


@pytest.mark.parametrize(
    ("changes", "settings", "cause"),
    [
        ({"kappa_max": 1e30}, {}, "kappa_max"),
        ({}, cue(1e30), "the gradient's kappa"),
        ({}, cue([0, 1e30], 5), "the gradient's kappa"),
        (
            {},
            {"laws": Laws(reproduction=lambda *_: 0.1, reproduction_bound=1e12)},
            "reproduction_bound",
        ),
    ],
)
def test_a_run_of_endless_rejected_births_is_refused_at_once(changes, settings, cause):
    with pytest.raises(SimulationError, match=f"Lower {cause},"):
        simulate(KEY, Params(**changes), TIMES, 3, **settings)


@pytest.mark.parametrize(
    ("changes", "settings"),
    [
        ({"kappa_max": 1e30, "alpha": 0.0}, {}),
        ({"kappa_max": 1e30, "reproduction_rate": 0.0}, {}),
        ({}, cue([0, 1e30], 11)),
    ],
)
def test_a_huge_kappa_that_never_acts_is_allowed(changes, settings):
    assert np.isfinite(simulate(KEY, Params(**changes), TIMES, 3, **settings).positions).all()


def test_the_random_counter_never_wraps(monkeypatch):
    monkeypatch.setattr(_lanes, "MAX_STEPS", 100)
    with pytest.raises(SimulationError, match="Shorten the run"):
        simulate(KEY, POLAR, np.arange(7) * 100.0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "one or more frame times"),
        ({"times": 5.0}, "one or more frame times"),
        ({"times": [0, 2, 1]}, "1 follows 2"),
        ({"times": [1, 1]}, "must increase"),
        ({"times": [-1, 1]}, "negative"),
        ({"times": [0, np.nan]}, "finite"),
        ({"times": [0, np.inf]}, "finite"),
        ({"times": [[0, np.nan, 2]]}, "must increase"),
        ({"n_cells": 0}, "at least 1"),
        ({"n_cells": 2.5}, "whole number"),
        ({"params": Params(mu=[0.1, 0.2]), "n_cells": 3}, "mu has values for 2 cells"),
        ({"params": Params(alpha=1e300)}, "beyond float32"),
        ({"params": jax.tree.map(lambda value: -value, Params())}, "creation_rate must be"),
        ({"params": {"alpha": 1}}, "jaxprot.Params"),
        ({"key": 0}, "jax.random.key"),
        ({"key": jax.random.split(KEY)}, "jax.vmap"),
        ({"burn_in": -1}, "burn_in must be"),
        ({"start": [[1, 2], [3]]}, "pad rows"),
        ({"start": [np.inf]}, "infinite angle"),
        ({"start": State(np.zeros((1, 1)), np.full((1, 2), np.nan))}, "status was not OK"),
        ({"capacity": 10**6}, "at most 32,000"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate(**{"key": KEY, "params": POLAR, "times": TIMES} | arguments)


def up_to(most):
    return st.just(0.0) | st.floats(1e-3, most)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    params=st.builds(
        Params,
        creation_rate=up_to(10),
        death_rate=up_to(10),
        reproduction_rate=up_to(10),
        alpha=up_to(1e3),
        mu=up_to(1),
        mutation_kappa=up_to(1e4),
        friction=st.floats(0.1, 1e3),
        kappa_max=up_to(900),
        carrying_capacity=st.floats(0.5, 60),
    ),
    gaps=st.lists(st.floats(1e-3, 3), min_size=21, max_size=21),
)
def test_invariants(params, gaps):
    run = jax.device_get(simulate(KEY, params, np.cumsum(gaps), 20))
    assert np.all(run.status == Status.OK)
    assert np.all((run.counts >= 0) & (run.counts <= np.ceil(params.carrying_capacity)))
    assert np.all((run.n_events - run.counts[:, -1]) % 2 == 0)
    assert np.all(run.n_events >= abs(np.diff(run.counts, prepend=0)).sum(axis=1))
    assert np.all(np.linalg.norm(run.velocities, axis=2) * params.friction <= run.counts * 1.0001)
    reach = np.ceil(params.carrying_capacity) / params.friction * np.cumsum(gaps)
    assert np.all(np.linalg.norm(run.positions, axis=2) <= reach * 1.0001)
