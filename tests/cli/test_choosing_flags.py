import json

import cyclopts
import pandas as pd
import pytest

from jaxprot import Tracks
from jaxprot.cli._choosing import ALL_CELLS, ChoiceOptions
from jaxprot.cli._reading import AS_SAVED
from jaxprot.tracks._data.subsets import left_out
from tracks.samples import persistent_walks


@pytest.fixture
def path(tmp_path):
    """The first 7 tracks of ko/a are debris."""
    tables = []
    for seed, (condition, replicate) in enumerate([("wt", "a"), ("ko", "a"), ("ko", "b")]):
        places = persistent_walks(seed, cells=20, frames=30)
        if seed == 1:
            places[:7] = places[:7, :1]
        table = Tracks.from_arrays(places).to_dataframe()
        tables.append(table.assign(condition=condition, replicate=replicate))
    pd.concat(tables).to_csv(tmp_path / "all.csv", index=False)
    return tmp_path / "all.csv"


def test_inspect_lists_all_that_the_flag_drops(cli, path):
    assert "ko/a, immobile (7): 0, 1, 2, 3, 4, 5, 6\n" in cli("inspect", path).out
    before = json.loads(cli("inspect", path, "--json").out)["design"][1]
    assert (before["flagged"]["immobile"], before["left_out"]) == (list("0123456"), {})
    result = cli("inspect", path, "--drop-flagged", "--without", "wt", "--json")
    found = json.loads(result.out)
    kept = [(each["tracks"], each["left_out"]["immobile"]) for each in (found, *found["design"])]
    assert kept == [(33, 7), (13, 7), (20, 0)]
    assert "Kept 33 tracks in 2 dishes; left out 7 immobile, 0 with jumps, 0 dup" in result.err
    assert "13    65%" in cli("inspect", path, "--drop-flagged").out


@pytest.mark.filterwarnings("ignore:Track ids are reused")
def test_one_condition_is_read_dish_by_dish_and_pooled(path):
    tracks = ChoiceOptions(condition=["ko"], min_distance=0.1).read([path], AS_SAVED)
    assert (len(tracks), tracks.ids[0], *left_out(tracks).values()) == (33, "ko/a:7", 7)
    assert ALL_CELLS.applied(tracks) is tracks
    assert ChoiceOptions(end=0.0).read([path], AS_SAVED).n_points == 60
    with pytest.raises(ValueError, match="one experiment"):
        ChoiceOptions(dish=["a"]).read([path, path], AS_SAVED)


def test_flags_parse_back():
    options = ChoiceOptions(condition=["a b", "-c"], start=-5.0, end=0.0, drop_flagged=True)
    app = cyclopts.App(result_action="return_value")

    @app.default
    def command(*, choice: ChoiceOptions = ALL_CELLS):
        return choice

    assert app(options.flags()) == options
