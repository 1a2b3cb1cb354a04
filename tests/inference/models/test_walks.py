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


def steps_with(persistence, **additions):
    return np.diff(synthetic.walks(2, (40_000, 20), persistence, **additions), axis=1)


def products_with_the_first(steps):
    return np.sum(steps[:, :1] * steps[:, LAGS], axis=2)


def test_a_front_is_forgotten_in_its_time():
    steps = steps_with(1e6, polarity=0.8, polarity_time=4.0)
    assert_mean(products_with_the_first(steps), 1 - 0.8**2 + 0.8**2 * np.exp(-LAGS / 4))


def test_a_pace_is_stationary_and_lasts_its_time():
    steps = steps_with(1e6, speed_swing=0.5, swing_time=3.0)
    assert_mean(products_with_the_first(steps), 1 + np.expm1(0.5**2) * np.exp(-LAGS / 3))


def test_recoil_takes_its_share_of_a_steady_motion_from_the_first_step_on():
    steps = steps_with(1e6, recoil=0.6, recoil_time=5.0)
    assert_mean(np.sum(steps[:, [0, -1]] ** 2, axis=2), (1 - 0.6) ** 2)
