import numpy as np
import pytest

import synthetic
from sampling_error import assert_mean

LAGS = np.arange(1, 9)


def furth(speed, persistence):
    return 2 * speed**2 * persistence * (LAGS + persistence * np.expm1(-LAGS / persistence))


@pytest.mark.parametrize("persistence", [0.05, 2.0, 500.0])
def test_random_walks_follow_furths_formula(persistence):
    paths = synthetic.walks(1, (20_000, 9), persistence, 3.0)
    assert_mean((paths[:, 1:] ** 2).sum(axis=2), furth(3.0, persistence))


def test_the_anisotropic_walk_is_two_walks_on_a_random_axis():
    paths = synthetic.walks(1, (20_000, 9), 4.0, 3.0, persistence_across=0.25, speed_across=0.5)
    assert_mean(paths[:, 1:] ** 2, (furth(3.0, 4.0) + furth(1.5, 1.0))[:, None] / 4)
