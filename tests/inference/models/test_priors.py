import jax
import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import stats

import jaxprot
from jaxprot_inference._checks.estimates import prior_draws, samples
from jaxprot_inference._models.filopodia.model import Filopodia, as_params
from jaxprot_inference._models.filopodia.prior import make_prior
from jaxprot_inference._models.priors import KNOTS, choices
from jaxprot_inference._models.scales import Scales
from sampling_error import assert_mean

SCALES = Scales(2.0, 5.0, "min", "µm")
EXTRAS = ("mutation_kappa", "kappa_max", "carrying_capacity", "speed_variation")


def prior_of(fixed=(), free=(), **priors):
    return make_prior(SCALES, choices(dict(fixed), free, priors))


def draws(prior):
    return samples(Filopodia(prior), SCALES, prior_draws(Filopodia(prior)))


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
    values = prior.values(prior_draws(Filopodia(prior)))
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
    burn_in = float(Filopodia(prior).burn_in(latent)[0])
    params = as_params(prior.values(latent))
    run = jaxprot.simulate(jax.random.key(0), params, [burn_in, 2 * burn_in], 4000)
    assert_mean(run.counts[:, 1] - run.counts[:, 0], 0)


@pytest.mark.parametrize("high", [None, 0.9])
def test_a_truncated_student_prior_has_its_quantiles(high):
    law = dist.TruncatedDistribution(dist.StudentT(3, 0.3, 0.2), low=0.0, high=high)
    table, exact = prior_of(noise=law).quantiles[-1] * SCALES.length, stats.t(3, 0.3, 0.2)
    share = (exact.cdf(table) - exact.cdf(0)) / (exact.cdf(high or np.inf) - exact.cdf(0))
    np.testing.assert_allclose(share, stats.norm.cdf(KNOTS), atol=1e-5)


def test_an_improper_prior_is_refused_by_name():
    with pytest.raises(ValueError, match=r"prior for noise.*ImproperUniform.*proper"):
        prior_of(noise=dist.ImproperUniform(dist.constraints.positive, (), ()))
