"""Scoring on held-out cells."""

import numpy as np
import pytest

import jaxprot
import synthetic
from jaxprot_inference._checks import held_out as _contest
from jaxprot_inference._results import verdict as _verdict
from jaxprot_inference._summaries import observed as _observation


def test_each_half_is_scored_on_the_other_half_of_its_own_split():
    summaries, errors = np.array([[1.0], [3], [10], [30]]), np.array([[1.0], [2], [4], [5]])
    misses = _contest.held_out_misses(summaries, summaries, errors)
    assert misses[:, 0].tolist() == [-1, 2, -4, 5]
    assert _contest.score(misses[2:]) == pytest.approx(np.sqrt((16 + 25) / 2))


def test_an_unlucky_split_of_rare_fast_cells_casts_no_doubt_on_the_true_model():
    rarely_polarised = jaxprot.Params(alpha=14.0, mu=0.2, creation_rate=0.9)
    by_split, scores = [], []
    for seed, positions in enumerate(synthetic.positions(0, rarely_polarised, n_sets=8)):
        observed = _observation.prepare(synthetic.as_tracks(positions[:40]))
        summaries, errors = _contest.measure_halves(np.random.default_rng(seed), observed)
        # A model that gives exactly what it was tuned to.
        misses = _contest.held_out_misses(summaries, summaries, errors)[:, _contest._CHECKED]
        by_split += map(_contest.score, np.split(misses, len(misses) // 2))
        scores.append(_contest.score(misses))
    assert max(by_split) > _verdict._POOR_SCORE > max(scores)
