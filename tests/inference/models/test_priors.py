import jax
import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import stats

import jaxprot
from jaxprot_inference._checks import calibration as _calibration
from jaxprot_inference._checks import estimates as _estimates
from jaxprot_inference._checks.misfit import Misfit
from jaxprot_inference._models.filopodia import model as _simulator
from jaxprot_inference._models.filopodia.prior import as_params, make_prior
from jaxprot_inference._models.parameter import Scales
from jaxprot_inference._posterior import mixture as _mixture
from jaxprot_inference._results import verdict as _verdict
from sampling_error import assert_mean

SCALES = Scales(2.0, 5.0, "min", "µm")
EXTRAS = ("mutation_kappa", "kappa_max", "carrying_capacity", "speed_variation")


def prior_of(fixed=(), free=(), **priors):
    return make_prior(SCALES, dict(fixed), free, priors)


def draws(prior):
    return _estimates.samples(prior, SCALES, _estimates.prior_draws(prior))


def latent_at(prior, **values):
    return np.asarray(prior.latents({"friction": 10.0, "noise": 0.1} | values))[None]


def test_the_default_prior_has_room_around_real_cells_and_never_runs_away():
    prior = prior_of()
    for made, death, ratio, feedback in np.ndindex(2, 2, 2, 2):
        d = (0.7, 3.0)[death]
        latent = latent_at(
            prior,
            death_rate=d,
            creation_rate=(0.5, 6.5)[made] * d,
            reproduction_rate=(0.94, 0.99)[ratio] * d,
            alpha=(7.0, 17.0)[feedback],
            mu=0.2,
        )
        assert abs(latent).max() < 1.3
        assert prior.crowding(latent) < 0.5
    values = prior.values(_estimates.prior_draws(prior))
    assert np.mean(values["reproduction_rate"] > values["death_rate"]) > 0.3
    critical = jaxprot.theory.critical_reproduction_rate(as_params(values))
    assert np.all(values["reproduction_rate"] < critical)


@pytest.mark.parametrize(
    "prior",
    [
        prior_of(),
        prior_of(free=EXTRAS),
        prior_of(free=EXTRAS[:2], fixed={"death_rate": 1, "friction": 2}),
        prior_of(fixed={"mu": 0.3}, alpha=dist.Gamma(3.0, 0.1)),
    ],
)
def test_latents_and_values_are_inverses(prior):
    latents = np.random.default_rng(0).uniform(-2, 2, (20, len(prior.names)))
    values = prior.values(latents)
    back = jax.vmap(prior.latents)({name: values[name] for name in prior.names})
    np.testing.assert_allclose(back, latents, atol=2e-3)


@pytest.mark.parametrize(
    ("name", "given", "law"),
    [
        ("alpha", dist.LogUniform(1.0, 100.0), stats.loguniform(1, 100)),
        ("death_rate", dist.Gamma(4.0, 2.0), stats.gamma(4, scale=0.5)),
        ("mu", dist.Beta(2.0, 5.0), stats.beta(2, 5)),
        ("noise", dist.HalfNormal(0.3), stats.halfnorm(scale=0.3)),
    ],
)
def test_a_users_prior_is_in_the_users_units(name, given, law):
    assert stats.kstest(draws(prior_of(**{name: given}))[name], law.cdf).pvalue > 1e-3


def test_a_fixed_reproduction_rate_rules_out_death_rates_that_run_away():
    found = draws(prior_of({"reproduction_rate": 0.5, "mu": 0.0}))
    assert "reproduction_rate" not in found
    assert found["death_rate"].min() > 0.5 * stats.vonmises(8).pdf(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"gamma": 1}}, "'gamma' is not a parameter"),
        ({"free": ["lambda"]}, "not a parameter"),
        ({"fixed": {"mu": 2}}, "from 0 to 1"),
        ({"fixed": {"noise": -1}}, "at least 0"),
        ({"fixed": {"mu": [0.1, 0.2]}}, "one number"),
        ({"fixed": {"death_rate": 0}}, "raise it"),
        ({"fixed": {"kappa_max": 3}, "free": ["kappa_max"]}, "choose one"),
        ({"alpha": dist.Normal(0.0, 1.0)}, "truncate it"),
        ({"alpha": 3.0}, "NumPyro distribution"),
        ({"carrying_capacity": dist.Poisson(500.0)}, "continuous"),
    ],
)
def test_bad_priors(options, message):
    with pytest.raises(ValueError, match=message):
        prior_of(**options)


def test_a_prior_that_only_runs_away_is_refused():
    with pytest.raises(ValueError, match="Lower reproduction_rate"):
        prior_of({"reproduction_rate": 3.0, "death_rate": 1.0})


@pytest.mark.parametrize(
    ("load", "feedback", "made"), [(0.91, 0.22, 1.0), (0.98, 1.0, 0.5), (0.97, 0.05, 2.0)]
)
def test_the_burn_in_reaches_the_stationary_state(load, feedback, made):
    prior, critical = prior_of(), float(jaxprot.theory.critical_reproduction_rate(jaxprot.Params()))
    values = {"death_rate": 1.0, "creation_rate": made, "mu": 0.2, "alpha": 10 * feedback}
    latent = latent_at(prior, reproduction_rate=load * critical, **values)
    burn_in = float(_simulator.burn_in(prior, latent)[0])
    params = as_params(prior.values(latent))
    run = jaxprot.simulate(jax.random.key(0), params, [burn_in, 2 * burn_in], 4000)
    assert_mean(run.counts[:, 1] - run.counts[:, 0], 0)


def test_draws_in_a_region_follow_the_prior_cut_down_to_it():
    rng = np.random.default_rng(0)
    mixture = _mixture.Mixture(np.zeros(1), np.array([[1.0, 0.0]]), np.diag([4.0, 2.0])[None])
    region = _mixture.region_holding(rng, mixture)
    found = region.sample_prior(rng, 3000, lambda pool: pool[:, 1] > -0.5)
    plain = rng.standard_normal((200_000, 2))
    plain = plain[(region.depth(plain) > 0) & (plain[:, 1] > -0.5)]
    assert np.all(stats.ks_2samp(found, plain).pvalue > 1e-3)
    assert_mean(region.depth(mixture.sample(rng, 20_000)) > 0, 0.998, 3e-4)


@pytest.mark.parametrize(
    ("shift", "width", "passes"), [(0, 1, True), (0, 0.7, False), (0, 1.5, False), (0.4, 1, False)]
)
def test_calibration_notices_wrong_posteriors(shift, width, passes):
    ranks = stats.norm(shift, width).cdf(np.random.default_rng(0).standard_normal((700, 1)))
    assert _calibration.assess(["mu"], ranks)["mu"]["passed"] == passes


def judged(outside=False, **ranges):
    """The verdicts on a posterior that fills these quantiles of the prior, else a narrow one."""
    prior, rng = prior_of(), np.random.default_rng(0)
    ends = np.array([ranges.get(name, (0.48, 0.52)) for name in prior.names]).T
    latents = stats.norm.ppf(rng.uniform(*ends, (4000, len(prior.names))))
    return _estimates.estimates(prior, SCALES, latents, outside)


def test_what_counts_as_determined():
    found, warnings = judged(mu=(0, 0.15), noise=(0, 0.1))
    assert all(estimate.identified for estimate in found.values())
    assert not warnings
    found, _ = judged(mu=(0, 1), alpha=(0, 0.35))
    assert [name for name, estimate in found.items() if not estimate.identified] == ["alpha", "mu"]
    assert "mostly the prior" in found["mu"].note
    assert "upper bound only" in found["alpha"].note
    assert not any(estimate.identified for estimate in judged(outside=True)[0].values())


def test_a_poor_held_out_score_casts_doubt_on_a_passed_test():
    passed = Misfit(0.3, [], 1.0, False)
    assert not _verdict.in_doubt(passed, {"filopodia": {"all": 1.5}})
    assert not _verdict.in_doubt(passed, None)
    assert _verdict.in_doubt(passed, {"filopodia": {"all": 6.0}})


def test_a_borderline_test_is_doubted_on_less():
    def doubted(p_value, rms, score):
        scores = score and {"filopodia": {"all": score}}
        return _verdict.in_doubt(Misfit(p_value, [], rms, False), scores)

    assert doubted(0.02, 6.0, 1.5)
    assert doubted(0.02, 6.0, None)
    assert doubted(0.02, 1.3, 3.0)
    assert not doubted(0.02, 1.3, 1.5)
    assert not doubted(0.3, 1.3, 3.0)


def test_pressing_on_an_edge_is_warned_of():
    (warning,) = judged(death_rate=(0.93, 1))[1]
    assert "death_rate presses on the upper edge" in warning
