"""One experiment, kept in each of the ways that labs keep them."""

import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jaxprot import Tracks, read_experiment, write_tracks
from tracks.samples import persistent_walks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Each dish's frame interval. Ids restart in every dish.
DESIGN = {("none", "day 1"): 2, ("none", "day 2"): 5, ("=drug", "day 1"): 2}
DISHES = {
    dish: Tracks.from_arrays(
        persistent_walks(seed, 4 + seed, 10).round(3), interval * np.arange(10)
    )
    for seed, (dish, interval) in enumerate(DESIGN.items())
}
TABLE = pd.concat(
    tracks.to_dataframe().assign(condition=condition, replicate=replicate)
    for (condition, replicate), tracks in DISHES.items()
)
TABLE.attrs.clear()


def assert_is_the_experiment(found):
    flat = {(c, r): tracks for c, replicates in found.items() for r, tracks in replicates.items()}
    assert flat.keys() == DISHES.keys()
    for dish, tracks in flat.items():
        assert (tracks.ids, tracks.frame_interval) == (DISHES[dish].ids, DESIGN[dish])
        np.testing.assert_allclose(tracks.positions, DISHES[dish].positions)


@pytest.fixture
def folders(tmp_path):
    for (condition, replicate), tracks in DISHES.items():
        (folder := tmp_path / "all" / condition / replicate).mkdir(parents=True)
        write_tracks(tracks, folder / "tracks.csv")
    return tmp_path / "all"


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path, index=False),
        lambda table, path: table.sample(frac=1, random_state=0).to_csv(path, index=False),
        lambda table, path: table.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
        lambda table, path: path.write_bytes(gzip.compress(table.to_csv(index=False).encode())),
        lambda table, path: table.to_parquet(path, index=False),
        lambda table, path: table.rename(
            columns={"condition": "Treatment", "replicate": "Donor"}
        ).to_csv(path, index=False),
    ],
)
def test_one_table(tmp_path, save):
    save(TABLE, tmp_path / "experiment")
    assert_is_the_experiment(read_experiment(tmp_path / "experiment"))


def test_other_headings_can_be_named_and_joined():
    table = TABLE.rename(columns={"condition": "was", "replicate": "wann"})
    with pytest.raises(ValueError, match="--condition-column"):
        read_experiment(table)
    assert_is_the_experiment(
        read_experiment(table, condition_column="was", replicate_column="wann")
    )
    joined = read_experiment(table, condition_column=["was", "wann"])
    assert {name: list(each) for name, each in joined.items()} == {
        " ".join(dish): ["1"] for dish in DESIGN
    }


def test_a_row_with_no_condition_is_named():
    table = TABLE.reset_index(drop=True)
    table.loc[7, "condition"] = None
    with pytest.raises(ValueError, match="no condition for 1 row, the first being row 8"):
        read_experiment(table)


def test_folders_with_other_files_among_them(folders):
    (folders / "none" / "day 1" / "movie.tif").write_bytes(b"II*\0")
    (folders / "none" / "day 1" / "notes.txt").write_text("cells looked well\n")
    (folders / "none" / ".DS_Store").write_bytes(b"\0\0")
    (folders / "results").mkdir()
    for name in ("summary.json", "report.html", "cells.csv"):
        (folders / "results" / name).write_text("earlier")
    with pytest.warns(UserWarning, match="Passed over"):
        assert_is_the_experiment(read_experiment(folders))


def test_a_file_for_each_replicate_and_the_control_first(tmp_path):
    for condition in ("aspirin", "Control"):
        (tmp_path / condition).mkdir()
        for name, tracks in zip(("rep10.csv", "rep2.xml"), DISHES.values(), strict=False):
            write_tracks(tracks, tmp_path / condition / name)
    found = read_experiment(tmp_path)
    assert [(name, *each) for name, each in found.items()] == [
        ("Control", "rep2", "rep10"),
        ("aspirin", "rep2", "rep10"),
    ]


ROWS = [("File", "Condition", "Replicate")] + [
    (f"all\\{c}\\{r}\\tracks.csv", c, r) for c, r in DESIGN
]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", None])
def test_a_sheet_of_files(folders, delimiter):
    sheet = folders.parent / "sheet"
    if delimiter is None:
        book = openpyxl.Workbook()
        for row in ROWS:
            book.active.append(row)
        book.active["B4"].data_type = "s"
        book.save(sheet)
    else:
        sheet.write_text("\r\n".join(map(delimiter.join, ROWS)), "utf-8-sig")
    assert_is_the_experiment(read_experiment(sheet))


def test_a_sheet_pools_a_replicates_files_and_calibrates_each(folders):
    (sheet := folders / "sheet.csv").write_text(
        "condition,file,frame interval (min)\n"
        "a,none/day 1/tracks.csv,3\na,none/day 2/tracks.csv,3\nb,=drug/day 1/tracks.csv,0.5\n"
    )
    a, b = (each["1"] for each in read_experiment(sheet).values())
    assert (len(a), a.frame_interval, b.frame_interval, b.time_unit) == (9, 3, 0.5, "min")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("gone.csv,a,1", "Row 3: 'gone.csv' does not exist"),
        ("none/day 1/tracks.csv,b,1", "listed twice"),
        ("none/day 2/tracks.csv,,1", "'condition' is empty"),
    ],
)
def test_a_fault_in_a_sheet_is_named(folders, row, message):
    (folders / "sheet.csv").write_text(
        f"file,condition,replicate\nnone/day 1/tracks.csv,a,1\n{row}"
    )
    with pytest.raises(ValueError, match=message):
        read_experiment(folders / "sheet.csv")


def test_inspect_shows_the_design(cli, folders):
    assert "2 conditions, 3 dishes; 1 replicate paired" in cli("inspect", folders).out
    TABLE.to_csv(table := folders.parent / "table.csv", index=False)
    found = json.loads(cli("inspect", table, "--json", "--cue", 90).out)
    assert found["tracks"] == 15
    assert [(d["condition"], d["replicate"], d["tracks"]) for d in found["design"]] == [
        (*dish, len(tracks)) for dish, tracks in DISHES.items()
    ]
    assert found["design"][0]["taxis"]["cue_degrees"] == 90


def test_a_public_experiment_is_read_as_its_source_describes_it(real_experiments):
    found = read_experiment(real_experiments / "leukocytes_ghent.csv.gz")
    assert {name: [len(each) for each in own.values()] for name, own in found.items()} == {
        "PBS": [75, 92, 107, 141],
        "fMLP": [199, 181, 248, 228],
        "CXCL1": [85, 91, 87, 99],
    }


def test_a_sheet_may_have_a_title_and_its_slips_are_pointed_out(folders):
    (sheet := folders / "sheet.csv").write_text(
        "Migration, spring\n\nfile;condition;interval\n"
        "none/day 1/tracks.csv;Drug;0,5\nnone/day 2/tracks.csv;drug;\n"
    )
    with pytest.warns(UserWarning, match=".") as told:
        assert list(read_experiment(sheet)) == ["Drug", "drug"]
    messages = " ".join(str(each.message) for each in told)
    assert "No frame_interval is given" in messages
    assert "spell them alike" in messages
