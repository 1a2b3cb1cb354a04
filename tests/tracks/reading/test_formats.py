"""Each tracker's layout, filled with the same six points."""

import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tracks.samples import PLAIN, ROWS, rows_of, table, told

IMARIS = "Position X,Position Y,Position Z,Unit,Category,Collection,Time"
TABLES = {
    "manual tracking": (
        " \tTrack n°\tSlice n°\tX\tY\tDistance\tVelocity\tPixel Value",
        "{n}\t{id}\t{t}\t{x}\t{y}\t-1\t-1\t7",
        ("frame", "pixel"),
    ),
    "ibidi": ("Line,Track N,Time Sample N,X,Y", "{n},{id},{t},{x},{y}", ("frame", "pixel")),
    "ibidi, any first row": ("my cells", "{n}\t{id}\t{t}\t{x}\t{y}", ("unknown", "unknown")),
    "mtrackj": (
        "Nr,TID,PID,x [micron],y [micron],t [sec],D2P [micron]",
        "{n},{id},{n},{x},{y},{t},NA",
        ("s", "µm"),
    ),
    "imaris": (
        f"\nPosition\n ==================== \n{IMARIS},TrackID,ID,",
        "{x},{y},3,um,Spot,Position,{t},{id},{n},",
        ("frame", "µm"),
    ),
    "older imaris": (
        f"{IMARIS},Parent,ID",
        "{x},{y},3,um,Spot,Position,{t},{id},{n}",
        ("frame", "µm"),
    ),
    "cellprofiler": (
        "ImageNumber,ObjectNumber,Cells_Location_Center_X,Nuclei_Location_Center_X,"
        "Nuclei_Location_Center_Y,Nuclei_TrackObjects_Label_50",
        "{t},{n},0,{x},{y},{id}",
        ("frame", "pixel"),
    ),
    "trackpy": (
        "frame,y,x,mass,size,frame,particle",
        "{t},{y},{x},9,2,{t},{id}",
        ("frame", "pixel"),
    ),
    "napari": ("index,axis-0,axis-1,axis-2,track_id", "{n},{t},{y},{x},{id}", ("unknown",) * 2),
    "btrack": (
        "ID t x y z parent root state generation dummy",
        "{id}.0 {t}.0 {x} {y} 0.0 {id}.0 {id}.0 5.0 0.0 0.0",
        ("frame", "unknown"),
    ),
    "ultrack": (
        "track_id,t,y,x,id,parent_track_id,parent_id",
        "{id},{t},{y},{x},{n},-1,-1",
        ("frame", "unknown"),
    ),
    "mosaic": (" ,Trajectory,Frame,x,y,z,m0", "{n},{id},{t},{x},{y},0,3", ("frame", "pixel")),
    "cellmia": (
        "ID of track\ttime index\tcell row\tcell col\tvelocity (pixels) (µm)",
        "{id}\t{t}\t{y}\t{x}\t",
        ("frame", "pixel"),
    ),
    "r": ('"id" "t" "x" "y"', '"{n}" {id} {t} {x} {y}', ("unknown", "unknown")),
    "numpy": ("# id t(s) x (nm) y (nm)", " {id}  {t}   {x} {y}", ("s", "nm")),
    "joined units": ("cellID,timeSec,xum,yum", "{id},{t},{x},{y}", ("s", "µm")),
    "suffixes": ("cell_id,time_min,x_min,x_um,y_um", "{id},{t},0,{x},{y}", ("min", "µm")),
    "two units": (
        "Track,Frame,x (px),y (px),x (µm),y (µm)",
        "{id},{t},1,1,{x},{y}",
        ("frame", "µm"),
    ),
    "no headings": ("", "{id},{t},{x},{y}", ("unknown", "unknown")),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(read, name):
    header, row, units = TABLES[name]
    tracks = read(table(header, row), "misleading.xls")
    assert rows_of(tracks) == ROWS
    assert (tracks.time_unit, tracks.space_unit) == units


@pytest.mark.parametrize("row", ["{t},{id},{x},{y}", "{id},{x},{y},{t}", "{id},{t},{n},{y},{x}"])
def test_other_orders_without_headings_are_not_guessed(read, row):
    with pytest.raises(ValueError, match="--x-column"):
        read(table("", row))


def test_columns_by_name_or_number(read):
    assert rows_of(read(table("ID,X,Y,Track", "{id},{x},{y},{t}"), time_column="track")) == ROWS
    numbers = {"track_column": 2, "time_column": "1", "x_column": 4, "y_column": 3}
    assert rows_of(read(table("", "{t},{id},{y},{x}"), **numbers)) == ROWS
    names = {"track_column": "細胞", "time_column": "時", "x_column": "横", "y_column": "縦"}
    assert rows_of(read(table("title\n細胞,時,横,縦"), **names)) == ROWS


def test_doubtful_columns_name_the_option(read):
    with pytest.raises(ValueError, match=r"time_column= \(--time-column\)"):
        read(table("ID,X,Y,Track", "{id},{x},{y},{t}"))
    with pytest.raises(ValueError, match="--x-column"):
        read(table("id,t,x (raw),x (smooth),y", "{id},{t},{x},{x},{y}"))
    with pytest.raises(ValueError, match="'nope', which is not exactly one column"):
        read(PLAIN, y_column="nope")
    with pytest.raises(ValueError, match="positions but no tracks"):
        read(table("ID,t,x,y", "{n},{t},{x},{y}"))


def test_a_file_of_one_cell_needs_no_ids(read):
    assert rows_of(read(table("t,x,y", "{t},{x},{y}", ROWS[:3]))) == ROWS[:3]
    with pytest.raises(ValueError, match="--track-column"):
        read(table("t,x,y", "{t},{x},{y}"))


def test_a_graph_of_parents_needs_no_track_ids(read):
    text = "t,y,x,id,parent_id\n0,0,0,a,\n1,0,1,b,a\n2,0,2,c,b\n2,5,2,d,b\n3,5,3,e,d\n"
    assert read(text).lengths.tolist() == [2, 1, 2]


def test_a_deleted_row_of_a_graph_is_a_gap(read):
    text = "t,y,x,id,parent_id,track_id\n" + "".join(
        f"{t},0,{t},{t},{t - 1},7\n" for t in (0, 1, 2, 4, 5)
    )
    assert read(text).frames.tolist() == [0, 1, 2, 4, 5]


def nested(outer, inner, extra=""):
    def track(name):
        points = (f'<detection t="{t}" x="{x}" y="{y}" z="0"/>' for i, t, x, y in ROWS if i == name)
        return inner.format(name=name, points="".join(points) + extra)

    return outer.format(track("1") + track("2"))


def test_isbi(read):
    outer = "<root><TrackContestISBI2012>{}</TrackContestISBI2012></root>"
    tracks = read(nested(outer, "<particle>{points}</particle>"))
    assert [row[1:] for row in rows_of(tracks)] == [row[1:] for row in ROWS]
    assert (tracks.lengths.tolist(), tracks.time_unit) == ([3, 3], "frame")


def test_icy_xml_leaves_out_virtual_detections(read):
    outer = '<root><trackfile version="1"/><trackgroup>{}</trackgroup></root>'
    virtual = '<detection t="9" x="1" y="1" z="0" type="2"/>'
    assert rows_of(read(nested(outer, '<track id="{name}">{points}</track>', virtual))) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_tracks_xml_counts_time_in_frames(read, encoding):
    outer = '<Tracks spaceUnits="µm" frameInterval="15.0" timeUnits="min">{}</Tracks>'
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + nested(
        outer, "<particle>{points}</particle>"
    )
    tracks = read(text.encode(encoding))
    assert tracks.times.tolist() == [0, 15, 30, 0, 15, 45]
    assert (tracks.frame_interval, tracks.time_unit, tracks.space_unit) == (15, "min", "µm")


def test_mdf_keeps_clusters_apart(read):
    cluster = "Cluster {} FF0000\nTrack 1 FF0000 true\nPoint 1 5 6 1 1 1\nPoint 2 7 8 1 2 1\n"
    text = f"MTrackJ 1.5.1 Data File\nAssembly 1 FF0000\n{cluster.format(1)}{cluster.format(2)}"
    tracks = read(text + "End of MTrackJ Data File\n")
    assert rows_of(tracks)[1:3] == [("1/1", 2, 7, 8), ("2/1", 1, 5, 6)]
    with pytest.raises(ValueError, match="truncated"):
        read(text)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


HEADED = [("Track", "Time (min)", "X", "Y"), *ROWS]


def test_the_sheet_with_tracks_is_found(read, tmp_path):
    shifted = [["A title"], [], *([None, None, *row] for row in HEADED)]
    tracks = read(workbook(tmp_path / "a.xlsx", about=[["age", 3]], cells=shifted))
    assert (rows_of(tracks), tracks.time_unit) == (ROWS, "min")
    assert "Read sheet 'cells'" in told(tracks)


def test_several_sheets_of_tracks_need_a_choice(read, tmp_path):
    path = workbook(tmp_path / "a.xlsx", control=HEADED, treated=HEADED[:4])
    with pytest.raises(ValueError, match=r"'control', 'treated'.*--sheet"):
        read(path)
    assert rows_of(read(path, sheet="Treated")) == rows_of(read(path, sheet=3)) == ROWS[:3]
    with pytest.raises(ValueError, match="the sheets are"):
        read(path, sheet="other")


def test_a_sheet_of_numbers_and_numbers_as_text(read, tmp_path):
    rows = [HEADED[0], (1, 0, 1.234, "2,5"), (1, 1, "3,5", 4.125), (1, 2, None, 1)]
    assert read(workbook(tmp_path / "a.xlsx", a=rows)).positions.tolist() == [
        [1.234, 2.5],
        [3.5, 4.125],
    ]


def test_one_far_cell_is_refused_before_it_fills_memory(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "track", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="limit"):
        read(tmp_path / "a.xlsx")


def test_icy_blocks(read, tmp_path):
    rows = []
    for name in "12":
        rows += [["track #", int(name)], ["", "", "t", "x", "y", "z", "virtual"]]
        rows += [["", "", t, x, y, 0, 0] for i, t, x, y in ROWS if i == name]
        rows += [["", "", 9, 1, 1, 0, 1], []]
    assert rows_of(read(workbook(tmp_path / "a.xlsx", Tracks=rows))) == ROWS
    assert rows_of(read("\n".join(",".join(map(str, row)) for row in rows))) == ROWS


def test_anyones_parquet(read, tmp_path):
    frame = pd.DataFrame(ROWS, columns=["particle", "frame", "x", "y"])
    frame.astype({"particle": "category", "x": "float32"}).to_parquet(tmp_path / "a.bin")
    assert rows_of(read(tmp_path / "a.bin")) == ROWS


def test_arrays(read):
    array = np.array([(int(i), t, y, x) for i, t, x, y in ROWS])
    assert rows_of(read(array)) == rows_of(read(np.insert(array, 2, 0, axis=1))) == ROWS
    assert read(np.ones((3, 4, 2))).lengths.tolist() == [4, 4, 4]
    with pytest.raises(ValueError, match="napari"):
        read(np.ones((5, 3)))


@pytest.fixture(params=[2, 3])
def graph(tmp_path, request):
    geff = pytest.importorskip("geff")
    networkx = pytest.importorskip("networkx")
    lineage = networkx.DiGraph([(1, 2), (2, 3), (2, 4), (4, 5)])
    for node, t in {1: 0, 2: 1, 3: 2, 4: 2, 5: 3}.items():
        lineage.add_node(node, t=t, y=0.5, x=float(node))
    path = tmp_path / "movie.zarr" / "tracks.geff"
    geff.write(
        lineage,
        path,
        axis_names=["t", "y", "x"],
        axis_types=["time", "space", "space"],
        axis_units=["frame", "pixel", "pixel"],
        axis_scales=[5, 2, 2],
        scaled_units=["minute", "micrometer", "micrometer"],
        zarr_format=request.param,
    )
    return path


def test_geff_is_scaled_and_cut(read, graph):
    tracks = read(graph.parent)
    assert rows_of(tracks) == [
        ("1", 0, 2, 1),
        ("1", 5, 4, 1),
        ("2", 10, 6, 1),
        ("3", 10, 8, 1),
        ("3", 15, 10, 1),
    ]
    assert (tracks.time_unit, tracks.space_unit) == ("min", "µm")
    assert read(graph, pixel_size=1).positions[:, 0].tolist() == [1, 2, 3, 4, 5]


def small_graph(path, names, hints=None, **axes):
    """A cell whose first, second and third axes of space step by 1, 10 and 100."""
    geff, networkx = pytest.importorskip("geff"), pytest.importorskip("networkx")
    cell = networkx.path_graph(3, networkx.DiGraph)
    for t in cell:
        cell.add_node(t, t=t, **{name: t * 10.0**at for at, name in enumerate(names)})
    types = ["time"] + ["space"] * len(names)
    geff.write(cell, path, axis_names=["t", *names], axis_types=types, **axes)
    if hints:
        metadata = geff.GeffMetadata.read(path).model_dump()
        shown = {"display_horizontal": hints[0], "display_vertical": hints[1]}
        geff.GeffMetadata(**metadata | {"display_hints": shown}).write(path)
    return path


@pytest.mark.parametrize(
    ("names", "hints", "step"),
    [
        (["x_um", "y_um", "z_um"], None, [1, 10]),
        (["POSITION_Y", "POSITION_X"], None, [10, 1]),
        (["plane", "row", "col"], None, [100, 10]),
        (["a", "b", "c"], None, [100, 10]),
        (["a", "b", "c"], "ac", [1, 100]),
        (["x", "y", "z"], "zx", [100, 1]),
    ],
)
def test_geff_axes(read, tmp_path, names, hints, step):
    assert read(small_graph(tmp_path / "a.geff", names, hints)).positions[1].tolist() == step


def test_geff_scale_of_one_has_its_unit(read, tmp_path):
    units = {"axis_units": ["frame", "pixel", "pixel"], "axis_scales": [1, 1, 1]}
    scaled = ["minute", "micrometer", "micrometer"]
    tracks = read(small_graph(tmp_path / "a.geff", "yx", scaled_units=scaled, **units))
    assert (tracks.time_unit, tracks.space_unit) == ("min", "µm")


def test_damaged_geff(read, graph):
    for chunk in (graph / "nodes" / "props" / "x" / "values").rglob("0"):
        chunk.write_bytes(chunk.read_bytes()[:9])
    with pytest.raises(ValueError, match="cannot be read"):
        read(graph)


def test_geff_with_a_lost_chunk(read, graph):
    assert not any("not stored" in note for note in read(graph).notes)
    for chunk in (graph / "nodes" / "props" / "x" / "values").rglob("0"):
        chunk.unlink()
    assert any("not stored" in note for note in read(graph).notes)


def test_geff_without_the_extra(read, tmp_path, monkeypatch):
    (tmp_path / ".zattrs").write_text('{"geff": {}}')
    monkeypatch.setitem(sys.modules, "geff", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[geff\]'"):
        read(tmp_path)
