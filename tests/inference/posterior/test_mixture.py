import numpy as np
from scipy import stats

from jaxprot_inference._posterior.mixture import Mixture, region_holding
from sampling_error import assert_mean


def test_draws_in_a_region_follow_the_prior_cut_down_to_it():
    rng = np.random.default_rng(0)
    mixture = Mixture(np.zeros(1), np.array([[1.0, 0.0]]), np.diag([4.0, 2.0])[None])
    region = region_holding(rng, mixture)
    found = region.sample_prior(rng, 3000, lambda pool: pool[:, 1] > -0.5)
    plain = rng.standard_normal((200_000, 2))
    plain = plain[(region.depth(plain) > 0) & (plain[:, 1] > -0.5)]
    assert np.all(stats.ks_2samp(found, plain).pvalue > 1e-3)
    assert_mean(region.depth(mixture.sample(rng, 20_000)) > 0, 0.998, 3e-4)
