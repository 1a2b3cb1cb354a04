import numpy as np
import pytest

from jaxprot_inference._models.walks import walk
from sampling_error import assert_mean


@pytest.mark.parametrize("persistence", [0.05, 2.0, 500.0])
def test_random_walks_follow_furths_formula(persistence):
    rng, lags = np.random.default_rng(1), np.arange(1, 9)
    paths = walk(rng, np.array([persistence]), np.array([3.0]), (20_000, 9))[0]
    furth = 2 * 3.0**2 * persistence * (lags + persistence * np.expm1(-lags / persistence))
    assert_mean((paths[:, 1:] ** 2).sum(axis=2), furth)
