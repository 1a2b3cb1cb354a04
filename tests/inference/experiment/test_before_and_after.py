"""`compare --change-at`: each dish against itself."""

import json

import jax
import numpy as np
import pandas as pd
import pytest

import synthetic
from jaxprot_inference import Comparison, compare
from jaxprot_inference._experiment.before_and_after import dishes_around
from jaxprot_inference._experiment.dishes import layout_in
from jaxprot_inference._experiment.hierarchy import fit_hierarchy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_each_condition_is_set_against_its_own_start_with_every_step_kept(tracks):
    experiment = {name: {"1": tracks, "2": tracks} for name in ("drug", "vehicle")}
    dishes = dishes_around(10, experiment, "vehicle", None)
    assert [dish.condition for dish in dishes[::2]] == [
        f"{name} {side}" for name in ("vehicle", "drug") for side in ("before", "after")
    ]
    before, after = (dishes[at].observed.tracks for at in (0, 2))
    assert before.times.max() == after.times.min() == 10
    assert before.n_points + after.n_points == tracks.n_points + len(tracks)
    # The dishes differ far more than the changes do, which only pairing can see through.
    values = np.array([0, 5, 0.1, 5.1, 9, 2, 10, 3.0])
    fitted = fit_hierarchy(layout_in(dishes), values, np.full(8, 1e-4), 0.1)
    law = fitted.law(layout_in(dishes).changes)
    np.testing.assert_allclose(law.weights @ law.means, [0, 0.1, 0, 1], atol=1e-6)
    assert np.sqrt(law.weights @ law.variances[:, 3]) < 0.2


def test_cells_that_are_lost_early_are_left_out_but_two_movies_are_kept_whole():
    paths = synthetic.positions(0)[0]
    paths[:30, 15:] = np.nan
    lost = dishes_around(16, synthetic.as_tracks(paths), None, None)
    assert [len(dish.observed.tracks) for dish in lost] == [50, 50]
    assert "30 tracks that do not span" in lost[0].observed.tracks.notes[-1]
    paths[30:, :33] = np.nan
    apart = dishes_around(16, synthetic.as_tracks(paths), None, None)
    assert [len(dish.observed.tracks) for dish in apart] == [30, 50]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (99, "runs from 0 to 31.5 min"),
        (0, "outside the movie"),
        ("30", "must be a time"),
        (0.6, "before: Too little"),
    ],
)
def test_a_time_that_will_not_do_is_named(tracks, time, message):
    with pytest.raises(ValueError, match=message):
        compare(jax.random.key(0), tracks, change_at=time)


@pytest.mark.slow
def test_a_slowing_is_traced_to_friction_and_the_vehicle_needs_no_cause(cli, tmp_path):
    paths = synthetic.positions(1, synthetic.TRUTH.replace(alpha=5.0), n_sets=4)
    paths[2:, :, 32:] = paths[2:, :, 32:33] + (paths[2:, :, 32:] - paths[2:, :, 32:33]) / 3
    tables = [
        synthetic.as_tracks(each).to_dataframe().assign(condition=name, replicate=f"day {at % 2}")
        for at, (name, each) in enumerate(zip(["vehicle"] * 2 + ["drug"] * 2, paths, strict=True))
    ]
    pd.concat(tables).to_csv(table := tmp_path / "experiment.csv", index=False)
    options = "--change-at", 16, "--effort", 0.1, "--model", "paper"
    done = cli("compare", table, "--out", out := tmp_path / "out", *options)
    assert done.code == 0, done.err
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    assert summary["references"] == {f"{n} after": f"{n} before" for n in ("vehicle", "drug")}
    drug, vehicle = (summary["causes"][f"{name} after"] for name in ("drug", "vehicle"))
    assert (drug["none"]["ruled_out"], vehicle["none"]["ruled_out"]) == (True, False)
    assert max(drug, key=lambda name: drug[name]["probability"]) == "friction"
    error = np.log(drug["friction"]["high"] / drug["friction"]["low"]) / 3.29
    assert abs(np.log(drug["friction"]["median"] / 3)) < 4 * error < 1
    assert "speed" in summary["beyond_chance"]["drug after"]
    assert "--change-at=16" in summary["command"]
    assert "In drug after, against drug before" in done.out
    assert Comparison.load(out).causes["drug after"]["none"].ruled_out
    assert set(pd.read_csv(out / "causes.csv").reference) == {"vehicle before", "drug before"}
