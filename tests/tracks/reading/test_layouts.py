"""Separators, wide tables and compressed files."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from tracks.samples import PLAIN, ROWS, persistent_walks, rows_of, table, told

PLACES = persistent_walks(0, cells=3, frames=8).round(3)


@pytest.mark.parametrize("separator", "\t;,|")
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Cell ID~Frame~X~Y~Image", "{id}~{t}~{x}~{y}~movie 1"),
        ("Name~Track ID~Time point~Centroid X~Centroid Y", "Track {id}~{id}~{t}~{x}~{y}"),
        ("track~t~x~y~id t x y", "{id}~{t}~{x}~{y}~a 1 2 3"),
    ],
)
def test_spaces_in_headings_and_cells_separate_nothing(read, separator, header, row):
    assert rows_of(read(table(header, row).replace("~", separator))) == ROWS


def test_headings_with_spaces_above_numbers_with_tabs(read):
    assert rows_of(read(table("# track t x y", "{id}\t{t}\t{x}\t{y}"))) == ROWS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_tables(read, pack):
    assert rows_of(read(pack(PLAIN.encode()))) == ROWS


WIDE = {
    "numbered": "time,X1,Y1,X2,Y2,X3,Y3",
    "pandas": "time,x,y,x.1,y.1,x.2,y.2",
    "repeated": "time,x,y,x,y,x,y",
    "R": "time,x...2,y...3,x...4,y...5,x...6,y...7",
    "prefixed": "Time (s)" + "".join(f",Cell {n} X (µm),Cell {n} Y (µm)" for n in "123"),
    "named": "t,x_a,y_a,x_b,y_b,x_c,y_c",
    "two rows": "time,first,,second,,third,\n,x,y,x,y,x,y",
}


def wide(header, places=PLACES):
    rows = np.column_stack([5 * np.arange(places.shape[1]), *places])
    return f"{header}\n{pd.DataFrame(rows).to_csv(index=False, header=False)}"


@pytest.mark.parametrize("header", WIDE.values(), ids=WIDE)
def test_one_pair_of_columns_a_cell(read, header):
    places = PLACES.copy()
    places[0, 5:] = np.nan
    tracks = read(wide(header, places))
    assert (tracks.lengths.tolist(), tracks.frame_interval) == ([5, 8, 8], 5)
    np.testing.assert_array_equal(tracks.positions, places[np.isfinite(places[..., 0])])
    assert "Dropped" not in told(tracks)


def test_each_cell_may_have_its_own_times(read):
    columns = {
        f"{name}{cell}": values
        for cell, path in enumerate(PLACES)
        for name, values in (("t", 2.0 * np.arange(8) + cell), ("x", path[:, 0]), ("y", path[:, 1]))
    }
    tracks = read(pd.DataFrame(columns))
    assert tracks.times[tracks.offsets[:-1]].tolist() == [0, 1, 2]
    np.testing.assert_array_equal(tracks.positions, PLACES.reshape(-1, 2))


def test_other_pairs_of_columns_are_not_cells(read):
    assert len(read(wide("t,x,y,x_smooth,y_smooth,x_raw,y_raw"))) == 1
    assert len(read(wide(WIDE["numbered"]), x_column="X2", y_column="Y2")) == 1
    boxes = table("track,t,x,y,x1,y1,x2,y2", "{id},{t},{x},{y},0,0,9,9")
    assert rows_of(read(boxes)) == ROWS
