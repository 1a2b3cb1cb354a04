"""Effects from dishes whose values are drawn from the hierarchy itself."""

import numpy as np
import pytest
from scipy import stats

from jaxprot_inference._experiment import hierarchy
from jaxprot_inference._experiment.effects import LEVEL, levels, pooled

# Each quantity is a whole experiment of its own: two conditions, three pairs and an odd dish.
N, ERROR = 150, 0.3
LAYOUT = hierarchy.layout_of(list("aaabbbb"), list("1231234"))


def dishes(seed, between_replicates, between_dishes):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, between_replicates, (N, 4)) @ LAYOUT.replicates.T
    return values + rng.normal(2 * LAYOUT.conditions[:, 1], np.hypot(between_dishes, ERROR), (N, 7))


def fitted(values):
    chances = np.full(values.shape, ERROR**2)
    return hierarchy.fit_hierarchy(np.random.default_rng(0), LAYOUT, values, chances, np.ones(N))


def test_the_solution_is_that_of_the_full_covariance():
    values, chances, (design, members) = dishes(0, 1, 1)[0], np.linspace(0.1, 1, 7), LAYOUT
    found = hierarchy._solve(np.array([1.5, 0.5]), LAYOUT, values, chances)
    precision = np.linalg.inv(np.diag(chances + 0.5**2) + 1.5**2 * members @ members.T)
    covariance = np.linalg.inv(design.T @ precision @ design)
    np.testing.assert_allclose(found.covariance, covariance, 1e-4)
    np.testing.assert_allclose(found.means, covariance @ design.T @ precision @ values, 1e-4)
    left = precision - precision @ design @ covariance @ design.T @ precision
    np.testing.assert_allclose(found.scores, left @ values / np.sqrt(np.diag(left)), 1e-3)
    determinants = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariance)[1]
    assert found.log_likelihood == pytest.approx((determinants - values @ left @ values) / 2, 1e-4)


@pytest.mark.slow
@pytest.mark.xdist_group("hierarchy")
@pytest.mark.parametrize("between_replicates", [1, 5])
def test_intervals_cover_and_pairing_removes_what_replicates_share(between_replicates):
    found = fitted(dishes(1, between_replicates, 1))
    means, variances = found.means @ [-1, 1], found.covariances @ [-1, 1] @ [-1, 1]
    ranks = stats.norm.cdf(2, means, np.sqrt(variances)).mean(axis=0)
    assert stats.binomtest(int(np.sum(abs(ranks - 0.5) < 0.45)), N, 0.9).pvalue > 1e-3
    assert np.std(means.mean(axis=0)) < np.sqrt(2 / 3 * (1 + ERROR**2)) * (1 + 4 / np.sqrt(2 * N))


@pytest.mark.slow
@pytest.mark.xdist_group("hierarchy")
def test_a_dish_that_stands_apart_is_the_most_surprising():
    values = dishes(2, 1, 1)
    values[: N // 2, 1] += 15
    surprises = fitted(values).surprises
    assert np.mean(surprises[: N // 2].argmin(axis=1) == 1) > 0.9
    assert np.mean(surprises[N // 2 :] < 0.01) < 0.01 + 4 * np.sqrt(0.01 / surprises[N // 2 :].size)


def test_a_dish_is_weighed_by_its_cells_and_not_by_its_luck():
    chances, n_cells = np.array([[1, 5, 1.5, 9, 2, 2, 25]]), np.array([[10, 10, 20, 5, 5, 5, 0]])
    expected = [[3, 3, 1.5, 13 / 3, 13 / 3, 13 / 3, 25]]
    np.testing.assert_allclose(pooled(LAYOUT, chances, n_cells), expected)


@pytest.mark.parametrize("n_conditions", [2, 5])
def test_the_levels_add_up_to_the_stated_one(n_conditions):
    shared = levels(["speed", "diffusivity", "alpha", "mu", "noise"], n_conditions)
    assert sum(shared.values()) * (n_conditions - 1) == pytest.approx(LEVEL)
