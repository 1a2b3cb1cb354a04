import numpy as np
import pandas as pd
import pytest

from jaxprot import Tracks, read_experiment, write_tracks
from jaxprot.tracks._data.convert import in_units
from jaxprot.tracks._data.subsets import with_points
from tracks.samples import PLAIN, ROWS, table, told

PLANES = np.arange(1.0, 7)
DEPTHS = PLANES + 0.5
IN_MICRONS = {"pixel_size": 0.5, "space_unit": "µm"}


def with_z(x, z, row="{n}.5"):
    return table(f"track,t,x {x},y {x},{z}", "{id},{t},{x},{y}," + row)


@pytest.mark.parametrize(
    ("text", "options", "z", "note"),
    [
        (with_z("(µm)", "z (µm)", "{n}"), {}, PLANES, ""),
        (with_z("(µm)", "z"), {}, DEPTHS, ""),
        (with_z("", "z"), {"space_unit": "µm"}, DEPTHS, ""),
        (with_z("(µm)", "z (nm)"), {}, DEPTHS / 1000, ""),
        (with_z("(µm)", "z (slice)", "{n}"), {}, None, "--z-step"),
        (with_z("(µm)", "z (px)"), {}, None, "--z-step"),
        (with_z("(µm)", "z_plane", "{n}"), {}, None, "--z-step"),
        (with_z("(µm)", "z", "{n}"), {}, None, "--z-step"),
        (with_z("(µm)", "z (plane)", "{n}"), {"z_step": 3}, 3 * PLANES, ""),
        (with_z("(µm)", "z (µm)"), {"z_step": 3}, DEPTHS, "not applied"),
        (with_z("(µm)", "Slice", "{t}"), {}, None, ""),
        (with_z("(µm)", "Slice", "{n}"), {"z_step": 3}, None, "--z-column"),
        (with_z("(µm)", "Slice", "{n}"), {"z_column": "slice", "z_step": 3}, 3 * PLANES, ""),
        (with_z("(µm)", "height"), {"z_column": 5}, DEPTHS, ""),
        (with_z("(µm)", "height", "top"), {"z_column": 5}, None, "no numbers that vary"),
        (with_z("(µm)", "z-score"), {}, None, ""),
        (with_z("(µm)", "Z (score)"), {}, None, ""),
        (with_z("(px)", "z"), {}, DEPTHS, "--z-step"),
        (with_z("(px)", "z"), IN_MICRONS, DEPTHS / 2, "--z-step"),
        (with_z("", "z"), IN_MICRONS, DEPTHS / 2, "--z-step"),
        (with_z("(px)", "z"), IN_MICRONS | {"z_step": 2}, 2 * DEPTHS, ""),
        (with_z("(px)", "z (µm)"), {}, None, "--pixel-size"),
        (with_z("(px)", "z (nm)"), IN_MICRONS, DEPTHS / 1000, ""),
        (with_z("(µm)", "z"), IN_MICRONS | {"file_pixel_size": 2}, DEPTHS, "keeps its length"),
    ],
)
def test_z_is_in_the_unit_of_x_or_is_dropped_with_a_remedy(read, text, options, z, note):
    tracks = read(text, **options)
    assert tracks.z is None if z is None else np.allclose(tracks.z, z)
    assert note in told(tracks) if note else tracks.notes == ()


def test_a_standardised_column_is_no_depth(read):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=list("xyZ"))
    frame = frame.assign(track=1, t=range(40), Z=(frame.Z - frame.Z.mean()) / frame.Z.std())
    assert read(frame).z is None
    assert np.array_equal(read(frame, z_column="Z").z, frame.Z)


def test_other_layouts(read):
    rows = np.array(
        [(int(name), t, z, y, x) for (name, t, x, y), z in zip(ROWS, DEPTHS, strict=True)]
    )
    assert np.array_equal(read(rows).z, DEPTHS)
    wide = "t,x1,y1,z1,x2,y2,z2\n0,1,1,.5,50,50,7\n1,2,1,1.5,51,50,8\n"
    assert read(wide).z.tolist() == [0.5, 1.5, 7, 8]
    mdf = "MTrackJ 1.5.1 Data File\nTrack 1\nPoint 1 5 5 1 1 1\nPoint 2 6 5 3 2 1\nEnd of MTrackJ"
    assert read(mdf, "a.mdf", z_step=2, **IN_MICRONS).z.tolist() == [2, 6]


@pytest.fixture
def deep():
    places = np.random.default_rng(0).normal(size=(6, 8, 3)).cumsum(axis=1)
    places[0, 3, 2] = places[1, 2, 0] = np.nan
    return Tracks.from_arrays(places, time_unit="min", space_unit="µm")


def test_a_recorded_distance_between_planes_is_replaced(read, deep, tmp_path):
    write_tracks(deep, path := tmp_path / "a.trackmate.xml")
    text = path.read_text("utf-8").replace("jaxprotFormatVersion", "other")
    text = text.replace('voxeldepth="1.0"', 'voxeldepth="4.0"')
    assert np.allclose(read(text, z_step=2).z, deep.z / 2, equal_nan=True)
    assert np.allclose(read(text, pixel_size=650, space_unit="nm").z, deep.z * 1000, equal_nan=True)


@pytest.mark.parametrize("ending", ["csv", "parquet", "xml", "trackmate.xml"])
def test_z_is_written_and_read_back(read, deep, tmp_path, ending):
    write_tracks(deep, path := tmp_path / f"a.{ending}")
    again = read(path)
    assert np.array_equal(again.z, deep.z, equal_nan=True)
    assert again.notes == ("Measures in 3D skip 1 point with no number for z.",)


def test_z_follows_its_points(read, deep):
    frame = deep.to_dataframe()
    assert (len(frame), frame.z.isna().sum(), deep.z.flags.writeable) == (47, 1, False)
    assert np.array_equal(deep.select([2]).z, frame.z[frame.track_id == "2"])
    assert np.allclose(in_units(deep, "s", "nm").z, frame.z * 1000, equal_nan=True)
    assert "z (µm)" in deep._repr_html_()
    part = with_points(deep, ((frame.t > 0) & (frame.track_id == "1")).to_numpy())
    assert (part.ids, part.frames.tolist()) == (("1",), [0, 2, 3, 4, 5, 6])
    assert np.array_equal(part.z, deep.select([1]).z[1:])
    assert np.array_equal(read([deep, deep]).z, np.tile(deep.z, 2), equal_nan=True)
    mixed = read([deep, Tracks.from_arrays(np.eye(2), time_unit="min", space_unit="µm")])
    assert mixed.z is None
    assert "z was dropped" in told(mixed)


def test_drift_in_z_is_removed(read):
    places = np.arange(8)[:, None, None] + np.outer(np.arange(9) ** 2, [0.5, 0.25, 1.5])
    places[0, 4, 2] = np.nan
    tracks = read(places, correct_drift=True)
    assert np.allclose(tracks.z, tracks.positions[:, 0] + 0 * tracks.z, equal_nan=True)
    assert np.allclose(tracks.z[9:], np.repeat(np.arange(1, 8), 9))


def test_a_sheet_gives_each_file_its_planes(tmp_path):
    (tmp_path / "a.csv").write_text(with_z("(µm)", "depth", "{n}"), "utf-8")
    (tmp_path / "b.csv").write_text(PLAIN.replace(".", "1."))
    sheet = "file,condition,z_column,z_step (nm),space_unit\na.csv,a,depth,2000,um\nb.csv,b,,,um\n"
    (tmp_path / "design.csv").write_text(sheet)
    a, b = (next(iter(each.values())) for each in read_experiment(tmp_path / "design.csv").values())
    assert (a.z.tolist(), b.z) == ((2 * PLANES).tolist(), None)
