"""Telling changes from chance, on posteriors that are known exactly."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from jaxprot_inference import Result
from jaxprot_inference._experiment.changes import between
from synthetic import NAMES


@pytest.fixture(scope="module")
def fitted():
    stored, rng = Result.load(Path(__file__).parents[1] / "format_1"), np.random.default_rng(0)
    estimates = dict.fromkeys(NAMES, next(iter(stored.estimates.values())))

    def fitted(shifts):
        """A fit whose medians are off by these numbers of its standard deviations."""
        draws = np.exp(0.01 * rng.normal(shifts, 1, (4000, len(NAMES))) - 1)
        samples = dict(zip(NAMES, draws.T, strict=True))
        return dataclasses.replace(stored, estimates=estimates, samples=samples)

    return fitted


@pytest.mark.parametrize("n_conditions", [2, 4])
def test_identical_conditions_differ_beyond_chance_at_the_stated_rate(fitted, n_conditions):
    rng, n_trials, alarms = np.random.default_rng(1), 200, 0
    for shifts in rng.normal(size=(n_trials, n_conditions, len(NAMES))):
        found = between({str(index): fitted(row) for index, row in enumerate(shifts)})
        alarms += any(found.summary["beyond_chance"].values())
    assert stats.binomtest(alarms, n_trials, 0.05).pvalue > 1e-3


@pytest.mark.parametrize(
    ("alpha", "mu", "sure", "words"),
    [
        (0, 0, [], "no parameter clearly differs."),
        (3, 0, [], "that could be chance."),
        (8, -3, ["alpha"], "all but alpha could be chance."),
        (8, -8, ["alpha", "mu"], "allowing for all the comparisons made."),
    ],
)
def test_the_verdict_tells_clear_changes_from_slight_ones(fitted, alpha, mu, sure, words):
    found = between({"a": fitted(0), "b": fitted([alpha, mu, 0, 0, 0, 0, 0])})
    assert found.summary["beyond_chance"] == {"b": sure}
    assert "cannot tell a treatment from a day" in found.summary["verdict"][0]
    assert found.summary["verdict"][1].endswith(words)
