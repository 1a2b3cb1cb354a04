import dataclasses
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxprot import Tracks
from jaxprot.tracks._data.convert import in_units
from tracks.samples import PLAIN, QUICK, ROWS, rows_of, walkers


def test_storage_is_flat_and_immutable(read):
    tracks = read(PLAIN)
    assert (tracks.ids, len(tracks), tracks.n_points) == (("1", "2"), 2, 6)
    assert tracks.offsets.tolist() == [0, 3, 6]
    assert tracks.frames.tolist() == [0, 1, 2, 0, 1, 3]
    assert "2 tracks, 6 points" in repr(tracks)
    with pytest.raises(ValueError, match="read-only"):
        tracks.positions[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        tracks.time_unit = "s"


def test_select(read):
    tracks = read(PLAIN)
    assert rows_of(tracks.select([1, 0])) == ROWS[3:] + ROWS[:3]
    assert rows_of(tracks.select([False, True])) == rows_of(tracks.select(-1)) == ROWS[3:]
    assert tracks.select([]).n_points == 0
    for wrong in ([2], [True], [0, 0], ["1"]):
        with pytest.raises(ValueError, match="Select"):
            tracks.select(wrong)


def test_dataframe_round_trip_keeps_units_and_shares_no_memory():
    tracks = walkers(cells=12, frames=4)
    frame = tracks.to_dataframe()
    back = Tracks.from_dataframe(frame)
    frame.loc[0, "t"] = -5.0
    assert rows_of(back) == rows_of(tracks)
    assert (back.time_unit, back.space_unit) == ("min", "µm")


def test_dataframe_with_index_categories_and_durations():
    frame = pd.DataFrame(ROWS, columns=["cell", "time", "x", "y"]).astype({"cell": "category"})
    frame["time"] = pd.to_timedelta(frame["time"], unit="min")
    tracks = Tracks.from_dataframe(frame.set_index(["cell", "time"]))
    assert (tracks.ids, tracks.frame_interval, tracks.time_unit) == (("1", "2"), 60, "s")


def run_of(times, positions, status=0):
    return SimpleNamespace(times=times, positions=positions, status=np.zeros(2, int) + status)


def test_from_run_keeps_float32_times_decimal():
    times = np.arange(200, dtype=np.float32) * np.float32(0.1)
    tracks = Tracks.from_run(run_of(times, np.ones((2, 200, 2), np.float32)), time_unit="h")
    assert (tracks.frame_interval, tracks.time_unit) == (0.1, "h")
    assert tracks.times[:200].tolist() == [number / 10 for number in range(200)]


def test_from_run_with_a_clock_for_each_cell_and_absent_frames():
    positions = np.ones((2, 4, 2))
    positions[0, 1] = np.nan
    tracks = Tracks.from_run(run_of(np.array([[0, 2, 4, 6], [4, 6, np.nan, np.nan]]), positions))
    assert tracks.times.tolist() == [0, 4, 6, 4, 6]
    assert tracks.frames.tolist() == [0, 2, 3, 0, 1]


def test_a_failed_cell_is_an_error():
    with pytest.raises(ValueError, match="1 cell of the run failed"):
        Tracks.from_run(run_of(np.arange(3), np.ones((2, 3, 2)), status=np.array([0, 1])))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"positions": np.ones((2, 3, 4))}, "shape"),
        ({"times": [0, 1]}, "shape"),
        ({"times": [0, 2, 1]}, "increase"),
        ({"times": [0, 1, np.inf]}, "finite"),
        ({"ids": ["a", "a"]}, "different"),
        ({"positions": np.full((2, 3, 2), np.nan)}, "no points"),
    ],
)
def test_bad_arrays(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Tracks.from_arrays(**{"positions": np.ones((2, 3, 2))} | arguments)


@QUICK
@given(
    seed=st.integers(0, 10**6),
    interval=st.sampled_from([0.004, 1 / 3, 24.0, 900.0]),
    jitter=st.sampled_from([0, 0.02, 0.08]),
    kept=st.sampled_from([1.0, 0.8, 0.35]),
    origin=st.sampled_from([0, -7.3, 1.7e9]),
)
def test_frames_survive_jitter_and_gaps(seed, interval, jitter, kept, origin):
    rng = np.random.default_rng(seed)
    present = rng.random((6, 120)) < kept
    times = origin + interval * (np.arange(120) + jitter * rng.uniform(-1, 1, present.shape))
    tracks = Tracks.from_arrays(np.ones((6, 120, 2)), np.where(present, times, np.nan))
    frames = [np.flatnonzero(row) - row.argmax() for row in present]
    assert tracks.frames.tolist() == np.concatenate(frames).tolist()
    # Each unbroken stretch adds one jitter's error to a sum over at least 200 frames.
    assert tracks.frame_interval == pytest.approx(interval, rel=1e-4 + jitter / 8)


def test_in_units():
    tracks = walkers(cells=2, frames=3)
    other = in_units(tracks, "seconds", "mm")
    assert other.frame_interval == 60
    np.testing.assert_allclose(other.positions * 1000, tracks.positions)
    with pytest.raises(ValueError, match="--pixel-size"):
        in_units(tracks, "min", "pixel")
