"""Files that released versions wrote. Never regenerate one: add a folder for each new format."""

import contextlib
import json
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxprot
from jaxprot_inference import Comparison, Result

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
    again = result.estimator.apply(jax.random.key(0), tracks)
    for name, draws in result.samples.items():
        assert np.median(draws) == result.estimates[name].median
        error = np.std(draws) * np.sqrt(2 / len(draws))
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
