"""Weighing causes, with predictions that are simple enough to integrate by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from jaxprot import Params, theory
from jaxprot_inference._experiment.causes import compare_causes, wording
from jaxprot_inference._experiment.causes.evidence import weighed
from jaxprot_inference._experiment.causes.seen import Difference, Dishes
from jaxprot_inference._experiment.causes.weigh import weigh
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._models.filopodia.causes import CAUSES
from jaxprot_inference._models.filopodia.family import encompassing_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales

# What each cause does to four summaries. Tracks cannot tell the last two apart.
SIGNS = {
    "friction": [1, 0, 0, 0],
    "alpha": [0, 0, 0, 0],
    "mu": [0, 3, 0, 0],
    "creation_rate": [0, 0, 1, 0],
    "lifetime": [0, 0, 1, 0],
}
FREE = {"friction", "alpha", "mu", "creation_rate", "death_rate"}
OFFERED = {"none": (), **CAUSES}


def changes(anchors, ways, sizes):
    signs = np.reshape([SIGNS.get(way.quantity, [0, 1, -1, 0]) for way in ways], (-1, 4))
    return sizes @ signs, np.zeros(len(anchors))


LINEAR = SimpleNamespace(free=FREE, n_anchors=8, changes=changes)


def difference(*values):
    ones = np.ones(4)
    return Difference(
        ones > 0, np.eye(4), np.array(values, float), 0.06 * ones, 1e6 * ones, 0.06 * ones
    )


def explained(*values):
    weighing = weigh(np.random.default_rng(0), LINEAR, difference(*values), 0.1)
    causes, pairs = compare_causes._causes(weighing, OFFERED), compare_causes._pairs(weighing)
    at_most_one = weighing.probability() + sum(map(weighing.probability, CAUSES))
    return causes, pairs, " ".join(wording.sentences("drug's effect", causes, pairs, at_most_one))


@pytest.mark.parametrize("seen", [0.0, -0.5, 2.0])
def test_the_evidence_is_the_integral_over_sizes(seen):
    def density(size):
        prior = stats.lognorm.pdf(abs(size), np.log(2), scale=0.7) / 2
        return prior * np.exp(-(((seen - size) / 0.06) ** 2) / 2) / 0.06**4

    exact = integrate.quad(density, seen - 0.6, seen + 0.6, points=[seen])[0]
    found = [
        weighed(rng, LINEAR, difference(seen, 0, 0, 0), CAUSES["friction"][:1], 4000).log_evidence
        for rng in np.random.default_rng(0).spawn(10)
    ]
    assert abs(np.mean(found) - np.log(exact)) < 4 * np.std(found) / 3 < 0.2


def test_a_single_cause_is_named_with_its_size_and_one_outside_the_model_is_not_tried():
    causes, _, words = explained(-0.5, 0, 0, 0)
    assert [name for name, cause in causes.items() if not cause.ruled_out] == ["friction"]
    assert causes["friction"].low < np.exp(-0.5) < causes["friction"].high
    assert sum(cause.probability for cause in causes.values()) == pytest.approx(1)
    assert [name for name, cause in causes.items() if not cause.weighed] == list(OFFERED)[-3:]
    assert "drug's effect is most likely a change of speed alone" in words


def test_without_a_change_only_what_tracks_cannot_see_stands_beside_none():
    causes, _, words = explained(0.03, -0.05, 0.02, 0.04)
    assert [name for name, cause in causes.items() if not cause.ruled_out] == ["none", "feedback"]
    assert "needs no cause" in words


def test_causes_that_tracks_confuse_both_stand_and_a_measurement_is_named():
    causes, _, words = explained(0, 0, 0.7, 0)
    assert causes["creation"].probability == pytest.approx(0.5, abs=0.05)
    assert "is not a change of speed alone" in words
    assert "measure how long filopodia live (for lifetime)." in words


def test_two_causes_are_named_as_a_pair_and_what_none_can_do_is_laid_to_none():
    causes, pairs, words = explained(0.7, 0.8, 0, 0)
    assert all(cause.ruled_out for cause in causes.values())
    assert (pairs[0].causes, pairs[0].ruled_out) == (["friction", "mutation"], False)
    assert "These pairs would do: friction with mutation" in words
    causes, pairs, words = explained(0.7, 0, 0, 0.8)
    assert all(each.ruled_out for each in (*causes.values(), *pairs))
    assert "No pair will do" in words


def test_a_difference_has_the_errors_of_dishes_that_vary_more_than_their_cells():
    rng, layout, ranks = np.random.default_rng(0), layout_of([*"aaabbb"], [*"123123"]), []
    variation, errors = rng.normal(0, 0.1, (2000, 4)), np.tile(1e-4 * np.eye(4), (6, 1, 1))
    for _ in range(25):
        days, own = rng.normal(size=(2, 6, 4)) * 0.07 * 2.2 ** rng.normal(size=(2, 1, 4))
        dishes = Dishes(
            np.ones(4, bool), layout, np.tile(days[:3], (2, 1)) + own, errors, variation
        )
        found = dishes.difference_in(np.eye(4))
        ranks += stats.t.cdf(found.value / found.scale, found.freedom).tolist()
    assert stats.kstest(ranks, "uniform").pvalue > 1e-3


def test_a_longer_life_leaves_the_other_rates_and_may_pass_the_critical_one():
    model = encompassing_model(Scales(1, 1, "", ""), choices(), "paper", [])
    latents = np.random.default_rng(0).normal(0, 0.5, (200, len(model.free)))
    values = model.values(latents)
    longer = CAUSES["lifetime"][0].applied(values, np.full(200, 0.1), model.free)
    moved, reached = model.prior.nearest_latents(longer, model.parameters)
    found = model.values(moved[reached])
    for name, factor in {
        "death_rate": np.exp(-0.1),
        "creation_rate": 1,
        "reproduction_rate": 1,
    }.items():
        np.testing.assert_allclose(found[name], factor * values[name][reached], rtol=1e-4)
    critical = theory.critical_reproduction_rate(
        Params(mu=longer["mu"], death_rate=longer["death_rate"])
    )
    load = longer["reproduction_rate"] / critical
    assert load[reached].max() < 1 < load.max()
