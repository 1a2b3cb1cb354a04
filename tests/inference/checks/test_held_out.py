"""Scoring on held-out cells."""

import numpy as np
import pytest
from scipy import stats

import jaxprot
import synthetic
from jaxprot_inference._checks import held_out
from jaxprot_inference._checks.held_out import score, score_held_out
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.closing_in import through
from jaxprot_inference._posterior.inclusion import switches_of
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._results import verdict
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.statistics import CHECKED
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import fit_settings
from jaxprot_inference._tuning import TUNING


def test_each_half_is_scored_on_the_other_half_of_its_own_split():
    summaries, errors = np.array([[1.0], [3], [10], [30]]), np.array([[1.0], [2], [4], [5]])
    misses = held_out.held_out_misses(summaries, summaries, errors)
    assert misses[:, 0].tolist() == [-1, 2, -4, 5]
    assert held_out.score(misses[2:]) == pytest.approx(np.sqrt((16 + 25) / 2))


def test_an_unlucky_split_of_rare_fast_cells_does_not_spoil_the_true_models_score():
    rarely_polarised = jaxprot.Params(alpha=14.0, mu=0.2, creation_rate=0.9)
    by_split, scores = [], []
    for seed, positions in enumerate(synthetic.positions(0, rarely_polarised, n_sets=8)):
        observed = observe(synthetic.as_tracks(positions[:40]))
        summaries, errors = held_out.measure_halves(np.random.default_rng(seed), observed)
        # A model that gives exactly what it was tuned to.
        misses = held_out.held_out_misses(summaries, summaries, errors)[:, CHECKED]
        by_split += map(held_out.score, np.split(misses, len(misses) // 2))
        scores.append(held_out.score(misses))
    assert max(by_split) > 4 > max(scores)


@pytest.mark.parametrize("share_astray", [0, 0.3])
def test_a_prediction_is_not_moved_by_draws_at_which_the_emulator_errs(share_astray):
    rng, truth = np.random.default_rng(0), 3.0
    repeats = rng.normal(truth, 1, (200, 24, 5))
    repeats[:, : round(24 * share_astray)] += 15
    repeats[:, -1] = np.nan
    means = held_out.mean_of_the_foreseen(repeats, repeats - truth)
    assert abs(means.mean() - truth) < 4 / np.sqrt(12 * means.size)


@pytest.mark.parametrize(
    ("margin", "spread", "outcome"),
    [
        (0.11, 0.09, "level with it"),
        (0.2, 0.02, "level with it"),
        (0.9, 0.6, "level with it"),
        (0.9, 0.2, "worse"),
        (-0.6, 0.1, "better"),
    ],
)
def test_a_walk_is_called_worse_only_by_a_clear_margin(margin, spread, outcome):
    behind = margin + spread * stats.zscore(np.arange(7.0), ddof=1)
    scores = np.repeat([np.full(7, 1.2), 1.2 + behind], 2, axis=1)
    misses = np.where(CHECKED, scores[..., None], np.nan)
    contest = held_out.HeldOut(misses, misses, ["filopodia", "random_walk"])
    assert verdict.alternatives(contest).endswith(f"which is {outcome}.")
    assert contest.favours_the_model == (outcome == "worse")


@pytest.mark.slow
def test_a_dish_that_was_searched_with_another_is_scored_by_itself(monkeypatch):
    monkeypatch.setattr("jaxprot_inference._checks.held_out._rivals", lambda *_: {})
    rng, walk, simulator = np.random.default_rng(0), RandomWalk(), Simulator([0], 0.1)
    dishes = [observe(synthetic.as_tracks(synthetic.walks(n, (60, 20), n))) for n in (1, 4)]
    searches = [
        Search(walk, dish.design, summarise_observed(dish).values[0], switches_of(walk))
        for dish in dishes
    ]
    with fit_settings():
        searches = through(rng, simulator, searches, TUNING.schedule[:2])
        contest = score_held_out(rng, simulator, dishes[1], searches[1], [])
    # A true model scores about 1.4.
    assert score(contest.misses[0]) < 2.5
