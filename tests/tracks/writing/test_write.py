import csv
import dataclasses
from xml.etree import ElementTree

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxprot import Tracks, read_tracks, write_tracks
from tracks.samples import PLAIN, QUICK, rows_of, walkers

AWKWARD = ["=1+1", "'=1", "-1", "@a", "007", "1e3", "1.0", "1", "NA", "None", "", " a ", "Total"]
IDS = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=["Cs", "Cc", "Cn"]) | st.sampled_from('\n\r\t",;|'), max_size=6
)


@pytest.mark.parametrize("extension", ["csv", "parquet", "xml", "trackmate.xml"])
@QUICK
@given(
    ids=st.lists(IDS, min_size=1, max_size=5, unique=True),
    seed=st.integers(0, 1000),
    scale=st.sampled_from([1e-9, 1, 1e12]),
    interval=st.sampled_from([0.1, 1 / 3, 15]),
    origin=st.sampled_from([0, -2.5, 1.7e9]),
)
def test_round_trip(read, tmp_path, extension, ids, seed, scale, interval, origin):
    positions = scale * np.random.default_rng(seed).normal(size=(len(ids), 7, 2))
    positions[0, 2] = np.nan
    times = origin + interval * np.arange(7)
    tracks = Tracks.from_arrays(positions, times, ids=ids, time_unit="<h>", space_unit="um")
    write_tracks(tracks, tmp_path / f"out.{extension}")
    back = read(tmp_path / f"out.{extension}")
    if extension == "csv":
        back = back.select([back.ids.index(name) for name in ids])
    else:
        assert (back.time_unit, back.space_unit) == ("<h>", "um")
        assert back.frame_interval == tracks.frame_interval
    assert rows_of(back) == rows_of(tracks)
    assert back.frames.tolist() == tracks.frames.tolist()
    assert back.notes == ()


def test_no_csv_cell_is_a_formula(read, tmp_path):
    tracks = Tracks.from_arrays(np.ones((len(AWKWARD), 1, 2)), ids=AWKWARD)
    write_tracks(tracks, tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header == ["track_id", "t", "x", "y"]
    assert not any(row[0].startswith(("=", "+", "-", "@")) for row in rows)
    assert sorted(read(tmp_path / "out.csv").ids) == sorted(AWKWARD)


def test_xml_has_trackmates_whole_frames(read, tmp_path):
    write_tracks(read(PLAIN, frame_interval=2.5, time_unit="s"), tmp_path / "out.XML")
    root = ElementTree.parse(tmp_path / "out.XML").getroot()
    assert (root.tag, root.get("nTracks"), root.get("frameInterval")) == ("Tracks", "2", "2.5")
    assert [spot.get("t") for spot in root[1]] == ["0", "1", "3"]


def test_the_model_xml_has_what_trackmates_reader_asks_for(read, tmp_path):
    """TmXmlReader takes each attribute but a name for a declared number, and needs Settings."""
    tracks, path = read(PLAIN + "alone,2,1,1\n"), tmp_path / "out.trackmate.xml"
    write_tracks(tracks, path)
    root = ElementTree.parse(path).getroot()
    assert (root.tag, root.get("version")) == ("TrackMate", "7.0.0")
    for kind in ("Spot", "Edge", "Track"):
        declared = root.findall(f"Model/FeatureDeclarations/{kind}Features/Feature")
        assert all(len(one.attrib) == 5 for one in declared)
        types = {
            one.get("feature"): int if one.get("isint") == "true" else float for one in declared
        }
        for element in root.iter(kind):
            for name, value in element.attrib.items():
                assert name == "name" or np.isfinite((types | {"ID": int})[name](value))
    for frame in root.iter("SpotsInFrame"):
        assert {spot.get("FRAME") for spot in frame} == {frame.get("frame")}
    for needed in ("ImageData", "BasicSettings", "DetectorSettings", "AnalyzerCollection"):
        assert root.find(f"Settings/{needed}") is not None
    # Without our own mark, it is read by its edges as any model of TrackMate's is.
    linked = read(path.read_text().replace("jaxprotFormatVersion", "other"))
    assert [row[1:] for row in rows_of(linked)] == [row[1:] for row in rows_of(tracks)[:-1]]


def test_a_later_format_asks_for_an_upgrade(read, tmp_path):
    path = tmp_path / "out.parquet"
    write_tracks(read(PLAIN), path)
    table = pq.read_table(path)
    pq.write_table(table.replace_schema_metadata({"jaxprot": '{"format_version": 2}'}), path)
    with pytest.raises(ValueError, match="Upgrade"):
        read(path)
    with pytest.raises(ValueError, match="Upgrade"):
        read('<Tracks jaxprotFormatVersion="2"/>')


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.xml"
    path.write_text("old")
    tracks = dataclasses.replace(walkers(cells=2, frames=2), ids=("a", "\0"))
    with pytest.raises(ValueError, match="control characters"):
        write_tracks(tracks, path)
    with pytest.raises(ValueError, match=r"\.csv, \.parquet or \.xml"):
        write_tracks(tracks, tmp_path / "out.txt")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_parquet_file_that_has_changed_is_refused(tmp_path):
    paths = np.random.default_rng(0).standard_normal((50, 100, 2))
    write_tracks(Tracks.from_arrays(paths), file := tmp_path / "tracks.parquet")
    content = bytearray(file.read_bytes())
    content[len(content) // 4] ^= 1
    file.write_bytes(content)
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_tracks(file)
