"""The model and the prior that a fit makes of the user's laws."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import stats

import jaxprot
import own_models
from jaxprot import Laws, SimulationError
from jaxprot._plumbing import growth_rates
from jaxprot_inference import fit
from jaxprot_inference._checks.estimates import prior_draws
from jaxprot_inference._fit.own_code import Code, model_to_fit
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.parameter import LEAST_MARGIN
from jaxprot_inference._models.priors import choices
from jaxprot_inference._summaries.observed import observe
from sampling_error import assert_mean

KEY, TRACKS = jax.random.key(0), own_models.circling_cells(0)
OBSERVED, DESIGN = observe(TRACKS), Design(np.ones((2000, 9), bool), 0.0)
PAPERS = Laws(kappa=lambda speed, p: p.kappa_max * jnp.tanh(p.alpha * speed))
# In the tracks' units, with no part for the paper's alpha or reproduction_rate.
FRONTWARD = Laws(
    reproduction=lambda angle, v, n, p: (
        p.extra["top"] * jax.nn.sigmoid(0.4 * (v[0] * jnp.cos(angle) + v[1] * jnp.sin(angle)))
    ),
    reproduction_bound=1.5,
)

pytestmark = pytest.mark.xdist_group("own laws")


def model_of(laws=None, extra=None, **chosen):
    code = Code(laws, extra=extra).checked()
    return model_to_fit(code, [OBSERVED], choices(**chosen), "paper", [])[0]


def test_the_papers_law_as_ones_own_has_the_built_in_prior_and_burn_in():
    built_in, own = model_of(), model_of(PAPERS)
    latents = prior_draws(built_in)
    assert own.free == built_in.free
    assert own.allows(latents).mean() > 0.995
    for name, values in built_in.values(latents).items():
        # Any error in the critical rate must lie within the margin that the prior keeps from it.
        np.testing.assert_allclose(
            own.values(latents)[name], values, LEAST_MARGIN / 2, err_msg=name
        )
    np.testing.assert_allclose(own.burn_in(latents), built_in.burn_in(latents), 0.05)
    np.testing.assert_allclose(
        own.feedback(own.values(latents)).alpha, own.values(latents)["alpha"], 0.02
    )


def test_laws_see_the_units_of_the_tracks_and_idle_parameters_are_held():
    known = {"creation_rate": 3.0, "death_rate": 2.0, "friction": 0.3, "mu": 0.3}
    model = model_of(FRONTWARD, {"top": dist.Uniform(1.399, 1.401)}, fixed=known)
    assert model.free == ["noise", "top"]
    paths = model.paths(np.random.default_rng(0), np.zeros((1, 2)), DESIGN, np.ones((1, 2000)))
    params = jaxprot.Params(**known, extra={"top": 1.4})
    run = jaxprot.simulate(KEY, params, [0.0, 2.0], 8000, burn_in=15.0, laws=FRONTWARD)
    direct = np.linalg.norm(run.positions[:, -1], axis=1)
    in_fit = OBSERVED.scales.length * np.linalg.norm(paths.positions[:, -1], axis=1)
    assert_mean(in_fit, direct.mean(), stats.sem(direct))


def test_the_prior_ends_where_cells_have_no_stationary_state():
    """A fast cell's front filopodia reproduce at the rate `top`, and without mutants stay there."""
    known = {"death_rate": 1.0, "friction": 0.3, "mu": 0.0}
    model = model_of(FRONTWARD, {"top": dist.Uniform(0, 1.5)}, fixed=known)
    tops = model.values(prior_draws(model))["top"]
    assert 0.97 < tops.max() < 1
    with pytest.raises(ValueError, match="no stationary state"):
        model_of(FRONTWARD, {"top": dist.Uniform(1.1, 1.5)}, fixed=known)


def test_a_broken_bound_is_an_error_that_says_where():
    model = model_of(FRONTWARD, {"top": dist.Uniform(2.99, 3.01)}, fixed={"death_rate": 9.0})
    with pytest.raises(SimulationError, match="top = 3: a rate above reproduction_bound"):
        model.paths(np.random.default_rng(0), np.zeros((1, 9)), DESIGN, np.ones((1, 2000)))


@pytest.mark.slow
def test_a_law_with_no_bound_is_warned_of():
    for laws, n_warnings in ((Laws(kappa=jaxprot.linear_kappa), 1), (PAPERS, 0)):
        model = model_of(laws)
        assert (
            sum("without bound" in each for each in model.cautions(prior_draws(model)))
            == n_warnings
        )


@pytest.mark.slow
@pytest.mark.parametrize(("mu", "turn"), [(1.0, 30.0), (0.7, 60.0), (1.0, 60.0)])
def test_a_crowd_grows_as_foreseen(mu, turn):
    """Crowding slows births until they match deaths, which shows their rate without it."""
    params = own_models.CELLS.replace(mu=mu, turn=turn, creation_rate=0.0)
    foreseen = float(growth_rates(own_models.SPLITTING, params, 0.0)[-1])
    crowded = params.replace(death_rate=foreseen / 2, carrying_capacity=8000.0)
    times, start = np.linspace(40, 120, 50) / foreseen, np.zeros(4000)
    run = jaxprot.simulate(KEY, crowded, times, 4, start=start, laws=own_models.SPLITTING)
    assert foreseen / 2 / (1 - float(run.counts.mean()) / 8000) == pytest.approx(foreseen, rel=0.02)


@pytest.mark.slow
def test_chance_that_feeds_a_small_crowd_counts_too():
    """Its expected density alone would let these cells keep hundreds of filopodia."""
    params = own_models.CELLS.replace(turn=77.0, reproduction_rate=1.0)
    foreseen = float(growth_rates(own_models.SPLITTING, params, 0.0).max())
    params = params.replace(reproduction_rate=0.85 / foreseen)
    run = jaxprot.simulate(KEY, params, [0.0], 200, burn_in=300.0, laws=own_models.SPLITTING)
    assert run.counts.mean() < 128


@pytest.mark.slow
def test_the_budget_counts_a_crowd_that_was_not_foreseen():
    """These filopodia multiply until there are about 80."""
    laws = Laws(
        reproduction=lambda angle, v, n, p: 2 * jnp.maximum(1 - n / 160, 0), reproduction_bound=2.0
    )
    model = model_of(laws, fixed={"death_rate": 1.0, "creation_rate": 1.0})
    latents, design = prior_draws(model)[:200], OBSERVED.design
    run = model.run(np.random.default_rng(0), latents, design.subset(1), np.ones((200, 1)))[0]
    events = int(run.n_events.sum())
    assert model.cost(latents, design).sum() < events < model.total_cost(latents, design)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"laws": FRONTWARD}, ValueError, "Add 'top' to extra"),
        ({"laws": jaxprot.linear_kappa}, TypeError, "must be a jaxprot.Laws"),
        ({"extra": {"top": 1.0}}, ValueError, "give laws too"),
        ({"laws": PAPERS, "extra": {"top": 1.0}}, ValueError, "No law reads"),
        ({"laws": FRONTWARD, "extra": {"top": (0, 1)}}, ValueError, "top needs a prior"),
        ({"laws": FRONTWARD, "extra": {"top": dist.Poisson(2.0)}}, ValueError, "continuous"),
        ({"laws": FRONTWARD, "extra": {"top": 1}, "free": ["top"]}, ValueError, "without a prior"),
        ({"laws": PAPERS, "extra": {"speed": 1.0}}, ValueError, "Rename your parameter"),
        ({"laws": PAPERS, "model": own_models.CIRCLING}, ValueError, "a PathModel replaces"),
    ],
)
def test_mistakes_are_named_before_any_simulation(given, error, message):
    with pytest.raises(error, match=message):
        fit(KEY, TRACKS, **given)
