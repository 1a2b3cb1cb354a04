import numpy as np

from jaxprot_inference._posterior.learning import ridge


def test_a_denoised_regression_keeps_the_signal_and_learns_nothing_from_noise():
    rng = np.random.default_rng(0)
    features, slopes = rng.standard_normal((600, 40)), np.zeros((40, 100))
    slopes[0, 0] = 3.0
    slopes[1:, 1] = 1.0
    targets = features @ slopes + rng.standard_normal((600, 100))
    plain, denoised = (
        ridge(features, targets, np.ones(600), np.eye(100), denoised)[0][:-1]
        for denoised in (False, True)
    )
    assert np.sum((denoised - slopes)[:, 2:] ** 2) < 0.1 * np.sum((plain - slopes)[:, 2:] ** 2)
    assert np.sum((denoised - slopes)[:, :2] ** 2) < 1.2 * np.sum((plain - slopes)[:, :2] ** 2)
