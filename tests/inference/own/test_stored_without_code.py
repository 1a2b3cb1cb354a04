"""Stored fits of the user's own code: opening, ranking and simulating from them."""

import dataclasses
import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxprot
import own_models
from jaxprot_inference import Comparison, Estimator, Result, rank
from own_models import CIRCLING, SPLITTING, SUMMARIES, TIMES

KEY, HERE = jax.random.key(0), Path(__file__).parents[1]
# Two fits of the same splitting cells, with the paper's laws and with theirs.
PAPER, LAWS, PATHS = HERE / "misfit_format_8", HERE / "laws_format_8", HERE / "path_model_format_8"
TRACKS = jaxprot.read_tracks(PAPER / "tracks.csv")

pytestmark = pytest.mark.xdist_group("stored without code")


@pytest.mark.parametrize(
    ("folder", "kind", "shown"),
    [
        (LAWS, Result, ["with your laws", "Your parameters", "turning rate", "law of mutation"]),
        (PAPER, Result, ["Fit of the filopodial model<", "does not fully describe"]),
        (PATHS, Result, ["Fit of circling &lt;walk&gt;", "after Wu et al.", "curl is -0."]),
        (HERE / "laws_experiment_format_8", Comparison, ["a change in turn", "is your own"]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_it_opens_whole_with_no_code(folder, kind, shown, tmp_path):
    (found := kind.load(folder)).save(tmp_path)
    assert kind.load(tmp_path).summary == json.loads((folder / "summary.json").read_bytes())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert [words for words in shown if words not in page] == []
    if kind is Comparison:
        (answer,) = found.ask(quantities="turn").itertuples()
        assert answer.estimate == pytest.approx(found.changes["drug"]["turn"].median, rel=0.01)


def test_to_simulate_it_asks_for_its_code_and_knows_it_again():
    for wanted in (lambda r: r.predict(KEY), Result.typical, lambda r: r.states(TRACKS)):
        with pytest.raises(ValueError, match=r"Result.load\(folder, laws=laws\)"):
            wanted(Result.load(LAWS))
    with pytest.raises(ValueError, match=r"Result.load\(folder, model=model\)"):
        Result.load(PATHS).predict(KEY)
    assert len(Result.load(PATHS, model=CIRCLING).predict(KEY)) >= 1000
    with pytest.raises(ValueError, match="laws differs from what was fitted"):
        Result.load(LAWS, laws=dataclasses.replace(SPLITTING, kappa=jaxprot.linear_kappa))
    with pytest.warns(UserWarning, match="model differs from what was fitted"):
        Result.load(
            PATHS, model=dataclasses.replace(CIRCLING, paths=lambda *a: 2 * own_models.circle(*a))
        )
    with pytest.raises(ValueError, match="without the argument laws"):
        Result.load(PAPER, laws=SPLITTING)


def test_its_estimator_needs_only_the_summaries():
    others = own_models.circling_cells(1)
    with pytest.raises(ValueError, match="summaries=summaries"):
        Estimator.load(PATHS).apply(KEY, others)
    with pytest.raises(ValueError, match="summaries differs"):
        Estimator.load(PATHS, summaries={"turning rate": lambda x, t: jnp.nanmax(x)})
    draws = Estimator.load(PATHS, summaries=SUMMARIES).apply(KEY, others).samples
    for name, true in own_models.CIRCLERS.items():
        assert abs(draws[name].mean() - true) < 4 * draws[name].std() < abs(true), name


def test_a_ranking_finds_the_true_law_and_no_winner_between_twins():
    fits = {"paper": Result.load(PAPER), "true": Result.load(LAWS), "twin": Result.load(LAWS)}
    table = rank(KEY, TRACKS, fits)
    assert table.finding.to_dict() == {"true": "level", "twin": "level", "paper": "worse"}
    del fits["twin"]
    assert rank(KEY, TRACKS, fits).finding.tolist() == ["best", "worse"]


def test_a_ranking_refuses_other_tracks():
    fits = {"paper": Result.load(PAPER), "circling": Result.load(PATHS)}
    with pytest.raises(ValueError, match="circling is of other tracks"):
        rank(KEY, TRACKS, fits)
    with pytest.raises(ValueError, match="two or more fits by name"):
        rank(KEY, TRACKS, list(fits.values()))
    with pytest.raises(ValueError, match="An earlier jaxprot"):
        rank(KEY, TRACKS, fits | {"paper": Result.load(HERE / "format_3")})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("folder", "code"), [(HERE / "format_7", {}), (LAWS, {"laws": SPLITTING})])
def test_a_fit_hands_over_cells_that_move_as_it_says(folder, code):
    result = Result.load(folder, **code)
    interval, speed = result.summary["data"]["frame_interval"], result.derived["speed"]
    for cells in (result.typical() | {"n_cells": 5000}, result.draws(KEY, 5000)):
        run = jaxprot.simulate(KEY, times=interval * np.arange(9), **cells)
        steps = np.linalg.norm(np.diff(run.positions, axis=1), axis=2)
        assert steps.shape == (5000, 8)
        assert speed.low < steps.mean() / interval < speed.high
    typical = result.typical()["params"]
    row = np.argmin(abs(result.samples["friction"] / typical.friction - 1))
    assert typical.death_rate == pytest.approx(result.samples["death_rate"][row], rel=1e-3)


def test_a_path_model_hands_over_to_its_own_paths():
    result = Result.load(PATHS)
    assert CIRCLING.paths(KEY, times=TIMES, **result.draws(KEY, 7)).shape == (7, len(TIMES), 2)
    with pytest.raises(ValueError, match="Only a fit of the filopodial model"):
        _ = result.params
