"""Calibration, pooling and size."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from jaxprot.tracks._quality.overview import overview
from tracks.samples import PLAIN, ROWS, rows_of, table, told

MICRONS = table("track,t (min),x (µm),y (µm)")


def test_a_frame_interval_replaces_the_files(read):
    tracks = read(table("track,t (s),x,y", "{id},{t}00,{x},{y}"), frame_interval=5, time_unit="min")
    assert (tracks.times.tolist(), tracks.time_unit) == ([0, 5, 10, 0, 5, 15], "min")


def test_every_tenth_frame_is_ten_intervals(read):
    tracks = read(table("track,frame,x,y", "{id},{t}0,{x},{y}"), frame_interval=2)
    assert (tracks.frame_interval, tracks.time_unit) == (20, "unknown")
    assert tracks.frames.tolist() == [0, 1, 2, 0, 1, 3]


def test_frame_numbers_are_never_taken_for_jitter(read):
    frames = [0, 2, 4, 7, 9, 11, 13]
    tracks = read(table("track,frame,x,y", rows=[(1, t, t, t) for t in frames]))
    assert (tracks.frame_interval, tracks.frames.tolist()) == (1, frames)


def test_a_label_as_track_id_is_told(read):
    assert "Took 'label'" in told(read(table("label,frame,x,y")))


def test_a_pixel_size_is_never_applied_twice(read):
    assert read(PLAIN, pixel_size=2).positions[0].tolist() == [21, 40.5]
    with pytest.raises(ValueError, match=r"already in 'µm'.*--file-pixel-size"):
        read(MICRONS, pixel_size=2)
    assert read(MICRONS, pixel_size=2, file_pixel_size=0.5).positions[0].tolist() == [42, 81]


def test_a_unit_alone_renames_and_says_so(read):
    tracks = read(MICRONS, time_unit="h")
    assert (rows_of(tracks), tracks.time_unit) == (ROWS, "h")
    assert "Renamed the unit 'min' to 'h'" in told(tracks)


def test_blank_times_fall_back_on_frames(read):
    assert rows_of(read(table("track,time,frame,x,y", "{id},0,{t},{x},{y}"))) == ROWS


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "fast"])
@pytest.mark.parametrize("name", ["frame_interval", "pixel_size"])
def test_bad_calibration(read, name, value):
    with pytest.raises(ValueError, match=f"{name}=.*positive"):
        read(PLAIN, **{name: value})


def saved(folder, **texts):
    for name, text in texts.items():
        (folder / name).mkdir()
        (folder / name / "spots.csv").write_text(text, encoding="utf-8")
    return [folder / name / "spots.csv" for name in texts]


def test_pooling_keeps_ids_apart_and_converts_units(read, tmp_path):
    other = table(
        "track,t (s),x (nm),y (nm)", rows=[(i, 60 * t, 1e3 * x, 1e3 * y) for i, t, x, y in ROWS]
    )
    tracks = read(saved(tmp_path, a=MICRONS, b=other))
    assert tracks.ids == ("a/spots.csv:1", "a/spots.csv:2", "b/spots.csv:1", "b/spots.csv:2")
    np.testing.assert_allclose(tracks.positions[6:], tracks.positions[:6])
    np.testing.assert_allclose(tracks.times[6:], tracks.times[:6])
    assert "Converted from 'nm' to 'µm'" in told(tracks)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (table("track,t (s),x (µm),y (µm)"), "intervals differ"),
        (table("track,t (min),x (px),y (px)"), "--pixel-size"),
        (table("track,frame,x (µm),y (µm)"), "--frame-interval"),
    ],
)
def test_what_cannot_be_reconciled_is_refused(read, tmp_path, other, cause):
    with pytest.raises(ValueError, match=f"cannot be pooled.*{cause}"):
        read(saved(tmp_path, a=MICRONS, b=other))


def test_a_file_given_twice_is_told(read, tmp_path):
    tracks = read(saved(tmp_path, a=PLAIN) * 2)
    assert (len(set(tracks.ids)), tracks.notes) == (4, ("spots.csv was given 2 times.",))


def test_ids_reused_within_a_file(read):
    row = "w{id},1,{t},{x},{y}"
    assert read(table("Well,track,t,x,y", row)).ids == ("w1/1", "w2/1")
    assert read(table("dish,track,t,x,y", row), track_column=["dish", "track"]).ids == (
        "w1/1",
        "w2/1",
    )
    assert read(PLAIN + PLAIN).ids == ("1/1", "1/2", "2/1", "2/2")


def test_exact_copies_of_rows_and_untracked_marks_are_counted(read):
    tracks = read(PLAIN + "1,0,10.5,20.25\n-1,0,1,1\n-1,0,2,2\n")
    assert rows_of(tracks) == ROWS
    assert "Dropped 2 points without" in told(tracks)
    assert "Dropped 1 duplicate row" in told(tracks)


def test_memory_follows_the_points_and_not_the_longest_track(read):
    ids = np.concatenate([np.zeros(10_000), np.repeat(np.arange(1, 5001), 2)])
    times = np.concatenate([np.arange(10_000), np.tile([0, 1], 5000)])
    times[-1] = 10**15
    x, y = np.random.default_rng(0).normal(size=(2, len(ids))).cumsum(axis=1)
    frame = pd.DataFrame({"track": ids, "frame": times, "x": x, "y": y})
    tracemalloc.start()
    try:
        found = overview(read(frame))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (found["tracks"], found["gaps"], found["frame_interval"]) == (5001, 1, 1)
    assert peak < 1000 * len(ids)
