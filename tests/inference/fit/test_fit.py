"""One fit of simulated cells, and all that can be done with it."""

import json
import re
import shutil
from pathlib import Path

import arviz
import jax
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import jaxprot
import synthetic
from jaxprot_inference import Estimator, Result
from jaxprot_inference._checks.misfit import judge, residuals
from jaxprot_inference._models.design import Design
from jaxprot_inference._results import storage
from jaxprot_inference._summaries.statistics import FAMILY
from jaxprot_inference._summaries.summarise import Summaries, with_errors
from synthetic import NAMES

KEY = jax.random.key(1)
N_SETS = 200

pytestmark = [pytest.mark.xdist_group("fit"), pytest.mark.filterwarnings("ignore::UserWarning")]


def truth(name):
    return getattr(synthetic.TRUTH, name, synthetic.NOISE)


@pytest.fixture(scope="module")
def judged(result):
    """The test as the fit applies it, for other positions."""
    record = result.estimator._record
    trained = record.trained

    def misfit(positions):
        sets = with_errors(
            positions[None] / record.scales.length, np.ones(positions.shape[:2], bool)
        )
        (own,) = residuals(trained.emulator, trained.layout, trained.starts[:1], sets).sizes
        return judge(own, trained.null, sets.values[0], trained.extremes, trained.design)

    return misfit


@pytest.fixture(scope="module")
def replicates():
    return synthetic.positions(1, n_sets=N_SETS)


def test_the_truth_is_recovered(result):
    assert list(result.estimates) == NAMES
    for name, draws in result.samples.items():
        assert abs(np.mean(draws) - truth(name)) < 4 * np.std(draws), name
        assert result.estimates[name].identified, name
    for name in ("creation_rate", "death_rate", "friction"):
        assert result.estimates[name].high / result.estimates[name].low < 2
    assert [result.estimates[name].unit for name in NAMES[:3]] == [
        "min/mm",
        "dimensionless",
        "1/min",
    ]
    np.testing.assert_array_equal(result.params.mu, result.samples["mu"])
    assert result.params.kappa_max == 8


def test_the_checks_pass_on_the_models_own_data(result):
    """One fit in a hundred is warned of misfit by design, so each figure is held to its own law."""
    adequacy, calibration = result.summary["adequacy"], result.summary["calibration"]
    assert not adequacy["outside"]
    assert adequacy["p_value"] > 1 / calibration["data_sets"]
    assert calibration["data_sets"] >= 200
    least = 0.9 - 4 * np.sqrt(0.09 / calibration["data_sets"])
    for name, each in (calibration["parameters"] | calibration["derived"]).items():
        assert each["coverage"] > least, name
    failed = (not adequacy["passed"]) + (not calibration["passed"])
    assert len(result.summary["warnings"]) == failed
    assert result.summary["model"] == []
    assert len(result.summary["inclusion"]) == 9
    assert max(result.summary["inclusion"].values()) < 0.5
    scores = {model: each["all"] for model, each in result.summary["held_out_scores"].items()}
    assert scores["filopodia"] < scores["varied_random_walk"] < scores["random_walk"]


@pytest.mark.slow
def test_intervals_cover_the_truth_in_fresh_data(result, replicates):
    covered = []
    for positions in replicates:
        try:
            found = result.estimator.apply(KEY, synthetic.as_tracks(positions)).estimates
        except ValueError:
            continue
        covered.append([found[name].low <= truth(name) <= found[name].high for name in NAMES])
    assert len(covered) > 0.9 * N_SETS
    assert np.all(np.mean(covered, axis=0) > 0.9 - 4 * np.sqrt(0.09 / N_SETS))


def test_the_misfit_test_keeps_its_level(judged, replicates):
    misfits = [judged(positions) for positions in replicates]
    alarms = sum(bool(each.failed) for each in misfits)
    assert stats.binomtest(alarms, N_SETS, 0.01, "greater").pvalue > 1e-3
    p_values = np.array([each.p_value for each in misfits])
    for level in (0.01, 0.1):
        assert stats.binomtest(np.sum(p_values <= level), N_SETS, level, "greater").pvalue > 1e-3


@pytest.mark.parametrize(
    ("kind", "aspect"),
    [("levy_walks", "speeds"), ("drifting", "common drift"), ("circling", "circling")],
)
def test_the_misfit_test_fires_on_other_motion(result, judged, kind, aspect):
    positions = getattr(synthetic, kind)(2)
    assert aspect in judged(positions).failed
    with pytest.raises(ValueError, match="not valid for these tracks"):
        result.estimator.apply(KEY, synthetic.as_tracks(positions))


def test_only_a_strong_drift_puts_the_data_outside(result):
    trained, summaries = result.estimator._record.trained, result._evidence.observed.copy()
    summaries[FAMILY == "drift"] = 5.0
    sets = Summaries(summaries[None], np.zeros((1, 1, FAMILY.size)))
    (own,) = residuals(trained.emulator, trained.layout, trained.starts[:1], sets).sizes
    slight, strong = (
        judge(own, trained.null, summaries, trained.extremes, Design(np.ones((n, 1), bool), 0.0))
        for n in (3000, synthetic.CELLS)
    )
    assert "common drift" in slight.failed
    assert (slight.outside, strong.outside) == (False, True)


def test_an_estimator_converts_units(result, replicates):
    plain = result.estimator.apply(KEY, synthetic.as_tracks(replicates[0]))
    other = synthetic.as_tracks(replicates[0] * 1000, 30.0, time_unit="s", space_unit="µm")
    for name, draws in result.estimator.apply(KEY, other).samples.items():
        np.testing.assert_allclose(draws, plain.samples[name], rtol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xy: synthetic.as_tracks(xy, 1.0), "frame interval is 1, not 0.5"),
        (lambda xy: synthetic.as_tracks(xy, space_unit="pixel"), "cannot be converted"),
        (lambda xy: synthetic.as_tracks(xy[:10]), "there are 10 of them"),
        (lambda xy: synthetic.as_tracks(xy[:, :40]), "mean length is 40 frames"),
        (lambda xy: synthetic.as_tracks(xy.round(2)), "coordinate grid is 0.01"),
        (lambda xy: synthetic.as_tracks(xy * 30), "not valid"),
        (
            lambda xy: synthetic.as_tracks(np.where(np.arange(64)[:, None] % 5 == 2, np.nan, xy)),
            "frames are missing",
        ),
    ],
)
def test_an_estimator_refuses_what_it_was_not_trained_for(result, replicates, change, message):
    with pytest.raises(ValueError, match=message):
        result.estimator.apply(KEY, change(replicates[0]))


def test_the_files_open_in_other_tools(result, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["format_version"] == 8
    assert set(summary["parameters"]["mu"]) >= {"median", "low", "high", "unit", "identified"}
    assert summary["provenance"]["seed"] == 0
    assert len(summary["provenance"]["input_sha256"]) == 64
    for draws in (
        arviz.from_netcdf(folder / "posterior.nc").posterior,
        xr.load_dataset(folder / "posterior.nc"),
        xr.load_dataset(folder / "posterior.nc", group="posterior"),
    ):
        np.testing.assert_array_equal(draws["mu"].to_numpy().ravel(), result.samples["mu"])
    page = (folder / "report.html").read_text("utf-8")
    assert page.index("Verdict") < page.index("Estimates") < page.index("How to repeat")
    assert page.count("<img") == page.count('src="data:image/png')
    for figure in ("simulated tracks", "posterior histograms", "each pair", "predicted", "Rank"):
        assert re.search(f'<img [^>]*alt="[^"]*{figure}', page), figure
    assert "://" not in page


def test_the_stored_chains_show_what_the_summary_says_of_them(result, folder):
    stored, said = arviz.from_netcdf(folder / "posterior.nc"), result.summary["sampler"]
    groups = stored.posterior, stored.derived
    draws = [each.to_numpy() for group in groups for each in group.data_vars.values()]
    assert max(map(arviz.rhat, draws)) == pytest.approx(said["r_hat"], abs=2e-3)
    assert min(map(arviz.ess, draws)) == pytest.approx(said["ess"], rel=0.1)
    assert stored.posterior.sizes["chain"] == said["chains"]
    assert 0 <= said["divergences"] - stored.sample_stats.diverging.sum() <= said["divergences"] / 2
    page = (folder / "report.html").read_text("utf-8")
    assert f"a temperature of {result.summary['adjustments']['temperature']:.2f}" in page
    assert f"R-hat is at most {said['r_hat']:.2f}" in page


def test_a_result_and_its_estimator_load_whole(result, folder, tracks, tmp_path):
    loaded = Result.load(folder)
    assert (loaded.estimates, loaded.derived, loaded.summary) == (
        result.estimates,
        result.derived,
        result.summary,
    )
    loaded.save(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()
    result.estimator.save(tmp_path / "alone.npz")
    expected = result.estimator.apply(KEY, tracks).estimates
    for path in (tmp_path / "alone.npz", folder):
        assert Estimator.load(path).apply(KEY, tracks).estimates == expected


@pytest.mark.parametrize("name", ["summary.json", "posterior.nc", "estimator.npz", "checks.npz"])
def test_a_truncated_file_gets_a_clear_error(folder, tmp_path, name):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    (copy / name).write_bytes((folder / name).read_bytes()[:2000])
    with pytest.raises(ValueError, match=f"{name} is damaged"):
        Result.load(copy)


def test_a_newer_format_is_refused(folder, monkeypatch):
    monkeypatch.setattr(storage, "FORMAT_VERSION", 0)
    for load in (Result.load, Estimator.load):
        with pytest.raises(ValueError, match="Upgrade jaxprot"):
            load(folder)


def test_a_failed_save_leaves_the_earlier_result_whole(result, folder, tmp_path, monkeypatch):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    (copy / "estimator.npz").write_bytes(b"earlier")
    before = {path: path.read_bytes() for path in copy.iterdir()}

    def disk_full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", disk_full)
    with pytest.raises(OSError, match=r"Could not write \S+report.html: No space"):
        result.save(copy)
    assert {path: path.read_bytes() for path in copy.iterdir()} == before


def test_posterior_draws_can_be_simulated(result):
    run = jaxprot.simulate(KEY, result.params, [1.0], throw=False)
    assert len(run.positions) == len(result.samples["mu"])
    assert not np.any(run.status)


def test_derived_quantities_are_those_of_the_true_cells(result):
    times = synthetic.INTERVAL * np.arange(2)
    run = jax.device_get(jaxprot.simulate(KEY, synthetic.TRUTH, times, 40_000, burn_in=300.0))
    truths = {
        "speed": np.linalg.norm(run.positions[:, 1], axis=1).mean() / synthetic.INTERVAL,
        "mean_filopodia": run.counts.mean(),
        "polarised_fraction": np.mean(np.tanh(20 * np.linalg.norm(run.velocities, axis=2)) > 0.5),
    }
    for name, true in truths.items():
        draws = result.derived_samples[name]
        assert abs(draws.mean() - true) < 4 * draws.std(), name
        assert result.derived[name].identified, name
    assert result.derived["diffusivity"].unit == "mm²/min"


def test_predicted_tracks_are_like_the_data(result, folder, tracks):
    predicted = jaxprot.read_tracks(folder / "predicted.csv")
    assert len(predicted) >= 1000
    assert (set(predicted.lengths), predicted.frame_interval) == ({64}, tracks.frame_interval)
    ours, real = (jaxprot.tracks.statistics.speeds(each).mean for each in (predicted, tracks))
    assert abs(ours.value - real.value) < 4 * real.error
    assert result.predict(KEY).space_unit == "mm"
