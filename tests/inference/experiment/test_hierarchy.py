"""Effects from dishes whose values are drawn from the hierarchy itself."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import jaxprot
from jaxprot_inference._experiment import hierarchy
from jaxprot_inference._experiment.effects import adjusted_p_values
from jaxprot_inference._experiment.pooled import by_cells, measured_reading, pool, usual_spread
from jaxprot_inference._summaries.measures import Over, measure_cells
from jaxprot_inference._tuning import TUNING

# Each row is a whole experiment of its own: two conditions, three pairs and an odd dish.
N, ERROR = 150, 0.3
LAYOUT = hierarchy.layout_of(list("aaabbbb"), list("1231234"))


def dishes(seed, between_replicates, between_dishes):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, between_replicates, (N, 4)) @ LAYOUT.replicates.T
    return values + rng.normal(2 * LAYOUT.conditions[:, 1], np.hypot(between_dishes, ERROR), (N, 7))


def fitted(values):
    return [hierarchy.fit_hierarchy(LAYOUT, row, np.full(7, ERROR**2), 1.0) for row in values]


def test_the_solution_is_that_of_the_full_covariance():
    values, chances, (design, members, *_) = dishes(0, 1, 1)[0], np.linspace(0.1, 1, 7), LAYOUT
    (log_likelihood,), *parts = hierarchy._solve(
        design, members, values, chances, np.array([0.5]), np.array([1.5])
    )
    contrasts = np.array([[1, 0], [0, 1], [-1, 1]])
    law = hierarchy.Hierarchy(np.ones((1, 1)), None, *parts).law(contrasts)
    precision = np.linalg.inv(np.diag(chances + 0.5**2) + 1.5**2 * members @ members.T)
    covariance = np.linalg.inv(design.T @ precision @ design)
    np.testing.assert_allclose(law.variances[0], np.diag(contrasts @ covariance @ contrasts.T))
    np.testing.assert_allclose(law.means[0], contrasts @ covariance @ design.T @ precision @ values)
    left = precision - precision @ design @ covariance @ design.T @ precision
    determinants = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariance)[1]
    assert log_likelihood == pytest.approx((determinants - values @ left @ values) / 2, 1e-4)


@pytest.mark.parametrize("between_replicates", [1, 5])
def test_intervals_cover_and_pairing_removes_what_replicates_share(between_replicates):
    ranks, effects = [], []
    for found in fitted(dishes(1, between_replicates, 1)):
        law = found.law(LAYOUT.changes[1:])
        ranks.append(law.weights @ stats.norm.cdf(2, law.means, np.sqrt(law.variances))[:, 0])
        effects.append(law.weights @ law.means[:, 0])
    assert stats.binomtest(sum(abs(rank - 0.5) < 0.45 for rank in ranks), N, 0.9).pvalue > 1e-3
    assert np.std(effects) < np.sqrt(2 / 3 * (1 + ERROR**2)) * (1 + 4 / np.sqrt(2 * N))


def test_a_dish_that_stands_apart_is_the_most_surprising():
    values = dishes(2, 1, 1)
    values[: N // 2, 1] += 15
    readings = [[(value, ERROR**2, 0, 0, 1) for value in row] for row in values]
    surprises = np.array([pool("speed", LAYOUT, row, 1.0).surprises for row in readings])
    assert np.mean(surprises[: N // 2].argmin(axis=1) == 1) > 0.9
    assert np.mean(surprises[N // 2 :] < 0.01) < 0.01 + 4 * np.sqrt(0.01 / surprises[N // 2 :].size)


def test_a_dishs_surprise_is_that_of_a_fit_without_it():
    values, rest = np.array([0.1, -0.2, 0.15, 0, -0.1, 3.0]), hierarchy.layout_of([0] * 5, range(5))
    without = hierarchy.fit_hierarchy(rest, values[:5], np.full(5, 0.01), 0.3)
    spreads = without.spreads[without.weights > hierarchy._NEGLIGIBLE]
    law = without.law(np.ones((1, 1))).widened(np.sum(spreads**2, axis=1, keepdims=True) + 0.01)
    expected = law._replace(means=law.means - 3.0).p_values()[0]
    # Its grid is coarser.
    assert hierarchy.surprises(values, np.full(6, 0.01), 0.3)[5] == pytest.approx(expected, 0.05)


@pytest.mark.parametrize(
    "conditions", ["KO_0Vcm KO_3Vcm", "WT_3Vcm KO_3Vcm", "WT_0Vcm WT_3Vcm KO_0Vcm KO_3Vcm"]
)
def test_a_real_dish_stands_apart_whatever_it_is_compared_with(real_experiments, conditions):
    experiment = jaxprot.read_experiment(real_experiments / "hl60_galvanotaxis.csv.gz")
    names = [(one, dish) for one in conditions.split() for dish in experiment[one]]
    cells = [measure_cells(*n, experiment[n[0]][n[1]], Over(1.0, 10.0, True), 0.0) for n in names]
    name, layout = "forward_index", hierarchy.layout_of(*zip(*names, strict=True))
    readings = [measured_reading(name, own.measures[name]) for own in cells]
    found = pool(name, layout, readings, usual_spread(name))
    apart = [
        name for name, p in zip(names, found.surprises, strict=True) if p <= TUNING.stands_apart
    ]
    assert apart == [("KO_3Vcm", "20240320_TE")]


def test_a_dish_is_weighed_by_its_cells_and_not_by_its_luck():
    chances, n_cells = np.array([1, 5, 1.5, 9, 2, 2, 25]), np.array([10, 10, 20, 5, 5, 5, 0])
    expected = [3, 3, 1.5, 13 / 3, 13 / 3, 13 / 3, 25]
    np.testing.assert_allclose(by_cells(LAYOUT, chances, n_cells), expected)


@pytest.mark.parametrize("seed", range(5))
def test_adjusted_p_values_are_holms_and_the_models_leave_the_measures_alone(seed):
    p_values = np.random.default_rng(seed).random(12) ** 4
    found = adjusted_p_values(p_values, ["track_speed"] * 7 + ["friction"] * 5, np.ones(12))
    expected = [multipletests(own, method="holm")[1] for own in (p_values[:7], p_values[7:])]
    np.testing.assert_allclose(found, np.concatenate(expected))


def test_unequal_weights_keep_the_level_of_the_family():
    weights, trials = np.array([8, 4, 1, 1, 0.5]), np.random.default_rng(0).random((4000, 5))
    least = np.array([adjusted_p_values(row, ["speed"] * 5, weights).min() for row in trials])
    assert stats.binomtest(np.sum(least < 0.05), len(least), 0.05).pvalue > 1e-3
