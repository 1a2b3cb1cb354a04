"""Whole fits at low effort, of data and with options that differ from the usual."""

import json

import jax
import numpy as np
import pytest

import jaxprot
import synthetic
from jaxprot_inference import Comparison, Result, fit

KEY = jax.random.key(3)
EFFORT = 0.02

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("without_rivals"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


@pytest.fixture(scope="module")
def unpolarised():
    return synthetic.positions(4, jaxprot.Params(alpha=0.1))[0]


@pytest.fixture(scope="module")
def unbroken(unpolarised):
    """This one has all its checks, since a module's fixture is made before a test's."""
    return fit(KEY, synthetic.as_tracks(unpolarised), effort=EFFORT, progress=False)


@pytest.mark.xdist_group("procedure")
def test_unpolarised_cells_determine_neither_alpha_nor_mu(unbroken):
    identified = {name: estimate.identified for name, estimate in unbroken.estimates.items()}
    assert not identified["alpha"]
    assert not identified["mu"]
    assert identified["death_rate"]
    assert identified["friction"]
    unknown = unbroken.summary["verdict"]["identifiability"].split("do not determine ")[1]
    assert {"alpha", "mu"} <= set(unknown.split(":")[0].split(", "))
    assert unbroken.summary["would_settle"] == {"alpha": {}, "mu": {}}
    assert "Nothing within reach would settle mu" in str(unbroken)


@pytest.mark.xdist_group("procedure")
def test_an_interrupted_fit_in_other_units_ends_with_the_same_answer(
    unpolarised, unbroken, cli, tmp_path, interrupted
):
    file, out = tmp_path / "tracks.parquet", tmp_path / "fit"
    other = synthetic.as_tracks(1000 * unpolarised, 30.0, time_unit="s", space_unit="µm")
    jaxprot.write_tracks(other, file)
    unbroken.save(out)
    earlier = {path: path.read_bytes() for path in out.iterdir()}
    command = "fit", file, "--out", out, "--seed", 3, "--effort", EFFORT
    interrupted(2, *command)
    assert {path: path.read_bytes() for path in earlier} == earlier

    resumed = cli(*command)
    assert resumed.code == 0
    assert "round 2" not in resumed.err
    assert "round 3" in resumed.err
    assert "death_rate" in resumed.out
    assert set(out.iterdir()) == set(earlier)
    result = Result.load(out)
    assert result.summary["provenance"]["command"].endswith("--seed 3 --effort 0.02")
    factors = {"alpha": 0.06, "friction": 0.06, "mu": 1, "noise": 1000}
    for name, draws in result.samples.items():
        np.testing.assert_allclose(draws, unbroken.samples[name] * factors.get(name, 1 / 60), 1e-6)
    assert result.estimates["friction"].unit == "s/µm"


def test_data_unlike_anything_simulated_give_no_confident_answer(tmp_path):
    shape = (synthetic.CELLS, synthetic.FRAMES)
    angles = np.random.default_rng(0).uniform(0, 7, (shape[0], 1)) + 0.5 * np.arange(shape[1])
    tracks = synthetic.as_tracks(
        synthetic.from_steps(angles, np.full(shape, 0.02)), space_unit="<b>"
    )
    with pytest.warns(UserWarning, match="outside all that was simulated"):
        result = fit(KEY, tracks, model="paper", effort=EFFORT, progress=False)
    assert not any(estimate.identified for estimate in result.estimates.values())
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "none of the estimates should be used" in page
    assert "min/&lt;b&gt;" in page


def test_compare_with_fixed_and_freed_parameters(cli, tmp_path):
    rng = np.random.default_rng(0)
    for seed, (name, friction) in enumerate({"control": 90.0, "treated": 30.0}.items()):
        params = jaxprot.Params(alpha=60.0, reproduction_rate=2.0, carrying_capacity=12.0)
        positions = synthetic.positions(seed, params.replace(friction=friction))[0]
        varied = positions * rng.lognormal(0, 0.4, (synthetic.CELLS, 1, 1))
        jaxprot.write_tracks(synthetic.as_tracks(varied), tmp_path / f"{name}.csv")
    done = cli(
        *("compare", f"control={tmp_path}/control.csv", f"treated={tmp_path}/treated.csv"),
        *(
            "--out",
            tmp_path / "out",
            "--effort",
            EFFORT,
            "--fix",
            "mu=0.2",
            "--fix",
            "death-rate=1",
        ),
        *("--model", "paper", "--free", "speed_variation", "--prior", "carrying_capacity=5:30"),
    )
    assert done.code == 0
    assert "cannot tell a treatment from a day" in done.out
    assert "speed is higher" in done.out
    comparison = Comparison.load(tmp_path / "out")
    assert comparison.changes["treated"]["friction"].high < 1
    assert len(comparison.results["treated"].predict(KEY)) >= 1000
    samples = comparison.results["control"].samples
    assert not {"mu", "death_rate"} & samples.keys()
    for name, truth in {"speed_variation": 0.4, "carrying_capacity": 12, "friction": 90}.items():
        assert abs(samples[name].mean() - truth) < 4 * samples[name].std(), name
    assert comparison.results["control"].estimates["speed_variation"].identified
    assert comparison.results["control"].summary["additions"]["speed_variation"]["needed"]
    assert 5 <= samples["carrying_capacity"].min() < samples["carrying_capacity"].max() <= 30


def test_real_cells_are_fitted(real_tracks, cli, tmp_path):
    file = real_tracks / "stem_cells_control.csv"
    assert cli("fit", file, "--out", tmp_path, "--model", "paper").code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["data"]["grid"] == pytest.approx(2.649, abs=0.002)
    assert not summary["adequacy"]["passed"]
    assert summary["adequacy"]["discrepancy"] > 1
    assert all(
        0 < each["low"] < each["median"] < each["high"] for each in summary["parameters"].values()
    )


def test_a_lasting_front_is_found_and_old_programs_still_work():
    front, times = jaxprot.Additions(polarity=0.7, polarity_time=6.0), 0.5 * np.arange(64)
    params = jaxprot.Params(alpha=5.0, creation_rate=2.0)
    run = jaxprot.simulate(KEY, params, times, 80, burn_in=60.0, additions=front)
    tracks = synthetic.as_tracks(np.random.default_rng(0).normal(run.positions, synthetic.NOISE))
    result = fit(KEY, tracks, effort=0.1, progress=False)
    assert result.summary["additions"]["polarity"]["needed"]
    assert (
        result.summary["inclusion"]["polarity"] > 0.95 > 0.5 > result.summary["inclusion"]["debris"]
    )
    for name in ("polarity", "polarity_time"):
        draws = getattr(result.additions, name)
        assert abs(draws.mean() - getattr(front, name)) < 4 * draws.std(), name
    medians = {name: result.estimates[name].median for name in synthetic.NAMES}
    slopes = jax.grad(result.estimator.likelihood(tracks))(medians)
    assert np.all(np.isfinite(list(slopes.values())))
    np.testing.assert_array_equal(result.params.alpha, result.samples["alpha"])
