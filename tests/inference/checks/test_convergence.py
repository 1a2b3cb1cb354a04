"""R-hat and the effective sample size, against ArviZ's and on chains that are broken."""

import json

import arviz
import numpy as np
import pytest
from scipy import signal

from jaxprot_inference._checks.convergence import convergence_of, worst_of


def chains(memory):
    kicks = np.random.default_rng(0).standard_normal((16, 450))
    return signal.lfilter([1], [1, -memory], kicks)[:, 200:]


@pytest.mark.parametrize("memory", [0, 0.7, 0.95])
def test_the_figures_are_those_of_arviz(memory):
    draws = np.exp(chains(memory))
    found = convergence_of({"quick": chains(-0.2), "slow": draws}, 0, 8000)
    assert found.r_hat == pytest.approx(arviz.rhat(draws), abs=2e-3)
    assert found.ess == pytest.approx(arviz.ess(draws), rel=0.1)
    assert (found.slowest, found.passed) == ("slow", memory < 0.9)


@pytest.mark.parametrize(
    "broken",
    [
        lambda draws: draws + 3 * (np.arange(16) == 0)[:, None],
        lambda draws: draws * np.where(np.arange(16) < 8, 1, 0.2)[:, None],
        lambda draws: draws + np.linspace(0, 3, 250),
        lambda draws: draws[:, :1] + 0 * draws,
        lambda draws: 0 * draws,
    ],
    ids=["one apart", "unequal spreads", "still drifting", "frozen", "frozen at one place"],
)
def test_broken_chains_fail(broken):
    found = convergence_of({"mu": broken(chains(0))}, 0, 8000)
    assert not found.passed
    assert json.dumps(found, allow_nan=False)


def test_many_divergences_fail_and_so_does_an_experiment_with_one_bad_dish():
    good, diverged = (convergence_of({"mu": chains(0)}, n, 8000) for n in (8, 800))
    assert (good.passed, diverged.mixed, diverged.passed) == (True, True, False)
    assert not worst_of([good, convergence_of({"mu": chains(0.99)}, 0, 8000), good]).passed
