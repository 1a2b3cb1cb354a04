"""Experiments as labs leave them: each is read rightly, or refused with a remedy that works."""

import csv
import itertools
import json
import re
import shutil
import unicodedata
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxprot import Tracks, read_experiment, read_tracks, write_tracks
from tracks.samples import persistent_walks

CASES = Path(__file__).with_name("designs")
EXPECTED = json.loads((CASES / "expected.json").read_text("utf-8"))
REMEDIES = {"two_centres_a.txt": {"x_column": "Sphere centerX", "y_column": "Sphere centerY"}}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def counts(experiment):
    return {c: {r: len(tracks) for r, tracks in each.items()} for c, each in experiment.items()}


def movie(seed, n_cells=3, **units):
    places = np.random.default_rng(seed).uniform(0, 900, (n_cells, 1, 2))
    return Tracks.from_arrays((persistent_walks(seed, n_cells, 8) + places).round(2), **units)


def spelled_out(pattern):
    """As a shell expands a/{b,c}."""
    pieces = [piece.split(",") for piece in re.split("[{}]", pattern)]
    return ["".join(choice) for choice in itertools.product(*pieces)]


@pytest.fixture
def folder(tmp_path):
    """Makes one with a movie of three cells in each of these files."""

    def make(layout):
        names = [name for pattern in layout.split() for name in spelled_out(pattern)]
        for seed, name in enumerate(names):
            (file := tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
            write_tracks(movie(seed), file)
        return tmp_path / "data"

    return make


def table(**columns):
    """A movie for each combination of these columns' values, with ids that start again."""
    combinations = enumerate(itertools.product(*columns.values()))
    parts = [
        movie(seed).to_dataframe().assign(**dict(zip(columns, values, strict=True)))
        for seed, values in combinations
    ]
    whole = pd.concat(parts, ignore_index=True)
    whole.attrs.clear()
    return whole


def crossed(conditions, replicates, n_tracks=3):
    return {c: dict.fromkeys(spelled_out(replicates), n_tracks) for c in spelled_out(conditions)}


@pytest.mark.parametrize("name", [name for name in EXPECTED if "design" in EXPECTED[name]])
def test_each_reported_design_is_read_and_so_is_its_sheet(cli, tmp_path, name):
    assert counts(read_experiment(CASES / name)) == EXPECTED[name]["design"]
    for sheet in (tmp_path / "design.csv", tmp_path / "design.xlsx"):
        assert cli("design", CASES / name, "--out", sheet).code == 0
        assert counts(read_experiment(sheet)) == EXPECTED[name]["design"]


@pytest.mark.parametrize("name", [name for name in EXPECTED if "tracks" in EXPECTED[name]])
def test_each_reported_table_is_read(name):
    expected = EXPECTED[name]
    for option in REMEDIES.get(name, ()):
        with pytest.raises(ValueError, match=option):
            read_tracks(CASES / name)
    tracks = read_tracks(CASES / name, **expected.get("options", {}), **REMEDIES.get(name, {}))
    steps = np.linalg.norm(np.diff(tracks.positions, axis=0), axis=1)[np.diff(tracks.frames) == 1]
    assert (len(tracks), tracks.n_points) == (expected["tracks"], expected["points"])
    assert tracks.frame_interval == expected["frame_interval"]
    assert steps.mean() == pytest.approx(expected["mean_step"], abs=1e-6)


@pytest.mark.parametrize(
    ("layout", "conditions", "replicates", "n_tracks"),
    [
        ("{siA,siB}/{Anna,Ben}/{a,b}.csv", "{siA,siB}", "{Anna,Ben}", 6),
        ("{0,5}/{day1,day2}.csv", "{0,5}", "{day1,day2}", 3),
        ("{a,b}/{d1,d2}/{pos1,pos2}/spots.csv", "{a,b}", "{d1,d2}", 6),
        ("{a,b}/export/run.{x,y}.csv", "{a,b}", "run.{x,y}", 3),
        ("{WT,KO}/{DMSO,LPA}/{day1,day2}.csv", "{WT,KO} {DMSO,LPA}", "{day1,day2}", 3),
        ("{a,b}/{donor1,donor2}/{dish1,dish2}.csv", "{a,b}", "donor{1,2} dish{1,2}", 3),
        ("{20240101,20240108}/{siA,siB}/t.csv", "{siA,siB}", "{20240101,20240108}", 3),
        ("{Monday,Friday}/{PBS,fMLP}.csv", "{PBS,fMLP}", "{Monday,Friday}", 3),
        ("zip/all/{ctrl,drug}/{1,2}.csv", "{ctrl,drug}", "{1,2}", 3),
        ("ctrl/day{1,2}/ctrl.csv LPS/day{1,2}/lps.csv", "{ctrl,LPS}", "day{1,2}", 3),
        ("drug/{day1,day2}/{a,b}.csv", "drug", "{day1,day2}", 6),
    ],
)
def test_folders_that_can_be_read_one_way(folder, layout, conditions, replicates, n_tracks):
    assert counts(read_experiment(folder(layout))) == crossed(conditions, replicates, n_tracks)


@pytest.mark.parametrize(
    ("layout", "conditions", "replicates", "n_tracks"),
    [
        ("{exp1,exp2}/{siA,siB}/t.csv", "{siA,siB}", "{exp1,exp2}", 3),
        ("all/{A,B}/{day1,day2}.csv", "{A,B}", "{day1,day2}", 3),
        ("{ctrl,drug}/{FN,LN}/{rep1,rep2}.csv", "{ctrl,drug} {FN,LN}", "{rep1,rep2}", 3),
        ("{ctrl,drug}/{pos1,pos2}.csv", "{ctrl,drug}", "1", 6),
        ("{ctrl,drug}/{day1,day2}_{pos1,pos2}.csv", "{ctrl,drug}", "{day1,day2}", 6),
        ("{8,14}p_{C,L}.csv", "{C,L}", "{8,14}p", 3),
        ("{day0,day7}/{rep1,rep2}.csv", "{day0,day7}", "{rep1,rep2}", 3),
        ("ctrl/day{1,2}.csv drug/{5,9}uM/day{1,2}.csv", "{ctrl,drug 5uM,drug 9uM}", "day{1,2}", 3),
    ],
)
def test_folders_that_can_be_read_two_ways_stop_and_point_to_the_sheet(
    cli, folder, tmp_path, layout, conditions, replicates, n_tracks
):
    stopped = cli("compare", data := folder(layout), "--out", tmp_path / "out")
    assert (stopped.code, "jaxprot design" in stopped.err) == (1, True)
    assert "Check these points" in cli("design", data, "--out", sheet := data / "design.csv").out
    assert counts(read_experiment(sheet)) == crossed(conditions, replicates, n_tracks)


def edited(sheet, change):
    """As Excel saves it in Germany."""
    with sheet.open(encoding="utf-8-sig", newline="") as file:
        rows = [row | change(row) for row in csv.DictReader(file)]
    with sheet.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(rows)
    return sheet


def test_corrections_in_the_sheet_are_followed_and_never_overwritten(cli, folder, tmp_path):
    command = "design", folder("{a,b}/{x,y,z}.csv"), "--out", (sheet := tmp_path / "design.csv")
    assert cli(*command).code == cli(*command).code == 0
    edited(
        sheet,
        lambda row: {
            "condition": row["replicate"],
            "replicate": row["condition"],
            "use": "no" if row["replicate"] == "z" else "yes",
        },
    )
    assert "may hold your corrections" in cli(*command).err
    with pytest.warns(UserWarning, match="Left out 'data/a/z.csv'"):
        assert counts(read_experiment(sheet)) == crossed("{x,y}", "{a,b}")


def test_a_sheet_may_pick_rows_but_none_twice(tmp_path):
    table(well=["A1", "A2", "B1"], field="12").to_csv(tmp_path / "all.csv", index=False)
    rows = "file,rows,condition\nall.csv,well=A1,a\nall.csv,well=A2; field=2,b\n"
    (sheet := tmp_path / "sheet.csv").write_text(rows)
    with pytest.warns(UserWarning, match="Left out 3 groups that the sheet lacks"):
        assert counts(read_experiment(sheet)) == {"a": {"1": 6}, "b": {"1": 3}}
    for row, message in (
        ("field=2", "listed twice"),
        ("well=C1", "No rows of"),
        ("C1", "Write it"),
    ):
        sheet.write_text(f"{rows}all.csv,{row},c\n")
        with pytest.raises(ValueError, match=f"Row 4: .*{message}"):
            read_experiment(sheet)


def test_a_file_that_may_hold_cells_is_never_passed_over(cli, folder, tmp_path):
    data = folder("{a,b}/{d1,d2}/f1.csv")
    odd = movie(9).to_dataframe().set_axis(["Wer", "Wann", "Rechts", "Runter"], axis=1)
    odd.to_csv(data / "b" / "d2" / "f2.csv", index=False)
    (data / "a" / "speeds.csv").write_text("track,mean speed,net distance\n1,2.5,9\n2,3.5,7\n")
    with pytest.raises(ValueError, match=r"b/d2/f2\.csv may hold cells.*jaxprot design"):
        read_experiment(data)
    cli("design", data, "--out", sheet := tmp_path / "design.csv")
    named = {"track_column": "Wer", "time_column": "Wann", "x_column": "3", "y_column": "4"}
    mended = named | {"use": "yes", "condition": "b", "replicate": "d2"}
    edited(sheet, lambda row: mended if row["use"] == "no" else dict.fromkeys(named, ""))
    assert counts(read_experiment(sheet)) == {"a": {"d1": 3, "d2": 3}, "b": {"d1": 3, "d2": 6}}


def test_results_saved_among_the_tracks_hide_none_of_them(folder):
    data = folder("{a,b}/{day1,day2}.csv a/predicted.csv")
    for name in ("a/summary.json", "a/report.html", "a/posterior.nc", "b/checkpoint.npz"):
        (data / name).write_bytes(bytes(99))
    assert counts(read_experiment(data)) == crossed("{a,b}", "{day1,day2}")


def test_a_movie_is_known_by_its_tracks_whatever_its_name(folder):
    data = folder("{a,b}/{day1,day2}.csv")
    rounded = read_tracks(data / "a" / "day1.csv").select([0, 2]).to_dataframe().round(1)
    rounded.to_csv(data / "a" / "filtered.txt", sep="\t")
    with pytest.warns(UserWarning, match="Left out 'a/filtered.txt'"):
        assert counts(read_experiment(data)) == crossed("{a,b}", "{day1,day2}")
    shutil.copy(data / "a" / "day2.csv", data / "b" / "day2.csv")
    with pytest.warns(UserWarning, match="hold the same tracks, which so count twice"):
        read_experiment(data)


def test_two_formats_under_one_name_are_not_pooled_even_if_they_differ(folder):
    with pytest.raises(ValueError, match="may be one movie"):
        read_experiment(folder("{a,b}/day1.{csv,xml}"))


def test_files_that_name_their_own_conditions(tmp_path):
    for day, part in table(day=["day1", "day2"], treatment=["a", "b"]).groupby("day"):
        part.drop(columns="day").to_csv(tmp_path / f"{day}.csv", index=False)
    assert counts(read_experiment(tmp_path)) == crossed("{a,b}", "{day1,day2}")


def test_a_workbook_with_a_sheet_for_each_dish(cli, tmp_path):
    cli("design", CASES / "sheets_a" / "tracks.xlsx", "--out", sheet := tmp_path / "design.xlsx")
    assert counts(read_experiment(sheet)) == EXPECTED["sheets_a/design.csv"]["design"]


def test_factors_and_nested_replicates_stay_apart_through_a_sheet(cli, tmp_path):
    columns = {"genotype": ["WT", "=KO"], "dose (µM)": ["", "0.5;1"], "donor": "AB", "dish": "12"}
    table(**columns, field="12").to_csv(file := tmp_path / "all.csv", index=False)
    cli("design", file, "--out", sheet := tmp_path / "design.csv")
    for source in (file, sheet):
        *_, last = dishes = json.loads(cli("inspect", source, "--json").out)["design"]
        assert (len(dishes), last["condition"], last["replicate"]) == (16, "=KO 0.5;1", "B 2")
        assert last["factors"] == {"genotype": "=KO", "dose (µM)": "0.5;1"}
        assert (last["levels"], last["tracks"]) == ({"donor": "B", "dish": "2"}, 6)
    edited(sheet, lambda row: {"replicate": row["level: donor"]})
    assert counts(read_experiment(sheet))["WT"] == {"A": 12, "B": 12}


@pytest.mark.parametrize("values", [["FN", "LN"], [2, 30]])
@pytest.mark.parametrize("ids_restart", [True, False])
def test_a_column_of_no_known_name_is_asked_about(values, ids_restart):
    points = table(condition="ab", replicate="12", boden=values)
    if not ids_restart:
        points["track_id"] = np.arange(len(points)) // 8
    with pytest.raises(ValueError, match=r"Column 'boden'.*--condition-column"):
        read_experiment(points)
    assert len(read_experiment(points, condition_column=["condition", "boden"])) == 4
    with pytest.warns(UserWarning, match="differ only in 'boden' were pooled"):
        found = read_experiment(points, condition_column="condition", replicate_column="replicate")
    assert counts(found) == crossed("{a,b}", "{1,2}", 6)


def test_one_row_typed_in_full_width_stays_in_its_track():
    points = table(condition="ab", replicate="12")
    points.loc[3, "condition"] = "ａ"
    assert counts(read_experiment(points)) == crossed("{a,b}", "{1,2}")


def test_columns_that_group_nothing_raise_no_question():
    points = table(condition="ab", replicate="12")
    cell = points.track_id.astype(int)
    points = points.assign(
        frame_file=points.t.astype(str) + ".tif",
        image=points.t,
        roundness=np.linspace(0, 1, len(points)),
        n_neighbours=cell % 2,
        scope=points.replicate.map({"1": "Nikon", "2": "Zeiss"}),
        barcode=points.condition + points.replicate,
        comment=np.where(cell == 1, "divides", ""),
    )
    assert counts(read_experiment(points)) == crossed("{a,b}", "{1,2}")


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(
        st.sampled_from(["dose", "genotype", "donor", "day", "well", "field"]),
        unique=True,
        max_size=3,
    ),
    st.integers(0, 99),
)
def test_no_track_is_lost_and_only_fields_are_pooled(columns, seed):
    points = table(condition="ab", **dict.fromkeys(columns, "12")).sample(frac=1, random_state=seed)
    sizes = [n for each in counts(read_experiment(points)).values() for n in each.values()]
    assert (set(sizes), sum(sizes)) == ({6 if "field" in columns else 3}, len(points) / 8)


def test_mixed_units_are_named_and_each_remedy_works(cli, tmp_path):
    write_tracks(movie(0, space_unit="µm"), tmp_path / "a.parquet")
    write_tracks(movie(1, space_unit="pixel"), tmp_path / "b.parquet")
    (sheet := tmp_path / "sheet.csv").write_text("file,condition\na.parquet,a\nb.parquet,b\n")
    with warnings.catch_warnings(action="always"):
        assert re.search("b/1 cannot be compared.*pixel_size", cli("inspect", sheet).err)
    by_flags = read_experiment(sheet, pixel_size=0.5, space_unit="µm")
    sheet.write_text(
        "file,condition,pixel_size,space_unit\na.parquet,a\nb.parquet,b,0.5,µm\n", "utf-8"
    )
    for found in (by_flags, read_experiment(sheet)):
        assert {each["1"].space_unit for each in found.values()} == {"µm"}
        np.testing.assert_array_equal(found["a"]["1"].positions, movie(0).positions)
        np.testing.assert_array_equal(found["b"]["1"].positions, 0.5 * movie(1).positions)


def test_accents_are_one_name_however_the_disk_spells_them(folder):
    decomposed = unicodedata.normalize("NFD", "témoin")
    data = folder(f"{decomposed}/{decomposed}1.csv traité/témoin1.csv")
    assert counts(read_experiment(data)) == crossed("{témoin,traité}", "témoin1")
    book = openpyxl.Workbook()
    for row in (["file", "condition"], ["témoin/témoin1.csv", "a"]):
        book.active.append(row)
    book.save(data / "sheet.xlsx")
    assert counts(read_experiment(data / "sheet.xlsx")) == {"a": {"1": 3}}
