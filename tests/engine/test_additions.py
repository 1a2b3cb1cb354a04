"""The additions to the paper's model, against a plain direct method and exact results."""

import jax
import numpy as np
import pytest
from scipy import stats

import direct_method
import jaxprot
from jaxprot import Additions, Params, SimulationError, Status, simulate
from sampling_error import assert_mean

KEY, TIMES = jax.random.key(0), np.array([0.4, 1.5, 3.0, 6.0])
PARAMS = Params(alpha=20.0, mu=0.4, creation_rate=2.0)
EACH = {
    "speed": Additions(speed_variation=0.7),
    "rates": Additions(speed_variation=0.5, rate_variation=0.6, speed_rate_correlation=-0.8),
    "front": Additions(polarity=0.8, polarity_time=2.5),
    "pace": Additions(speed_swing=0.8, swing_time=1.2),
    "recoil": Additions(recoil=0.9, recoil_time=0.8),
    "axis": Additions(anisotropy=0.7),
    "wobble": Additions(wobble=0.03, wobble_time=1.5),
    "cue": Additions(steering=-0.4, steering_angle=0.5),
}
ALL = Additions(
    **{n: v for one in EACH.values() for n, v in vars(one).items() if v != getattr(Additions, n)}
)


def measures(positions, velocities, counts, n_events):
    points, speeds = positions @ np.array([1, 1j]), velocities @ np.array([1, 1j])
    steps = np.diff(points, axis=1)
    return {
        "distance": abs(points[:, -1]),
        "along x": points[:, -1].real,
        "step": abs(steps[:, 0]),
        "speed": abs(speeds[:, -1]),
        "course": np.tanh(2e3 * (steps[:, 1] * steps[:, 2].conj()).real),
        "axis": np.tanh(2e3 * (steps[:, 0] * speeds[:, -1].conj()).imag) ** 2,
        "speeds together": np.sqrt(abs(speeds[:, 1] * speeds[:, 2])),
        "count": counts[:, -1],
        "events": n_events,
        "events and speed": np.log1p(n_events) * np.sqrt(abs(speeds[:, -1])),
    }


@pytest.mark.parametrize("additions", [*EACH.values(), ALL], ids=[*EACH, "all"])
def test_the_law_is_that_of_the_direct_method(additions):
    run = jax.device_get(simulate(KEY, PARAMS, TIMES, 20_000, additions=additions))
    rng = np.random.default_rng(1)
    cells = [direct_method.with_additions(rng, PARAMS, additions, TIMES) for _ in range(1500)]
    fast = measures(run.positions, run.velocities, run.counts, run.n_events)
    for name, plain in measures(*map(np.array, zip(*cells, strict=True))).items():
        assert_mean(plain, fast[name].mean(dtype=float), stats.sem(fast[name]), name)
        assert stats.ks_2samp(fast[name].round(6), plain.round(6)).pvalue > 1e-5, name


def test_a_front_adds_its_own_memory_to_the_velocity():
    """Without reproduction the velocity is shot noise, whose autocovariance is known."""
    c, p, tau, lags = 4.0, 0.7, 3.0, np.array([0.0, 0.5, 2.0, 6.0])
    params = Params(creation_rate=c, reproduction_rate=0.0, friction=1.0)
    front = Additions(polarity=p, polarity_time=tau)
    velocities = simulate(KEY, params, lags, 40_000, burn_in=20.0, additions=front).velocities
    lasting = (np.exp(-lags / tau) - np.exp(-lags) / tau) / (1 - tau**-2)
    exact = c * np.exp(-lags) + (c * p) ** 2 * lasting
    assert_mean(np.sum(velocities[:, :1] * velocities, axis=2), exact)


def test_additions_that_are_off_change_no_path():
    plain, off = (simulate(KEY, PARAMS, TIMES, 50, additions=one) for one in (None, Additions()))
    jax.tree.map(np.testing.assert_array_equal, plain, off)


def test_a_run_that_is_continued_has_the_law_of_a_whole_one():
    whole = simulate(KEY, PARAMS, TIMES, 20_000, additions=ALL)
    first = simulate(jax.random.key(1), PARAMS, TIMES[:2], 20_000, additions=ALL, keep_state=True)

    def joined(start):
        times = TIMES[1:] - TIMES[1]
        second = simulate(jax.random.key(2), PARAMS, times, additions=ALL, start=start)
        parts = (
            np.concatenate([getattr(first, name), getattr(second, name)[:, 1:]], axis=1)
            for name in ("positions", "velocities", "counts")
        )
        return second, measures(*parts, first.n_events + second.n_events)

    second, found = joined(first.final_state)
    np.testing.assert_array_equal(second.positions[:, 0], first.positions[:, -1])
    np.testing.assert_allclose(second.velocities[:, 0], first.velocities[:, -1], 1e-3, 1e-5)
    expected = measures(whole.positions, whole.velocities, whole.counts, whole.n_events)
    for name, values in expected.items():
        assert_mean(found[name], np.mean(values, dtype=float), stats.sem(values), name)
    # Cells that kept only their filopodia would have new speeds.
    anew = joined(jaxprot.State(first.final_state.angles, first.final_state.positions))[1]
    assert stats.ttest_ind(anew["speeds together"], expected["speeds together"]).pvalue < 1e-6


def test_a_cell_without_memories_has_the_papers_events_among_cells_that_have_them():
    mixed = simulate(KEY, PARAMS, TIMES, additions=Additions(polarity=[0.0] * 49 + [0.5]))
    plain = simulate(KEY, PARAMS, TIMES, 49)
    np.testing.assert_array_equal(mixed.counts[:49], plain.counts)
    np.testing.assert_allclose(mixed.positions[:49], plain.positions, atol=1e-6)


def test_a_cell_does_not_depend_on_the_others():
    few, many = (simulate(KEY, PARAMS, TIMES, n, additions=ALL) for n in (3, 5000))
    np.testing.assert_allclose(few.positions, many.positions[:3], atol=1e-6)


@pytest.mark.slow
def test_inside_jit_the_paths_are_the_same_and_a_bad_value_is_a_status():
    traced = jax.jit(lambda p: simulate(KEY, PARAMS, TIMES, 20, additions=ALL.replace(polarity=p)))
    eager = simulate(KEY, PARAMS, TIMES, 20, additions=ALL)
    np.testing.assert_allclose(traced(ALL.polarity).positions, eager.positions, atol=1e-5)
    assert np.all(traced(1.5).status == Status.INVALID)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="polarity must be from 0 to 1"):
        Additions(polarity=2)
    with pytest.raises(ValueError, match="recoil has values for 2 cells"):
        simulate(KEY, PARAMS, TIMES, 3, additions=Additions(recoil=[0.1, 0.2]))


def test_the_command_takes_them_as_flags(cli, tmp_path):
    flags = "--cells 4 --duration 1 --polarity 0.8 --polarity-time 2.5"
    assert cli("simulate", *flags.split(), "--out", tmp_path / "a.csv").code == 0
    run = simulate(KEY, Params(), [0, 0.5, 1], 4, additions=EACH["front"])
    written = jaxprot.read_tracks(tmp_path / "a.csv").positions
    np.testing.assert_allclose(written, run.positions.reshape(-1, 2), rtol=1e-6)


@pytest.mark.parametrize("added", [{"speed_variation": 100}, {"wobble": 3e38}], ids=str)
def test_numbers_that_overflow_are_an_error_or_a_status_and_never_data(added):
    settings = {"n_cells": 50, "additions": Additions(**added)}
    with pytest.raises(SimulationError, match="too large or too small"):
        simulate(KEY, Params(), np.arange(5.0), **settings)
    settings |= {"keep_angles": True, "keep_history": 200}
    run = simulate(KEY, Params(), np.arange(5.0), throw=False, **settings)
    ok = np.asarray(run.status) == Status.OK
    assert set(run.status[~ok].tolist()) == {Status.INVALID}
    assert np.isfinite(run.positions[ok]).all()
    for values in (run.positions, run.angles, run.history.times):
        assert np.isnan(values[~ok]).all()
    for values in (run.counts, run.n_events, run.history.kinds):
        assert (values[~ok] == -1).all()


def test_a_pace_that_changes_too_often_is_refused_at_once():
    with pytest.raises(SimulationError, match="Raise swing_time"):
        simulate(KEY, Params(), [0, 100], additions=Additions(speed_swing=1, swing_time=1e-9))
