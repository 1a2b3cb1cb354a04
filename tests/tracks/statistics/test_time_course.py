"""Changes in time: named where there is one, and not where cells only come and go."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxprot import Tracks, read_tracks, write_tracks
from jaxprot.tracks.statistics import time_course

FRAMES = np.arange(60)
# From the cells' speeds, their first frames and their lengths.
FILMING = {
    "whole": lambda rng, speed: (0, 60),
    "short": lambda rng, speed: (
        rng.integers(-5, 55, len(speed)),
        rng.integers(10, 25, len(speed)),
    ),
    "fast ones are lost": lambda rng, speed: (0, 4 + rng.exponential(30 / speed**2)),
    "fast ones come late": lambda rng, speed: (np.minimum(rng.exponential(15 * speed**2), 50), 60),
    "two movies": lambda rng, speed: (np.arange(len(speed)) % 2 * 31, 30),
}


def movie(rng, filming="whole", factor=1.0, drift=0.0, shaking=0.0, n=100):
    """From frame 30 the speeds are multiplied by `factor`, and the cells drift along y."""
    speed, velocity = np.exp(rng.normal(0, 0.6, n)), rng.normal(size=(60, n, 2))
    for frame in FRAMES[1:]:
        velocity[frame] = 0.7 * velocity[frame - 1] + 0.7 * velocity[frame]
    velocity[31:] = factor * velocity[31:] + [0, drift]
    positions = np.cumsum(velocity * speed[:, None], axis=0) + rng.normal(0, shaking, (60, 1, 2))
    first, length = FILMING[filming](rng, speed)
    seen = (FRAMES[:, None] >= first) & (FRAMES[:, None] < first + length)
    return Tracks.from_arrays(np.where(seen[..., None], positions, np.nan).swapaxes(0, 1))


@pytest.mark.parametrize("filming", FILMING)
def test_a_steady_population_seldom_changes_and_a_slowing_is_placed(filming):
    rng = np.random.default_rng(0)
    alarms = sum(time_course(movie(rng, filming)).change is not None for _ in range(40))
    assert stats.binomtest(alarms, 40, 0.05, alternative="greater").pvalue > 0.01
    change = time_course(movie(rng, filming, factor=1 / 3, n=300)).change
    assert (change.what, change.size) == ("speed", pytest.approx(1 / 3, rel=0.25))
    assert 26 <= change.low <= 30 <= change.high <= 34


def test_the_plain_mean_falls_as_fast_cells_are_lost_but_that_is_no_change():
    found = time_course(movie(np.random.default_rng(1), "fast ones are lost", n=1000))
    assert found.speed[-1] < 0.75 * found.speed[0]
    assert found.change is None


def test_a_slowing_is_placed_among_many_short_tracks_in_a_long_movie():
    rng = np.random.default_rng(5)
    times = rng.integers(0, 600, (3000, 1)) + np.arange(12)
    x, y = np.cumsum(rng.normal(size=(2, *times.shape)) * np.where(times > 250, 1 / 3, 1), axis=2)
    table = {"track": np.indices(times.shape)[0], "frame": times, "x": x, "y": y}
    tracks = read_tracks(pd.DataFrame({name: each.ravel() for name, each in table.items()}))
    change = time_course(tracks).change
    assert 220 <= change.low <= 250 <= change.high <= 280
    assert change.size == pytest.approx(1 / 3, rel=0.25)


def test_a_shaking_stage_is_no_change():
    rng = np.random.default_rng(2)
    alarms = sum(time_course(movie(rng, shaking=1.0)).change is not None for _ in range(40))
    assert stats.binomtest(alarms, 40, 0.05, alternative="greater").pvalue > 0.01


def test_a_cue_that_is_switched_on_changes_the_direction_in_any_units():
    tracks = movie(np.random.default_rng(3), drift=0.6)
    found = time_course(tracks)
    assert found.change.what == "direction"
    assert found.change.low <= 30 <= found.change.high
    late = found.times > 33
    assert np.all(found.heading[late, 1] > 3 * found.heading_error[late, 1])
    others = {"times": 500 + 7 * tracks.times, "positions": 1e-3 * tracks.positions[:, ::-1]}
    again = time_course(dataclasses.replace(tracks, **others, frame_interval=7.0))
    assert again.change.time == 500 + 7 * found.change.time
    np.testing.assert_allclose(again.speed, found.speed * 1e-3 / 7)


@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (1, 40), (20, 40)])
@pytest.mark.filterwarnings("error")
def test_tracks_that_show_nothing_have_no_change(shape):
    assert time_course(Tracks.from_arrays(np.ones((*shape, 2)))).change is None


def test_inspect_names_the_change(cli, tmp_path):
    for factor in (1, 1 / 3):
        write_tracks(movie(np.random.default_rng(4), factor=factor), file := tmp_path / "a.csv")
        done = cli("inspect", file, "--json")
        change = json.loads(done.out)["change_in_time"]
        assert (change is None) == (factor == 1) == ("--change-at" not in done.err)
    assert change["low"] <= change["time"] == 30 <= change["high"]
    assert "speed falls to 0.3" in cli("inspect", file).out
