"""Effects from dishes whose values are drawn from the hierarchy itself."""

import numpy as np
import pytest
from scipy import stats

import jaxprot
from jaxprot_inference._experiment import hierarchy
from jaxprot_inference._experiment.effects import effects_of, levels, pooled
from jaxprot_inference._experiment.readings import measured_readings
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.measures import measure_cells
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
    values, chances, (design, members, _) = dishes(0, 1, 1)[0], np.linspace(0.1, 1, 7), LAYOUT
    found = hierarchy._solve(np.array([[1.5, 0.5]]), LAYOUT, values, chances)
    log_likelihood, means, variances, changes, apart, scores, _ = (each[0] for each in found)
    precision = np.linalg.inv(np.diag(chances + 0.5**2) + 1.5**2 * members @ members.T)
    covariance = np.linalg.inv(design.T @ precision @ design)
    np.testing.assert_allclose(variances, np.diag(covariance))
    assert apart[1] == pytest.approx([-1, 1] @ covariance @ [-1, 1])
    np.testing.assert_allclose(means, covariance @ design.T @ precision @ values, 1e-4)
    np.testing.assert_allclose(changes, means - means[0])
    left = precision - precision @ design @ covariance @ design.T @ precision
    np.testing.assert_allclose(scores, left @ values / np.sqrt(np.diag(left)), 1e-3)
    determinants = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariance)[1]
    assert log_likelihood == pytest.approx((determinants - values @ left @ values) / 2, 1e-4)


@pytest.mark.parametrize("between_replicates", [1, 5])
def test_intervals_cover_and_pairing_removes_what_replicates_share(between_replicates):
    ranks, effects = [], []
    for found in fitted(dishes(1, between_replicates, 1)):
        means, errors = found.means @ [-1, 1], np.sqrt(found.change_variances[:, 1])
        ranks.append(found.weights @ stats.norm.cdf(2, means, errors))
        effects.append(found.weights @ means)
    assert stats.binomtest(sum(abs(rank - 0.5) < 0.45 for rank in ranks), N, 0.9).pvalue > 1e-3
    assert np.std(effects) < np.sqrt(2 / 3 * (1 + ERROR**2)) * (1 + 4 / np.sqrt(2 * N))


def test_a_dish_that_stands_apart_is_the_most_surprising():
    values = dishes(2, 1, 1)
    values[: N // 2, 1] += 15
    surprises = np.array([each.surprises for each in fitted(values)])
    assert np.mean(surprises[: N // 2].argmin(axis=1) == 1) > 0.9
    assert np.mean(surprises[N // 2 :] < 0.01) < 0.01 + 4 * np.sqrt(0.01 / surprises[N // 2 :].size)


def test_a_dishs_surprise_is_that_of_a_fit_without_it():
    values, layout = (
        np.array([0.1, -0.2, 0.15, 0.0, -0.1, 3.0]),
        hierarchy.layout_of([0] * 6, range(6)),
    )
    rest = hierarchy.layout_of([0] * 5, range(5))
    without = hierarchy.fit_hierarchy(rest, values[:5], np.full(5, 0.01), 0.3)
    errors = np.sqrt(without.variances[:, 0] + np.sum(without.spreads**2, axis=1) + 0.01)
    expected = without.weights @ (2 * stats.norm.sf(3.0, without.means[:, 0], errors))
    found = hierarchy.fit_hierarchy(layout, values, np.full(6, 0.01), 0.3).surprises[5]
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "conditions", ["KO_0Vcm KO_3Vcm", "WT_3Vcm KO_3Vcm", "WT_0Vcm WT_3Vcm KO_0Vcm KO_3Vcm"]
)
def test_a_real_dish_stands_apart_whatever_it_is_compared_with(real_experiments, conditions):
    experiment = jaxprot.read_experiment(real_experiments / "hl60_galvanotaxis.csv.gz")
    names = [(one, dish) for one in conditions.split() for dish in experiment[one]]
    readings = [
        measured_readings(measure_cells(*n, experiment[n[0]][n[1]], 1.0, 0.0)) for n in names
    ]
    layout, scales = hierarchy.layout_of(*zip(*names, strict=True)), Scales(1, 1, "", "")
    found = effects_of(np.random.default_rng(0), layout, readings, scales)["forward_index"]
    apart = [
        name for name, p in zip(names, found.surprises, strict=True) if p <= TUNING.stands_apart
    ]
    assert apart == [("KO_3Vcm", "20240320_TE")]


def test_a_dish_is_weighed_by_its_cells_and_not_by_its_luck():
    chances, n_cells = np.array([[1, 5, 1.5, 9, 2, 2, 25]]), np.array([[10, 10, 20, 5, 5, 5, 0]])
    expected = [[3, 3, 1.5, 13 / 3, 13 / 3, 13 / 3, 25]]
    np.testing.assert_allclose(pooled(LAYOUT, chances, n_cells), expected)


@pytest.mark.parametrize("n_conditions", [2, 5])
def test_the_levels_add_up_to_the_stated_one(n_conditions):
    shared = levels(["speed", "diffusivity", "alpha", "mu", "noise"], n_conditions - 1)
    assert sum(shared.values()) * (n_conditions - 1) == pytest.approx(0.05)
