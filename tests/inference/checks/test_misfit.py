"""The misfit test, on summaries with a known law."""

import numpy as np
from scipy import stats

from jaxprot_inference._checks import misfit
from jaxprot_inference._posterior import emulator, learning
from jaxprot_inference._summaries.statistics import FAMILY
from jaxprot_inference._summaries.summarise import N_GROUPS, Summaries

NONE = np.zeros(32, "float32")
LAYOUT = emulator.Layout(np.diag(np.arange(32) < 1).astype("float32"), NONE, np.diag(NONE))


def sets(rng, n, burst_chance=0.0, shift=0.0):
    """Sums over groups of cells, one of which may hold a burst that moves every summary."""
    groups = rng.standard_normal((n, N_GROUPS, FAMILY.size)) / np.sqrt(N_GROUPS)
    groups[:, 0] += (
        15 * (rng.uniform(size=(n, 1)) < burst_chance) * rng.standard_normal(FAMILY.size)
    )
    return Summaries(groups.sum(axis=1) + shift, groups - groups.mean(axis=1, keepdims=True))


def test_rare_bursts_neither_hide_a_misfit_nor_pass_for_one():
    rng, usable = np.random.default_rng(0), np.ones(FAMILY.size, bool)
    examples = emulator.Examples(
        LAYOUT.inputs(rng.normal(size=(2000, 1))),
        sets(rng, 2000, 0.03).values,
        np.ones(2000),
        np.zeros(2000, int),
    )
    (learned,) = learning.learn_emulators(rng, [examples], np.zeros((1, FAMILY.size)), usable, 0.1)

    def sizes(summaries):
        starts = np.zeros((len(summaries.values), 1))
        return misfit.residuals(learned, LAYOUT, starts, summaries).sizes

    null = sizes(sets(rng, 256, 0.03))
    for row in sizes(sets(rng, 16, shift=5.0 * (FAMILY == "turns"))):
        assert "turning angles" in misfit.worst_aspects(row, null)[1]
    alarms = sum(bool(misfit.worst_aspects(row, null)[1]) for row in sizes(sets(rng, 200, 0.03)))
    assert stats.binomtest(alarms, 200, 0.01, "greater").pvalue > 1e-3


def test_far_sets_at_which_the_emulator_errs_do_not_hide_a_misfit():
    rng, n_sizes = np.random.default_rng(0), len(misfit.ASPECTS) + 2
    null = misfit.Residuals(rng.chisquare(10, (352, n_sizes)), rng.normal(size=(352, 5)))
    null.sizes[:15] *= 100
    null.fitted[:15] += 5
    alike, own = misfit.nearest(null, np.zeros(5), np.ones(5)), np.full(n_sizes, 100)
    assert not misfit.worst_aspects(own, null.sizes)[1]
    assert misfit.worst_aspects(own, alike)[1]


def test_the_size_of_a_misfit_is_in_plain_terms():
    observed = np.where(FAMILY == "steps", np.arcsin(np.sqrt(0.5)), 0.0)
    predicted = np.where(
        FAMILY == "steps", np.arcsin(np.sqrt(0.46)), np.log(1.1) * (FAMILY == "msd")
    )
    np.testing.assert_allclose(misfit.misfit_sizes(observed, predicted[None]), [0.1, 0.04, 0, 0])
