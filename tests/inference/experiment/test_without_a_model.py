"""`compare --model none`: what is measured on the tracks, and how it is tested."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxprot
import synthetic
from jaxprot_inference import Comparison, compare
from jaxprot_inference._experiment import compare as comparing
from jaxprot_inference._summaries.measures import Over, measure_cells

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def measured(experiment, **options):
    return compare(None, experiment, model="none", **options)


def within_four_errors(change, truth):
    scale = np.log if change.kind == "ratio" else float
    error = (scale(change.high) - scale(change.low)) / 3.29
    return abs(scale(change.median) - scale(truth)) < 4 * error


def test_the_measures_of_a_cell_that_circles_are_those_of_geometry():
    turn, angles = 0.3, 0.3 * np.arange(30)
    circle = 5 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    own = measure_cells("", "", synthetic.as_tracks(circle[None], 2.0), Over(2.0, 12.0, True), 90)
    step, gain = 10 * np.sin(turn / 2), circle[-1] - circle[0]
    assert {name: values[0] for name, values in own.measures.items()} == pytest.approx(
        {
            "track_speed": step / 2,
            "track_directness": 10 * np.sin(3 * turn) / (6 * step),
            "turn_cosine": np.cos(turn),
            "forward_index": gain[1] / (29 * step),
            "sideways_index": -gain[0] / (29 * step),
        }
    )


@pytest.mark.parametrize(("n_frames", "stride"), [(12, 1), (80, 2), (30, 3)])
def test_shorter_tracks_or_a_longer_interval_are_no_effect(n_frames, stride):
    paths = synthetic.walking(np.random.default_rng(0), n_cells=800, n_frames=80, bias=[0.2, 0])
    other = synthetic.as_tracks(paths[400:, :n_frames:stride], float(stride))
    found = measured({"a": synthetic.as_tracks(paths[:400], 1.0), "b": other}, cue=0)
    for name, change in found.measured_changes["b"].items():
        assert within_four_errors(change, change.kind == "ratio"), name
    assert f"in steps of {stride} min" in str(found)


def test_intervals_with_no_common_step_are_said_to_spoil_the_comparison():
    paths = synthetic.walking(np.random.default_rng(0))
    found = measured({"a": synthetic.as_tracks(paths, 1.0), "b": synthetic.as_tracks(paths, 1.2)})
    assert "no short common multiple" in str(found)


def test_taxis_is_tested_along_a_direction_and_towards_a_point():
    rng, point = np.random.default_rng(0), np.array([150.0, 150.0])

    def dish(pull):
        paths = synthetic.walking(rng)
        way = (point - paths[:, :1]) / np.linalg.norm(point - paths[:, :1], axis=-1, keepdims=True)
        return synthetic.as_tracks(paths + pull * way * np.arange(20)[:, None])

    experiment = {n: {day: dish(pull) for day in "abc"} for n, pull in {"a": 0, "b": 0.7}.items()}
    sure = (
        measured(experiment, **o).summary["beyond_chance"]["b"]
        for o in ({"cue": 0}, {"towards": point})
    )
    assert ["forward_index" in each for each in sure] == [False, True]


def test_a_change_along_z_alone_shows_only_in_3d():
    rng = np.random.default_rng(0)

    def dish(climb):
        table = synthetic.as_tracks(synthetic.walking(rng)).to_dataframe()
        return jaxprot.read_tracks(table.assign(z=synthetic.walking(rng, climb)[..., 0].ravel()))

    found = measured({n: {day: dish(z) for day in "abcd"} for n, z in {"a": 1, "b": 3}.items()})
    sure = found.summary["beyond_chance"]["b"]
    assert ("track_speed" in sure, "track_speed_3d" in sure) == (False, True)
    assert "projection" in str(found)


def test_before_and_after_needs_no_model():
    rng = np.random.default_rng(0)
    paths = [synthetic.walking(rng, n_frames=41) for _ in range(4)]
    for each in paths:
        each[:, 20:] = each[:, 20:21] + (each[:, 20:] - each[:, 20:21]) / 2
    dishes = {str(at): synthetic.as_tracks(each, 1.0) for at, each in enumerate(paths)}
    found = measured({"drug": dishes}, change_at=20)
    assert found.summary["beyond_chance"] == {"after": ["track_speed"]}
    assert within_four_errors(found.measured_changes["after"]["track_speed"], 0.5)
    assert found.ask(quantities="track_speed").p_value[0] == pytest.approx(
        found.measured_changes["after"]["track_speed"].p_value
    )


def test_the_command_writes_everything_and_counts_what_a_filter_left_out(cli, tmp_path):
    experiment = synthetic.walking_experiment({"control": 1, "drug": 0.5})
    synthetic.as_table(experiment).to_csv(table := tmp_path / "all.csv", index=False)
    done = cli("compare", table, "--model", "none", "--min-distance", 8, "--out", tmp_path / "out")
    assert done.code == 0, done.err
    assert "can make an effect" in done.out
    lost = pd.read_csv(tmp_path / "out" / "left_out.csv").groupby("condition").tracks_left_out.sum()
    kept = pd.read_csv(tmp_path / "out" / "cells.csv").groupby("condition").size()
    assert (lost + kept).tolist() == [120, 120]
    assert lost["drug"] > lost["control"]
    effects = pd.read_csv(tmp_path / "out" / "effects.csv").set_index("quantity")
    assert effects.beyond_chance["track_speed"]
    assert (effects.p_value <= effects.p_adjusted).all()
    assert (effects.low_95 < effects.low).all()
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert {"answer", "tracks", "msd", "track_speed"} <= figures


def test_a_full_comparison_writes_the_measured_report_before_it_fits(cli, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(comparing, "fit_experiment", stop)
    experiment = synthetic.walking_experiment({"control": 1, "drug": 0.5})
    synthetic.as_table(experiment).to_csv(table := tmp_path / "all.csv", index=False)
    assert cli("compare", table, "--out", out := tmp_path / "out").code == 130
    assert "still being fitted" in (out / "report.html").read_text("utf-8")
    assert within_four_errors(Comparison.load(out).measured_changes["drug"]["track_speed"], 0.5)
    assert json.loads((out / "summary.json").read_text("utf-8"))["changes"] == {"drug": {}}


def test_a_fit_says_where_to_go_for_no_model(cli, tmp_path, tracks):
    jaxprot.write_tracks(tracks, file := tmp_path / "tracks.csv")
    done = cli("fit", file, "--model", "none", "--out", tmp_path / "out")
    assert (done.code, "inspect" in done.err, (tmp_path / "out").exists()) == (1, True, False)


def test_the_knockout_matters_without_the_field(real_experiments):
    experiment = jaxprot.read_experiment(real_experiments / "hl60_galvanotaxis.csv.gz")
    found = measured(experiment, cue=0)
    assert found.summary["beyond_chance"]["KO_0Vcm"] == ["track_directness"]
    assert within_four_errors(found.measured_changes["KO_0Vcm"]["track_directness"], 0.26 / 0.32)
    crossed = found.ask(interaction=True).set_index("quantity").loc["forward_index"]
    # The data's source gives 0.01 to 0.17 in the knockout, against −0.01 to 0.39.
    assert crossed.low < 0.16 - 0.40 < crossed.high < 0


def test_a_knock_down_is_not_credited_with_its_month(real_experiments):
    experiment = jaxprot.read_experiment(real_experiments / "hl60_crispri_3d.csv.gz")
    found = measured(experiment, reference="control")
    speeds = {name: each["track_speed"] for name, each in found.measured_changes.items()}
    # Both were filmed in April, when the controls too were slower by a third.
    assert speeds["CORO1A"].p_value > 0.1
    assert speeds["CORO1A"].median > 0.75
    assert speeds["FMNL1"].p_value < 0.05


@pytest.mark.parametrize(("other", "warns"), [("day1_3", True), ("day2_1", False)])
def test_the_wells_of_one_day_are_said_to_hold_for_that_day(other, warns):
    found = measured(synthetic.walking_experiment({"a": 1, "b": 2}, ["day1_1", "day1_2", other]))
    assert ("All the dishes are of day1" in str(found)) == warns


def test_dishes_of_one_cell_are_not_said_to_show_no_change():
    paths = synthetic.walking(np.random.default_rng(0), n_cells=2, n_frames=60)
    found = measured({"a": synthetic.as_tracks(paths[:1]), "b": synthetic.as_tracks(9 * paths[1:])})
    assert str(found).startswith("Nothing could be tested")


def test_the_answer_mentions_each_condition_that_changed():
    rng = np.random.default_rng(0)
    ways = {
        "same": {},
        "led": {"bias": [0.6, 0]},
        "fast": {"speed": 2},
        "straight": {"memory": 0.9},
    }
    experiment = {
        name: {day: synthetic.as_tracks(synthetic.walking(rng, **own)) for day in "abcd"}
        for name, own in ways.items()
    }
    first_sentence = measured(experiment, cue=0).summary["verdict"][0].partition(". ")[0]
    assert all(f"in {name} (" in first_sentence for name in ("led", "fast", "straight"))
