"""An experiment with replicates, from its table to its report."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import jax
import numpy as np
import pandas as pd
import pytest

import synthetic
from jaxprot_inference import Comparison, compare
from jaxprot_inference._experiment.dishes import dishes_of

STORED = Path(__file__).parents[1] / "experiment_format_2"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_an_interrupted_comparison_finds_the_true_effects(cli, tmp_path, interrupted):
    points = synthetic.experiment()
    fragments = points.query("condition == 'control' and replicate == 'day 0' and t > 16.9")
    points = pd.concat([points, fragments.assign(replicate="fragments")])
    points.to_csv(table := tmp_path / "experiment.csv", index=False)
    command = ("compare", table, "--out", out := tmp_path / "out", "--effort", 0.1, "--cue", 90)
    command = (*command, "--model", "paper", "--reference", "control")
    interrupted(1, *command)
    done = cli(*command)
    rounds = re.findall(r"^round (\d)", done.err, re.MULTILINE)
    assert (done.code, "1" in rounds, "2" in rounds) == (0, False, True)
    assert not list(out.glob("*checkpoint.npz"))

    summary = json.loads((out / "summary.json").read_text())
    assert {"friction", "cue_strength"} <= set(summary["beyond_chance"][synthetic.TREATED])
    for name, truth in {"friction": 0.4, "death_rate": 1, "noise": 1}.items():
        change = summary["changes"][synthetic.TREATED][name]
        error = np.log(change["high"] / change["low"]) / 3.29
        assert abs(np.log(change["median"] / truth)) < 4 * error < 1.5, name
    control, treated = (each["cue"] for each in summary["conditions"].values())
    assert (control["detected"], treated["detected"], treated["angle_degrees"]) == (False, True, 90)
    kappa = summary["conditions"][synthetic.TREATED]["parameters"]["cue_kappa"]
    assert abs(kappa["median"] - 6) < 4 * (kappa["high"] - kappa["low"]) / 3.29
    none = control["strength"]
    assert abs(none["median"]) < 4 * (none["high"] - none["low"]) / 3.29
    assert treated["strength"]["low"] > max(0, none["median"])
    assert "cannot tell a drifting stage from taxis" in done.out
    assert "--cue" not in done.out + done.err
    assert summary["sampler"]["r_hat"] < 1.1
    assert (
        "if the model holds" in summary["conditions"]["control"]["parameters"]["friction"]["note"]
    )

    # Friction and the cue both changed.
    causes, explained = (summary[key][synthetic.TREATED] for key in ("causes", "explained"))
    assert all(causes[name]["ruled_out"] for name in causes if name != "friction")
    assert explained["pairs"][0]["causes"] == ["friction", "cue"]

    assert "The tracks of control/fragments are too short" in done.out
    assert summary["derived_over"] == 15
    *whole, short = summary["conditions"]["control"]["replicates"].values()
    assert {"persistence_time", "directness"} <= set(short["sits_out"])
    assert not any("sits_out" in dish for dish in whole)
    # Over six points a path is far more direct, and would show in the condition's value.
    own = [dish["values"]["directness"]["median"] for dish in (*whole, short)]
    assert (
        min(own[:3])
        < summary["conditions"]["control"]["derived"]["directness"]["median"]
        < max(own[:3])
        < own[3]
    )


@pytest.mark.slow
def test_all_dishes_show_the_debris_that_they_have_and_more_noise_is_no_effect():
    paths, rng = synthetic.positions(0, n_sets=4)[:, :, :32], np.random.default_rng(0)
    paths[:, :20] = rng.normal(0, synthetic.NOISE, paths[:, :20].shape)
    paths[2:] = rng.normal(paths[2:], 3 * synthetic.NOISE)
    experiment = {
        name: {str(day): synthetic.as_tracks(dish) for day, dish in enumerate(dishes)}
        for name, dishes in {"control": paths[:2], "noisy": paths[2:]}.items()
    }
    found = compare(jax.random.key(0), experiment, effort=0.1, progress=False)
    assert found.summary["model"] == ["debris"]
    for condition in found.summary["conditions"].values():
        assert all(dish["inclusion"]["debris"] > 0.95 for dish in condition["replicates"].values())
    assert found.changes["noisy"]["noise"].low > 1
    assert found.summary["beyond_chance"] == {"noisy": []}
    assert not found.causes["noisy"]["none"].ruled_out


@pytest.mark.parametrize(
    "folder", sorted(STORED.parent.glob("experiment_format_*")), ids=lambda p: p.name
)
def test_a_stored_experiment_opens_and_saves_its_tables_figures_and_page(tmp_path, folder):
    comparison = Comparison.load(folder)
    (tmp_path / "figures").mkdir()
    (mine := tmp_path / "figures" / "mine.svg").write_text("<svg/>")
    comparison.save(tmp_path)
    again = Comparison.load(tmp_path)
    assert (again.summary, again.changes) == (comparison.summary, comparison.changes)
    for name, result in again.results.items():
        assert np.median(result.samples["friction"]) == pytest.approx(
            comparison.summary["conditions"][name]["parameters"]["friction"]["median"]
        )

    cells, replicates, effects = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("cells", "replicates", "effects")
    )
    assert set(cells.condition) == {"control", f"'{synthetic.TREATED}"}
    means = cells.groupby(["condition", "replicate"], sort=False).forward_index.mean()
    np.testing.assert_allclose(
        replicates.query("quantity == 'forward_index'").value, means, atol=1e-5
    )
    assert set(cells.speed_unit) == {"mm/min"}
    assert not effects.unit.isna().any()
    book = pd.read_excel(tmp_path / "tables.xlsx", None, engine="openpyxl")
    assert set(book["cells"].condition) == {"control", synthetic.TREATED}
    np.testing.assert_allclose(book["effects"]["median"], effects["median"], 1e-5)
    friction = effects.set_index("quantity").loc["friction"]
    assert friction["median"] == pytest.approx(
        again.changes[synthetic.TREATED]["friction"].median, 1e-5
    )
    figures = set((tmp_path / "figures").iterdir()) - {mine}
    assert {"effects", "derived", "rose", "track_speed"} <= {figure.stem for figure in figures}
    for figure in figures:
        assert synthetic.TREATED in "".join(ElementTree.parse(figure).getroot().itertext())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" + synthetic.TREATED[4:] not in page
    assert "hierarchical model" in page
    assert mine.exists()


@pytest.mark.parametrize(
    "name", ["cells.csv", "replicates.csv", "tables.xlsx", "figures/effects.svg"]
)
def test_a_users_file_of_the_same_name_is_not_replaced(tmp_path, name):
    (tmp_path / "figures").mkdir()
    (tmp_path / name).write_text("condition,replicate,file\n")
    with pytest.raises(FileExistsError, match="would be overwritten"):
        Comparison.load(STORED).save(tmp_path)


def test_a_missing_piece_is_named(tmp_path):
    (shutil.copytree(STORED, tmp_path / "copy") / "sources.npz").unlink()
    with pytest.raises(FileNotFoundError, match=r"sources\.npz is missing"):
        Comparison.load(tmp_path / "copy")


@pytest.mark.parametrize(
    ("conditions", "options", "message"),
    [
        (lambda t: {"a": {"1": t, "2": t}}, {}, "at least two conditions"),
        (lambda t: {"a": t, "b": {}}, {}, "'b' has no replicates"),
        (lambda t: {"a": t, "b": t}, {"reference": "c"}, "Choose from a, b"),
        (lambda t: {"a": t, "b": t}, {"cue": "left"}, "in degrees"),
        (lambda t: {"a": t, "b": t}, {"free": ["steering"]}, "needs a cue"),
        (lambda t: {"a": t, "b": {"x": t, "y": t.select([0]).lengths}}, {}, "b/y: Expected Tracks"),
    ],
)
def test_a_mistake_is_named_before_any_work(tracks, conditions, options, message):
    with pytest.raises(ValueError, match=message):
        compare(jax.random.key(0), conditions(tracks), **options)


def test_a_replicate_with_too_little_to_fit_is_left_out_and_named(tracks):
    tiny = synthetic.as_tracks(synthetic.positions(0)[0, :2, :5])
    with pytest.warns(UserWarning, match="b/y was left out. Too little data"):
        dishes = dishes_of({"a": tracks, "b": {"x": tracks, "y": tiny}}, "b", None)
    assert [dish.name for dish in dishes] == ["b/x", "a/1"]
    with pytest.raises(ValueError, match="b: Too little data"):
        dishes_of({"a": tracks, "b": tiny}, None, None)
    with pytest.raises(ValueError, match="b: Too little data"):
        dishes_of({"a": tracks, "b": tiny, "c": tracks}, "b", None)
    plate = compare(None, {"a": tracks, "b": tiny, "c": tracks}, model="none")
    assert (list(plate.changes), "b was left out" in str(plate)) == (["c"], True)


@pytest.mark.parametrize(
    ("sure", "warns"), [(["track_speed"], True), (["track_speed", "speed"], False)]
)
def test_a_measured_change_that_the_model_lays_to_noise_alone_gets_a_caution(sure, warns):
    comparison = Comparison.load(STORED.with_name("experiment_format_7"))
    noise = {"median": 3.0, "low": 2.0, "high": 4.5, "changed": True, "identified": True}
    comparison.summary["changes"][synthetic.TREATED]["noise"] |= noise
    comparison.summary["beyond_chance"][synthetic.TREATED] = sure
    assert ("may come from the filming or the tracking" in str(comparison)) == warns
