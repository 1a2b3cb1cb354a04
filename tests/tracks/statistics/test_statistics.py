import numpy as np
import pytest

from jaxprot import Tracks
from jaxprot.tracks import statistics
from jaxprot.tracks._data.convert import in_units
from tracks.samples import persistent_walks, walkers


@pytest.fixture(scope="module")
def padded():
    positions = persistent_walks(1, cells=400)
    positions[np.random.default_rng(2).random(positions.shape[:2]) < 0.2] = np.nan
    return positions


@pytest.fixture(scope="module")
def tracks(padded):
    return Tracks.from_arrays(padded, time_unit="min", space_unit="µm")


def test_curves_match_a_padded_calculation(padded, tracks):
    steps = np.diff(padded, axis=1)
    squares = [((padded[:, lag:] - padded[:, :-lag]) ** 2).sum(-1) for lag in range(1, 9)]
    products = [(steps[:, lag:] * steps[:, : 59 - lag]).sum(-1) for lag in range(9)]
    np.testing.assert_allclose(statistics.msd(tracks, 8).values, list(map(np.nanmean, squares)))
    covariance = statistics.velocity_autocorrelation(tracks, 8, normalize=False).values
    np.testing.assert_allclose(covariance, list(map(np.nanmean, products)))
    correlation = statistics.velocity_autocorrelation(tracks, 8).values
    np.testing.assert_allclose(correlation, covariance / covariance[0])


def test_furth_recovers_a_persistent_walk_with_gaps(tracks):
    fit, curve = statistics.furth_fit(tracks), statistics.msd(tracks)
    assert fit.resolved
    for estimate, truth in ((fit.persistence_time, 4), (fit.diffusion, 4), (fit.speed, 2**0.5)):
        assert abs(estimate.value - truth) < 4 * estimate.error < 0.3 * truth
    assert np.all(np.abs(fit.msd(curve.lags) - curve.values) < 4 * curve.errors)
    assert (fit.diffusion.unit, fit.speed.unit) == ("µm²/min", "µm/min")


def test_other_units_give_the_same_fit(tracks):
    one, other = statistics.furth_fit(tracks), statistics.furth_fit(in_units(tracks, "s", "m"))
    assert other.persistence_time.value == pytest.approx(60 * one.persistence_time.value, rel=1e-4)
    assert other.diffusion.error == pytest.approx(one.diffusion.error * 1e-12 / 60, rel=1e-2, abs=0)


def test_the_two_limits_of_persistence():
    rng = np.random.default_rng(0)
    brownian = Tracks.from_arrays(rng.normal(size=(300, 40, 2)).cumsum(axis=1))
    straight = Tracks.from_arrays(rng.normal(size=(5, 1, 2)) * np.arange(40)[:, None])
    exponent, turn = statistics.msd_exponent(brownian), statistics.turning_angles(brownian).mean
    assert abs(exponent.value - 1) < 4 * exponent.error < 0.1
    assert abs(turn.value - np.pi / 2) < 4 * turn.error < 0.1
    assert statistics.msd_exponent(straight).value == pytest.approx(2)
    assert not statistics.furth_fit(brownian).resolved
    assert not statistics.furth_fit(straight).resolved


def test_errors_match_the_scatter_between_experiments():
    def measure(seed):
        tracks = walkers(seed, cells=30, frames=20)
        curves = statistics.msd(tracks), statistics.velocity_autocorrelation(tracks)
        single = statistics.speeds(tracks).mean, statistics.msd_exponent(tracks)
        return [(one.values[3], one.errors[3]) for one in curves] + [
            (one.value, one.error) for one in single
        ]

    repeats = 150
    values, errors = np.transpose([measure(seed) for seed in range(repeats)])
    ratio = np.sqrt((errors**2).mean(axis=1)) / values.std(axis=1, ddof=1)
    assert np.all(np.abs(np.log(ratio)) < 4 / np.sqrt(2 * repeats))


def test_a_path_known_by_hand():
    path = [(0, 0), (3, 0), (3, 4), (3, 4), (0, 4), (np.nan, np.nan), (0, 2)]
    tracks = Tracks.from_arrays(path, 2 * np.arange(7))
    assert statistics.speeds(tracks).values.tolist() == [1.5, 2, 0, 1.5]
    assert statistics.speeds(tracks, 2).values.tolist() == [1.25, 1, 0.75, 0.5]
    assert statistics.turning_angles(tracks).values.tolist() == [np.pi / 2]
    assert statistics.straightness(tracks).values.tolist() == [2 / 12]
    assert statistics.straightness(tracks, duration=4).values.tolist() == [5 / 7]
    assert statistics.explored_area(tracks).values == pytest.approx([12])
    assert statistics.explored_area(tracks, duration=4).values == pytest.approx([6])
    assert statistics.explored_area(tracks, duration=14).n_skipped == 1
    assert np.isnan(statistics.speeds(tracks).mean.error)


def test_cells_that_never_move():
    tracks = Tracks.from_arrays(np.ones((3, 9, 2)))
    assert statistics.explored_area(tracks).values.tolist() == [0, 0, 0]
    assert statistics.straightness(tracks).n_skipped == 3
    assert np.isnan(statistics.velocity_autocorrelation(tracks).values).all()
    with pytest.raises(ValueError, match="needs motion"):
        statistics.furth_fit(tracks)


def test_bad_arguments(tracks):
    with pytest.raises(ValueError, match="whole number of frames"):
        statistics.msd(tracks, 2.5)
    with pytest.raises(ValueError, match="positive time"):
        statistics.straightness(tracks, -1)
    with pytest.raises(ValueError, match="Expected Tracks"):
        statistics.speeds(tracks.to_dataframe())


def test_an_estimate_shows_the_digits_that_its_error_allows():
    assert str(statistics.Estimate(16.4237, 1.34, "min")) == "16.4 ± 1.3 min"
    assert str(statistics.Estimate(12981.2, 1420)) == "13000 ± 1400"
    assert str(statistics.Estimate(0.5, np.nan)) == "0.5"
