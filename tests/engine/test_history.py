"""A cell's events and angles tell the same story as its frames."""

import jax
import numpy as np
import pytest

from jaxprot import EventKind, Params, Status, simulate
from sampling_error import assert_mean

KEY = jax.random.key(0)
TIMES = np.linspace(0, 10, 21)
PARAMS = Params(alpha=40.0, mu=0.3)
OPTIONS = {"start": [0.3, -2.0], "burn_in": 2.0}

pytestmark = pytest.mark.xdist_group("history")


@pytest.fixture(scope="module")
def run():
    kept = {"keep_angles": True, "keep_history": True, "keep_state": True}
    return jax.device_get(simulate(KEY, PARAMS, TIMES, 300, **kept, **OPTIONS))


def present(angles):
    return angles[~np.isnan(angles)]


def test_recording_changes_no_path(run):
    plain = simulate(KEY, PARAMS, TIMES, 300, **OPTIONS)
    np.testing.assert_array_equal(run.counts, plain.counts)
    np.testing.assert_array_equal(run.positions, plain.positions)
    assert (plain.angles, plain.history) == (None, None)


def test_the_angles_give_the_counts_and_velocities(run):
    np.testing.assert_array_equal(np.sum(~np.isnan(run.angles), axis=2), run.counts)
    force = np.stack([np.nansum(part(run.angles), axis=2) for part in (np.cos, np.sin)], axis=2)
    np.testing.assert_allclose(force / PARAMS.friction, run.velocities, atol=1e-5)
    for last, final in zip(run.angles[:, -1], run.final_state.angles, strict=True):
        np.testing.assert_array_equal(present(last), present(final))


def test_replaying_the_history_gives_the_frames(run):
    for cell, n_events in enumerate(run.n_events):
        history = jax.tree.map(lambda field, cell=cell: field[cell], run.history)
        assert np.isnan(history.times[n_events:]).all()
        assert np.all(history.kinds[n_events:] == -1)
        alive = dict(enumerate(present(run.angles[cell, 0])))
        n_named, now, position = len(alive), 0.0, 0j
        events = [row[:n_events] for row in jax.tree.leaves(history)]
        for time, kind, name, parent, angle in zip(*events, strict=True):
            assert now <= time <= TIMES[-1]
            position += (time - now) * np.exp(1j * np.array([*alive.values()])).sum()
            now = time
            assert (parent in alive) == (kind in (EventKind.CLONE, EventKind.MUTANT))
            if kind == EventKind.DEATH:
                assert alive.pop(name) == angle
                continue
            assert name == n_named
            assert (kind == EventKind.CLONE) == (alive.get(parent) == angle)
            alive[name], n_named = angle, n_named + 1
        position += (TIMES[-1] - now) * np.exp(1j * np.array([*alive.values()])).sum()
        assert sorted(alive.values()) == sorted(present(run.angles[cell, -1]))
        assert abs(position / PARAMS.friction - run.positions[cell, -1] @ [1, 1j]) < 1e-4


def test_each_kind_of_event_has_its_rate(run):
    kinds = run.history.kinds
    assert_mean(np.sum(kinds == EventKind.CREATION, axis=1), TIMES[-1])
    assert_mean(kinds[kinds >= EventKind.CLONE] == EventKind.MUTANT, PARAMS.mu)


def test_inside_jit_a_history_that_does_not_fit_is_an_overflow(run):
    def traced(key, room):
        return simulate(key, PARAMS, TIMES, 300, keep_history=room, **OPTIONS)

    short = jax.device_get(jax.jit(traced, static_argnums=1)(KEY, 64))
    fits = run.n_events <= 64
    assert 0 < fits.mean() < 1
    np.testing.assert_array_equal(short.status, np.where(fits, Status.OK, Status.OVERFLOW))
    np.testing.assert_array_equal(short.history.parents[fits], run.history.parents[fits, :64])
    with pytest.raises(ValueError, match="number of events to leave room for"):
        jax.jit(traced, static_argnums=1)(KEY, True)
    with pytest.raises(ValueError, match="leaves room for 64"):
        traced(KEY, 64)
