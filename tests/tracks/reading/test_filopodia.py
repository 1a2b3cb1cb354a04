"""Tables of filopodia, as people and programs write them."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import jaxprot
from jaxprot import read_filopodia
from jaxprot._spreadsheets import as_workbook
from jaxprot.tracks._reading.filopodia.filming import frame_interval_of
from jaxprot.tracks.statistics._filopodia import death_rate, lives_of, mean_counts, survival

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HISTORIES = "cell,filopodium,t_start,t_end,angle\n" + "".join(
    f"{cell},{name},{start},{end},{angle}\n"
    for cell in "ab"
    for name, (start, end, angle) in enumerate(
        [(0, 1, 0.5), (0, 5, -3), (0.5, 0.5, 1), (1, 2.5, 2), (2, 3, 0), (3.5, 5, 1.5)]
    )
)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv", encoding="utf-8"):
        (path := tmp_path / name).write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "lifetime,censored\n1.5,0\n0.5,0\n2,1\n1,0\n",
        "Day 3\r\n\r\nLifetime;Censored\r\n1,5;FALSE\r\n0,5;\r\n\r\n2;TRUE\r\n1;no\r\n",
        'n\tDuration\tevent\n1\t"1.5"\t1\n2\t.5\t1\nn\tDuration\tevent\n'
        "3\t2\t0\n4\t1\t1\nMean\t1.25\n",
        "lifetime,censored\n(min),-\n1.5,0\n0.5,0\n2,1\n1,0\n",
        '"lifetime" "cut off"\n"1" 1.5 F\n"2" 0.5 F\n"3" 2 T\n"4" 1 F\n',
        "id,filopodium_lifetime,is_censored\nf1,1.5,\nf2,0.5,\nf3,2,x\nf4,1,\nf5,NA,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lifetimes_however_they_were_saved(saved, text, encoding):
    found = read_filopodia(saved(text, encoding=encoding))
    assert found.lifetimes.lifetime.tolist() == [1.5, 0.5, 2, 1]
    assert found.lifetimes.censored.tolist() == [False, False, True, False]
    assert found.lifetimes.iloc[0][["cell", "interval", "shortest"]].tolist() == ["", 0.5, 0.5]
    assert found.counts.empty


def test_a_single_column_may_have_decimal_commas(saved):
    found = read_filopodia(saved("lifetime (min)\n1,5\n2\n0,25\n"))
    assert (found.lifetimes.lifetime.tolist(), found.time_unit) == ([1.5, 2, 0.25], "min")


def test_workbooks_archives_parquet_and_dataframes_give_the_same(tmp_path, saved):
    frame, plain = pd.read_csv(saved(HISTORIES)), read_filopodia(saved(HISTORIES))
    sheets = {"notes": [["by hand"]], "all": [list(frame), *frame.to_numpy().tolist()]}
    (tmp_path / "a.xlsx").write_bytes(as_workbook(sheets))
    (tmp_path / "a.gz").write_bytes(gzip.compress(HISTORIES.encode()))
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (*tmp_path.glob("a.*"), frame, frame.set_index("cell")):
        pd.testing.assert_frame_equal(read_filopodia(source).histories, plain.histories)
    first = plain.histories.iloc[0]
    assert first[["angle", "movie_start", "movie_end", "interval"]].tolist() == [0.5, 0, 5, 0.5]
    # Each cell's filopodia are in 3 + 11 + 1 + 4 + 3 + 4 frames of 11.
    np.testing.assert_allclose(mean_counts(plain), 26 / 11)


def test_a_row_for_each_frame_is_a_history_and_degrees_are_recognised(saved):
    rows = "cell,filopodium_id,frame,angle\n1,a,0,350\n1,a,1,10\n1,b,1,90\n1,b,2,90\n1,b,3,90\n"
    found = read_filopodia(saved(rows), frame_interval=2, time_unit="s")
    columns = found.histories[["t_start", "t_end", "angle"]]
    np.testing.assert_allclose(columns, [[0, 2, 0], [2, 6, np.pi / 2]], atol=1e-9)
    small = read_filopodia(saved("cell,start,end,angle_deg\n1,0,1,2\n1,1,4,-3\n"))
    np.testing.assert_allclose(small.histories.angle, np.radians([2, -3]))


def test_counts_of_cells_whose_names_recur_and_of_one_cell_in_time(saved):
    found = read_filopodia(saved("image,cell,Number of filopodia\nx,1,4\n,2,0\ny,1,7\n"))
    assert found.counts.set_index("cell")["count"].to_dict() == {"x/1": 4, "x/2": 0, "y/1": 7}
    adapt = read_filopodia(saved("Frame,Number of Filopodia\n0,3\n1,5\n2,4\n"))
    assert (adapt.counts.cell.nunique(), adapt.time_unit, *mean_counts(adapt)) == (1, "frame", 4)
    assert read_filopodia(saved("count\n3\n5\n")).counts.cell.nunique() == 2


def test_files_are_brought_to_one_unit_or_refused(saved):
    seconds, plain = saved("lifetime_s\n30\n60\n120\n", "s.csv"), saved(HISTORIES)
    found = read_filopodia([seconds, plain], time_unit="min")
    assert found.lifetimes.lifetime.tolist() == [0.5, 1, 2]
    assert found.histories.t_end.max() == 5
    with pytest.raises(ValueError, match="--filopodia-interval"):
        read_filopodia(saved("lifetime (frames)\n1\n2\n4\n", "f.csv"), time_unit="min")
    # An interval that the times already have changes nothing.
    assert read_filopodia(plain, frame_interval=0.5).histories.t_end.max() == 5
    assert read_filopodia(plain, frame_interval=2).histories.t_end.max() == 20


def test_filoquant_counts_filopodia_and_not_the_longer_list_of_edges(saved, tmp_path):
    top = " ,coordinate x,coordinate y,Filopodia length micron,Edge length micron\n"
    saved(top + "1,3.2,4,1.5,20\n2,5,6,0.7,3\n3,0,0,0,8\n4,NaN,NaN,NaN,2\n", "a.tif - Results.csv")
    saved(top + "1,0,0,0,20\n", "b.tif - Results.csv")
    with pytest.warns(UserWarning, match="each image was taken for one whole cell"):
        found = read_filopodia(tmp_path / "*Results.csv")
    assert found.counts.set_index("cell")["count"].to_dict() == {"a.tif": 2, "b.tif": 0}


def test_filopodyan_is_read_from_its_tips_and_once(saved, tmp_path, cli):
    names = ("T", "Base X", "Base Y", "Tip X", "Tip Y", "||[body,base]||")
    top = ",".join([" ", "dT", *(f'"{name} ({i})"' for i in (0, 7) for name in names)])
    rows = [
        "1,-1,NaN,NaN,NaN,NaN,NaN,NaN,3,5,5,NaN,NaN,NaN",
        "2,0,1,2,2,4,2,1,4,5,5,5,4,1",
        "3,1,2,2,2,5,2,1,5,5,5,5,3,1",
        "4,2,NaN,NaN,NaN,NaN,NaN,NaN,6,5,5,5,2,1",
    ]
    file = saved("\n".join([top, *rows]), "gc1_Coordinates.csv")
    saved(
        "dT,T (0),Length (0),T (7),Length (7)\n0,1,2,4,1\n1,2,3,5,2\n2,,,6,3\n", "gc1_Filopodia.csv"
    )
    saved(" ,T,X,Y\n1,1,3,3\n2,2,3,4\n", "gc1_Bodies.csv")
    found = read_filopodia(tmp_path / "gc1_*.csv", frame_interval=2)
    assert found.histories.cell.tolist() == ["gc1", "gc1"]
    columns = found.histories[["t_start", "t_end", "angle"]]
    np.testing.assert_allclose(columns, [[2, 4, 0], [8, 12, -np.pi / 2]])
    assert "2 filopodia followed in 1 cell, with angles" in cli("inspect", file).out
    with pytest.raises(ValueError, match="Filopodyan's table of filopodia"):
        jaxprot.read_tracks(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("track,t,x,y\n1,0,0,0\n", "holds no filopodia: its columns are 'track'"),
        ("", "it is empty"),
        ("cell,count\n1,3\n2,many\n", "'many' in row 3, which is not a number"),
        ("cell,count\n1,3.4\n", "no number of filopodia in one cell"),
        ("cell,count\n1,-1\n", "no number of filopodia in one cell"),
        ("lifetime\n2\n-1\n", "'-1' in row 3, which is below 0"),
        ("lifetime,censored\n2,maybe\n", "neither yes nor no"),
        ("lifetime,censored\n", "No row holds a lifetime"),
        ("cell,lifetime\n1,2,5\n1,3,25\n", "Row 2 has more fields"),
        ("cell,t_start,t_end\n1,4,2\n", "is before its start"),
        ("cell,filopodium,t_start,t_end\n1,a,0,4\n1,a,2,6\n", "twice at one time"),
        ("cell,t_start (s),t_end (min)\n1,0,4\n", "both 's' and 'min'"),
        ("count,Count\n1,2\n", "could each be the count"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(ValueError, match=message) as error:
        read_filopodia(saved(text))
    assert "table.csv" in str(error.value)


@pytest.mark.parametrize("heading", ["n_filopodia", "Filopodia per cell", "nb_protrusions"])
def test_a_count_column_of_a_track_file_is_pointed_out_and_can_be_read(saved, heading):
    rows = "".join(f"{n},{t},{n + t},{t * t},{n + t}\n" for n in (1, 2) for t in range(3))
    file = saved(f"track_id,t,x,y,{heading}\n" + rows)
    with pytest.warns(UserWarning, match=f"'{heading}' is no part of the tracks.*--filopodia"):
        jaxprot.read_tracks(file)
    assert mean_counts(read_filopodia(file)).tolist() == [2, 3]


@pytest.mark.parametrize("seed", range(8))
def test_frames_are_found_through_rounding_and_none_in_exact_times(seed):
    rng = np.random.default_rng(seed)
    interval, starts = rng.choice([1 / 6, 0.25, 2.3, 7]), rng.integers(50, size=100)
    ends = starts + rng.geometric(rng.uniform(0.05, 0.6), 100)
    rounded = np.round(ends * interval, 2) - np.round(starts * interval, 2)
    assert frame_interval_of(rounded) == pytest.approx(interval, rel=0.02)
    assert frame_interval_of(rng.exponential(size=100)) == 0
    assert frame_interval_of(np.array([0.5, 0.5, 1.75, 3.25])) == 0.25


def test_a_cell_with_few_filopodia_is_lent_the_movies_ends_and_a_late_one_is_not():
    busy = [(t, min(t + 9, 40)) for t in range(41)]
    cells = {"a": busy, "b": busy, "late": busy[20:], "sparse": [(3, 5), (20, 22), (35, 37)]}
    rows = [(name, *times) for name, each in cells.items() for times in each]
    found = read_filopodia(pd.DataFrame(rows, columns=["cell", "t_start", "t_end"]))
    movies = found.histories.groupby("cell")[["movie_start", "movie_end"]].first()
    assert movies.loc[["late", "sparse"]].to_numpy().tolist() == [[20, 40], [0, 40]]


def test_a_burst_does_not_cost_a_cell_its_quiet_end():
    busy = [(t, min(t + 9, 40)) for t in range(41)]
    bursting = [
        (0, 1),
        (6, 7),
        *[(12 + t % 10, 14 + t % 10) for t in range(80)],
        (28, 29),
        (34, 35),
    ]
    cells = {"a": busy, "b": busy, "bursting": bursting}
    rows = [(name, *times) for name, each in cells.items() for times in each]
    found = read_filopodia(pd.DataFrame(rows, columns=["cell", "t_start", "t_end"]))
    assert (found.histories.movie_end == 40).all()


def test_survival_and_the_rate_allow_for_the_cut_off_and_the_unseen():
    rng, n = np.random.default_rng(0), 20_000
    births, lives = rng.uniform(0, 4, n), rng.exponential(2.0, n)
    frames = np.floor(np.minimum(births + lives, 4) / 0.5) - np.ceil(births / 0.5) + 1
    table = pd.DataFrame({"lifetime": 0.5 * frames, "censored": births + lives > 4})[frames >= 2]
    found = lives_of(read_filopodia(table))
    assert abs(np.log(death_rate(found) / 0.5)) < 4 / np.sqrt(found.died.sum())
    assert abs(np.log(table.lifetime.mean() / 2)) > 4 / np.sqrt(found.died.sum())
    share = survival(found, np.array([0.5, 1.0, 2.0])).share
    np.testing.assert_allclose(share, np.exp([-0.25, -0.5, -1]), atol=4 * 0.5 / np.sqrt(n / 10))


def test_a_design_lists_each_dishs_filopodia(saved, cli):
    for shift, name in enumerate(("a", "b")):
        rows = "".join(f"1,{t},{t * t + shift},{t}\n" for t in range(4))
        saved("track,t (min),x,y\n" + rows, f"{name}.csv")
    saved("condition,cell,count\ncontrol,1,3\ncontrol,2,4\ndrug,1,9\n", "counts.csv")
    saved("lifetime (frames)\n1\n2\n4\n", "lives.csv")
    top = "file,condition,filopodia,filopodia_interval\n"
    sheet = saved(top + "a.csv,control,counts.csv; lives.csv,0.5\nb.csv,drug,counts.csv,\n")
    control, drug = (each.filopodia["1"] for each in jaxprot.read_experiment(sheet).values())
    assert (control.counts["count"].tolist(), drug.counts["count"].tolist()) == ([3, 4], [9])
    assert (control.lifetimes.lifetime.tolist(), control.time_unit) == ([0.5, 1, 2], "min")
    assert "2 counts in 2 cells, 3 lifetimes" in cli("inspect", sheet).out
    with pytest.raises(ValueError, match=r"Row 2: 'lost\.csv' does not exist"):
        jaxprot.read_experiment(saved(top + "a.csv,control,lost.csv,\nb.csv,drug,,\n"))


def test_inspect_shows_and_plots_tracks_with_filopodia(saved, cli, tmp_path):
    tracks = saved("track,t,x,y\n" + "".join(f"1,{t},{t * t},{t}\n" for t in range(5)), "t.csv")
    given = "inspect", tracks, "--filopodia", saved(HISTORIES)
    found = json.loads(cli(*given, "--json", "--plot", tmp_path / "all.svg").out)
    assert (found["points"], found["filopodia"]["cut_off"]) == (5, 6)
    assert found["filopodia"]["birth_rate"] == pytest.approx(4 / 5)
    assert "Directions of filopodia" in (tmp_path / "all.svg").read_text("utf-8")
    assert "end it in .png" in cli(*given, "--plot", tmp_path / "all.doc").err


def test_the_growth_cones_are_as_their_authors_counted(real_filopodia):
    found = read_filopodia(real_filopodia / "growth_cones.csv.gz")
    lives = lives_of(found)
    assert (len(lives.died), np.sum(~lives.newborn), np.sum(~lives.died)) == (4681, 483, 447)
    assert (len(mean_counts(found)), mean_counts(found).mean().round(1)) == (38, 12.0)
    assert mean_counts(found.select(condition="WT_P60")).mean().round(1) == 8.3
