"""Two cells never become one track, and one cell is not cut up for nothing."""

import numpy as np
import pandas as pd
import pytest

from jaxprot import Tracks
from jaxprot.tracks._quality.checks import quality_warnings
from tracks.samples import persistent_walks, told, walkers


def movie(seed, cells=4, frames=12, start=0.0):
    table = walkers(seed, cells=cells, frames=frames).to_dataframe()
    return table.assign(t=start + 300 * table.t).rename(columns={"track_id": "track"})


def saved(table):
    return table.to_csv(index=False)


def paths(tracks):
    return sorted(one.round(6).tolist() for one in np.split(tracks.positions, tracks.offsets[1:-1]))


def true_paths(*movies):
    cells = (cell for one in movies for _, cell in one.groupby("track"))
    return sorted(cell[["x", "y"]].to_numpy().round(6).tolist() for cell in cells)


STARTS = {"at once": 0, "staggered": 4, "half a frame": 150, "run on": 3600, "next day": 86400}


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("heading", ["Well", "Metadata_Site", "CID", "Fläschchen"])
@pytest.mark.parametrize("later", STARTS.values(), ids=STARTS)
def test_a_column_tells_wells_apart_whatever_the_times(read, later, heading, shuffled):
    wells = [movie(n, start=n * later).assign(**{heading: f"B{n}"}) for n in range(3)]
    table = pd.concat(wells)
    tracks = read(saved(table.sample(frac=1, random_state=0) if shuffled else table))
    assert paths(tracks) == true_paths(*wells)
    assert tracks.frame_interval == 300
    assert heading in told(tracks)


def test_naming_the_column_of_ids_does_not_join_wells(read):
    wells = [movie(n, start=4 * n).assign(well=n) for n in range(2)]
    assert paths(read(saved(pd.concat(wells)), track_column="track")) == true_paths(*wells)


def test_only_the_columns_that_are_needed_name_a_track(read):
    wells = [movie(n).assign(condition=n // 2, plate=n % 2, well=n // 2) for n in range(4)]
    assert read(saved(pd.concat(wells))).ids[:2] == ("0/0/0", "0/0/1")


@pytest.mark.parametrize("later", STARTS.values(), ids=STARTS)
def test_pasted_tables_are_told_apart_by_the_order_of_rows(read, later):
    tables = [movie(n, cells=3 + n, start=n * later) for n in range(3)]
    tracks = read(saved(pd.concat(tables)))
    assert paths(tracks) == true_paths(*tables)
    assert "order of rows" in told(tracks)


def test_pasted_tables_in_order_of_time(read):
    tables = [movie(n).sort_values("t", kind="stable") for n in range(2)]
    assert paths(read(saved(pd.concat(tables)))) == true_paths(*tables)


@pytest.mark.parametrize("header", [True, False])
def test_dipers_layout(read, header):
    table = movie(0).assign(frame=lambda one: one.t // 300 + 1, a="", b="", c="")
    # The last cell appears only after the one before has gone.
    table.loc[table.track == "3", "frame"] += 20
    tracks = read(table[["a", "b", "c", "frame", "x", "y"]].to_csv(index=False, header=header))
    assert paths(tracks) == true_paths(table)


ONE_CELL = {
    "a drug is added": lambda table: table.assign(treatment=np.where(table.t < 1500, "no", "yes")),
    "a file a frame": lambda table: table.assign(file=table.t.astype(str) + ".tif"),
    "a state a point": lambda table: table.assign(cluster=np.arange(len(table)) // 2 % 3),
    "saved in two halves": lambda table: pd.concat([table[table.t > 1500], table[table.t <= 1500]]),
    "pasted twice": lambda table: pd.concat([table, table]),
    "backwards": lambda table: table[::-1],
}


@pytest.mark.parametrize("change", ONE_CELL.values(), ids=ONE_CELL)
def test_one_cell_stays_one_track(read, change):
    assert paths(read(saved(change(movie(0))))) == true_paths(movie(0))


@pytest.mark.parametrize("mark", ["-1", "-1.0", "NA", "None"])
def test_untracked_points_make_no_track(read, mark):
    stray = movie(1, cells=12, frames=1).assign(track=mark, t=300.0 * np.arange(12))
    tracks = read(saved(pd.concat([movie(0), stray])))
    assert paths(tracks) == true_paths(movie(0))
    assert "Dropped 12 points without a track id" in told(tracks)


@pytest.mark.parametrize("wells", [2, 3, 12])
def test_tracks_that_hop_are_named_on_reading_and_before_a_fit(read, wells):
    table = pd.concat([movie(n, start=4 * n) for n in range(wells)]).sort_values(["track", "t"])
    tracks = read(saved(table))
    assert "Several cells in one track: 4 of 4 tracks" in told(tracks)
    assert any(one.startswith("Several cells") for one in quality_warnings(tracks))


@pytest.mark.parametrize("grid", [1e-9, 1.0])
def test_jitter_is_not_hopping(grid):
    still = np.random.default_rng(0).normal(0, 0.4, (2000, 100, 2))
    positions = np.concatenate([still, persistent_walks(0, frames=100, noise=1.0)])
    warnings = quality_warnings(Tracks.from_arrays(np.rint(positions / grid) * grid))
    assert not any(one.startswith("Several cells") for one in warnings)
