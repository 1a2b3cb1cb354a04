"""Files that released versions wrote. Never regenerate one: add a folder for each new format."""

import contextlib
import dataclasses
import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxprot
from jaxprot_inference import Comparison, Estimator, FilopodiaFit, Result
from jaxprot_inference._results.ownership import is_ours

TOO_LOW = "persistence_time is too low"


def load(folder, format_name):
    old = format_name == "format_2"
    with pytest.warns(UserWarning, match=TOO_LOW) if old else contextlib.nullcontext():
        return Result.load(folder)


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parents[1].glob("format_*")), ids=lambda p: p.name
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_stored_fit_opens_and_gives_the_same_answer(folder, tmp_path):
    result, tracks = load(folder, folder.name), jaxprot.read_tracks(folder / "tracks.csv")
    np.testing.assert_allclose(
        result.estimator._summaries(tracks).values[0, : len(result._evidence.observed)],
        result._evidence.observed,
        atol=1e-4,
    )
    estimator, n_effective = result.estimator, len(next(iter(result.samples.values())))
    if getattr(trained := estimator._record.trained, "cautious_temperature", None):
        # `apply` is wider by design. Without that, its posterior is the stored chains'.
        same = dataclasses.replace(trained, cautious_temperature=None)
        estimator = Estimator(estimator._record._replace(trained=same))
        n_effective = result.summary["sampler"]["ess"]
    again = estimator.apply(jax.random.key(0), tracks)
    for name, draws in result.samples.items():
        assert np.median(draws) == result.estimates[name].median
        error = np.std(draws) * np.sqrt(2 / n_effective)
        assert abs(again.samples[name].mean() - draws.mean()) < 4 * error
    for model, scores in result._evidence.contest.scores().items():
        assert scores == pytest.approx(result.summary["held_out_scores"][model])
    medians = {name: estimate.median for name, estimate in result.estimates.items()}
    assert np.isfinite(result.estimator.likelihood(tracks)(medians))
    assert len(result.predict(jax.random.key(0))) >= 1000
    result.save(tmp_path)
    assert load(tmp_path, folder.name).summary == result.summary
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (TOO_LOW in page) == (TOO_LOW in str(result)) == (folder.name == "format_2")


def test_a_comparison_of_format_2_keeps_its_numbers_and_says_which_is_too_low():
    folder = Path(__file__).parents[1] / "experiment_format_2"
    with pytest.warns(UserWarning, match=TOO_LOW):
        comparison = Comparison.load(folder)
    assert comparison.summary == json.loads((folder / "summary.json").read_text("utf-8"))


def test_kinds_are_saved_as_a_table_which_gives_way_to_a_users_own_cells(tmp_path):
    result = Result.load(Path(__file__).parents[1] / "format_5")
    # Every second cell of these tracks is five times as fast.
    assert [kind.name for kind in result.kinds] == ["faster", "slower"]
    assert (result.cells.kind_1 > 0.5).tolist() == [True, False] * 22
    (mine := tmp_path / "cells.csv").write_text("track_id,t,x,y\n1,0,0,0\n")
    result.save(tmp_path)
    assert is_ours(tmp_path / "fitted_cells.csv")
    assert mine.read_text() == "track_id,t,x,y\n1,0,0,0\n"
    saved = pd.read_csv(
        tmp_path / "fitted_cells.csv", dtype={"track_id": result.cells.track_id.dtype}
    )
    pd.testing.assert_frame_equal(saved, result.cells, rtol=1e-5, check_dtype=False)
    assert 'class="finding good">The model matches' not in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_an_older_fit_has_no_kinds_and_says_why_it_has_no_cells():
    result = Result.load(Path(__file__).parents[1] / "format_4")
    assert result.kinds == []
    with pytest.raises(ValueError, match="Fit them again"):
        _ = result.cells


@pytest.mark.parametrize(
    ("name", "kind", "shown"),
    [
        ("filopodia_format_6", Result, "With and without the filopodia"),
        ("filopodia_alone_format_6", FilopodiaFit, "No tracks were given"),
        ("filopodia_experiment_format_6", Comparison, "Measured filopodia"),
    ],
)
def test_stored_results_with_filopodia_open_whole(name, kind, shown, tmp_path):
    folder = Path(__file__).parents[1] / name
    (found := kind.load(folder)).save(tmp_path)
    assert kind.load(tmp_path).summary == json.loads((folder / "summary.json").read_text("utf-8"))
    assert shown in (tmp_path / "report.html").read_text("utf-8")
    assert all(is_ours(tmp_path / file) for file in ("summary.json", "report.html"))
    posterior = found.results["control"] if kind is Comparison else found
    # These filopodia died at a rate of 1.
    rate = posterior.estimates["death_rate"]
    assert np.median(posterior.samples["death_rate"]) == pytest.approx(rate.median)
    assert 0.5 < rate.low < rate.high < 2
    with pytest.raises(ValueError, match=f"{kind.__name__}.load for"):
        (FilopodiaFit if kind is Result else Result).load(folder)


def test_a_stored_comparison_without_a_model_opens_whole_and_answers_as_it_did(tmp_path):
    folder = Path(__file__).parents[1] / "without_a_model_format_7"
    (found := Comparison.load(folder)).save(tmp_path)
    assert Comparison.load(tmp_path).summary == json.loads((folder / "summary.json").read_bytes())
    stored = pd.read_csv(tmp_path / "questions.csv")
    np.testing.assert_allclose(found.ask(interaction=True).p_value, stored.p_value, 1e-4)
    found.save_movie(tmp_path / "viewer.html", "KO_drug/20260112")
    assert "KO_drug/20260112" in (tmp_path / "viewer.html").read_text("utf-8")
