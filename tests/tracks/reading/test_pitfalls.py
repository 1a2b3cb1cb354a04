"""What users have reported going wrong in other tools, one test for each."""

import numpy as np
import pytest

from jaxprot import Tracks
from jaxprot.tracks import statistics
from tracks.samples import PLAIN, ROWS, rows_of, table, told, walkers

SPOTS = "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME"
SPOT = "ID{n},{n},{id},{x},{y},0.0,{t}0.0,{t}"


def model(frames, tracks, passed, units='spatialunits="micron" timeunits="sec"'):
    """TrackMate's model, with spot n at x = n and frames 10 apart."""
    spots = "".join(
        f'<Spot ID="{n}" FRAME="{t}" POSITION_T="{10 * t}" POSITION_X="{n}" POSITION_Y="0"/>'
        for n, t in enumerate(frames)
    )
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'
    edges = "".join(
        f'<Track TRACK_ID="{n}">{"".join(edge.format(*pair) for pair in pairs)}</Track>'
        for n, pairs in enumerate(tracks)
    )
    kept = "".join(f'<TrackID TRACK_ID="{n}"/>' for n in passed)
    return (
        f"<TrackMate><Model {units}><AllSpots>{spots}</AllSpots><AllTracks>{edges}</AllTracks>"
        f"<FilteredTracks>{kept}</FilteredTracks></Model>"
        '<Settings><ImageData pixelwidth="0.25" pixelheight="0.25"/></Settings></TrackMate>'
    )


def paths(tracks):
    return [part.tolist() for part in np.split(tracks.positions[:, 0], tracks.offsets[1:-1])]


def test_four_header_rows(read):
    names = "Label,Spot ID,Track ID,X,Y,Z,T,Frame"
    header = f"{SPOTS}\n{names}\n{names}\n,,,(micron),(micron),(micron),(sec),"
    tracks = read(table(header, SPOT, [("", 0, 1, 1), *ROWS]))
    assert (tracks.n_points, tracks.frame_interval) == (6, 10)
    assert (tracks.time_unit, tracks.space_unit) == ("s", "µm")
    assert "Dropped 1 point without a track id" in told(tracks)


def test_one_header_row_with_none(read):
    tracks = read(table(SPOTS, SPOT, [("None", 0, 1, 1), ("None", 1, 5, 5), *ROWS]))
    assert tracks.ids == ("1", "2")
    assert "Dropped 2 points" in told(tracks)


def test_splits_and_merges_are_cut_by_the_edges(read):
    edges = [(0, 1), (2, 1), (1, 3), (2, 4), (3, 5), (4, 6), (5, 6), (6, 7), (6, 7)]
    tracks = read(model([0, 1, 2, 2, 3, 3, 4, 5], [edges], [0]))
    assert paths(tracks) == [[0, 1], [2, 4], [3, 5], [6, 7]]
    assert "1 split and 1 merge" in told(tracks)


def test_a_split_without_edges_names_the_track_and_never_zigzags(read):
    tracks = read(table(SPOTS, SPOT, [*ROWS, ("2", 3, 40, 40), ("2", 4, 41, 41)]))
    assert paths(tracks) == [[10.5, 11.5, 13.25], [50.5, 51.25]]
    assert "Dropped 3 points of tracks '2'" in told(tracks)


def test_both_trackmate_xmls_and_the_track_filter(read):
    tracks = read(model([0, 1, 0, 1, 1], [[(0, 1)], [(2, 3)]], [1]))
    assert (tracks.ids, paths(tracks)) == (("1",), [[2, 3]])
    assert "Dropped 1 track (2 points)" in told(tracks)
    simple = '<Tracks><particle><detection t="0" x="2" y="0"/><detection t="1" x="3" y="0"/>'
    assert paths(read(simple + "</particle></Tracks>")) == [[2, 3]]


def test_an_override_replaces_a_wrong_calibration(read):
    text = model([0, 1, 3], [[(0, 1), (1, 2)]], [0], 'spatialunits="pixels" timeunits="frames"')
    assert (read(text).space_unit, read(text).time_unit) == ("pixel", "frame")
    tracks = read(text, frame_interval=2, time_unit="min", pixel_size=0.5, space_unit="µm")
    assert rows_of(tracks) == [("0", 0, 0, 0), ("0", 2, 2, 0), ("0", 6, 4, 0)]
    assert (tracks.frame_interval, tracks.time_unit, tracks.space_unit) == (2, "min", "µm")


def test_short_tracks_are_skipped_and_counted(read):
    tracks = read(PLAIN + "3,0,1,1\n4,0,1,1\n4,1,2,2\n")
    assert statistics.speeds(tracks).n_skipped == 1
    assert statistics.straightness(tracks).n_skipped == 2
    assert np.isfinite(statistics.furth_fit(tracks, 3).diffusion.value)


def line_with_gaps(frames):
    return Tracks.from_arrays(np.column_stack([frames, np.zeros(len(frames))]), frames)


def test_a_lag_with_no_pairs_is_missing():
    curve = statistics.msd(line_with_gaps([0, 1, 5, 6]), 5)
    np.testing.assert_array_equal(curve.values, [1, np.nan, np.nan, 16, 25])
    assert curve.n_pairs.tolist() == [2, 0, 0, 1, 2]


def test_lags_come_from_time_and_not_from_rows():
    assert statistics.msd(line_with_gaps([0, 1, 3, 4, 7]), 4).values.tolist() == [1, 4, 9, 16]


def test_the_msd_counts_its_tracks_and_stops_early():
    positions = np.random.default_rng(0).normal(size=(5, 400, 2))
    positions[1:, 21:] = np.nan
    tracks = Tracks.from_arrays(positions)
    assert statistics.msd(tracks).n_tracks.tolist() == [5] * 10
    longer = statistics.msd(tracks, 21)
    assert (longer.n_tracks[-1], np.isnan(longer.errors[-1])) == (1, True)


def test_two_cells_under_one_id(read):
    with pytest.raises(ValueError, match=r"'7' have duplicate times.*--track-column"):
        read(table("track,t,x,y", "7,{t},{x},{y}"))


def test_row_order_does_not_matter(read):
    rows = rows_of(walkers(cells=12, frames=5))
    shuffled = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
    assert rows_of(read(table("track,t,x,y", rows=shuffled))) == rows


def test_dummy_points_are_gaps_and_their_z_is_ignored(read):
    tracks = read(
        "ID,t,x,y,z,dummy\n1,0,0,0,0,False\n1,1,9,9,4,True\n1,2,2,0,0,False\n1,3,3,0,0,0\n"
    )
    assert tracks.frames.tolist() == [0, 2, 3]
    assert "1 dummy point" in told(tracks)
    assert tracks.z is None


def test_daughters_that_inherit_a_label(read):
    tracks = read(
        "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_9,"
        "TrackObjects_ParentImageNumber_9,TrackObjects_ParentObjectNumber_9\n"
        "1,1,0,0,1,0,0\n2,1,1,0,1,1,1\n3,1,2,0,1,2,1\n3,2,7,0,1,2,1\n4,1,8,0,1,3,2\n4,2,3,0,1,3,1\n"
    )
    assert paths(tracks) == [[0, 1], [2, 3], [7, 8]]


def test_frames_and_ids_written_as_floats(read):
    assert rows_of(read(table("ID,frame,x,y", "{id}.0,{t}.0,{x},{y}"))) == ROWS
    assert paths(read(model([0.0, 1.0], [[(0.0, 1.0)]], [0.0]))) == [[0, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "1 0 20 0\n2 0 9 0\n3 10 20 2\n4 10 18 2\n",
        "TRACK_ID,NUMBER_SPOTS,TRACK_X_LOCATION,TRACK_Y_LOCATION\n0,9,1.5,2.5\n1,8,3.5,1.5\n",
        "ImageNumber,TrackObjects_Label_9,TrackObjects_TrajectoryX_9\n1,1,0\n2,1,0.5\n",
    ],
)
def test_files_without_positions(read, text):
    with pytest.raises(ValueError, match=r"no positions.*coordinates"):
        read(text)


def test_a_frame_missing_from_every_track(read):
    rows = [(name, 5 * t, t, 0) for name in "ab" for t in (0, 2, 3, 4, 5)]
    tracks = read(table("track,t,x,y", rows=rows))
    assert (tracks.frame_interval, tracks.frames[:5].tolist()) == (5, [0, 2, 3, 4, 5])
    assert set(statistics.speeds(tracks).values) == {0.2}


def test_noise_is_told_apart_from_speed():
    tracks = walkers(cells=400, noise=2.0)
    fit = statistics.furth_fit(tracks)
    assert statistics.speeds(tracks).mean.value > 2 * np.sqrt(2)
    assert abs(fit.speed.value - np.sqrt(2)) < 4 * fit.speed.error < 0.5
    assert abs(fit.noise.value - 2) < 4 * fit.noise.error < 0.2
