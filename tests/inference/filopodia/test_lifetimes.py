"""The lifetimes' likelihood and its check, against integration and against known cells."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxprot
import watched_filopodia as watched
from jaxprot._plumbing import death_rate, lives_of
from jaxprot_inference._filopodia.checks import check_lifetimes
from jaxprot_inference._filopodia.given import checked_filopodia
from jaxprot_inference._filopodia.lifetimes import groups_of
from jaxprot_inference._filopodia.observed import observe_filopodia
from jaxprot_inference._filopodia.search import FilopodiaSearch
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.lifetimes import log_likelihood
from jaxprot_inference._posterior.likelihood import as_rows
from jaxprot_inference._posterior.measured import slopes

SCALES = Scales(1.0, 1.0, "min", "µm")


def on_grid(groups, log_rates, variation):
    spreads = jnp.full(len(log_rates), variation)
    return np.asarray(log_likelihood(jnp.asarray(log_rates), spreads, jnp.asarray(groups[None])))


@pytest.mark.parametrize("variation", [0.02, 0.4, 1.2])
@pytest.mark.parametrize(
    "group", [(0, 3.0, 0.5), (1, 0.0, 1.0), (2, 6.0, 1e-4), (40, 10.0, 2.0), (900, 700.0, 0.1)]
)
def test_a_cells_tempo_is_integrated_out(group, variation):
    (deaths, survived, interval), normals = group, np.linspace(-40, 40, 400_001)
    log_rates = (
        np.log((deaths + 0.5) / (survived + interval * (deaths + 1) / 2)) + np.r_[-0.4, 0, 0.4]
    )
    rates = np.exp(log_rates[:, None] + variation * normals)
    logs = deaths * np.log(-np.expm1(-rates * interval)) - rates * survived - normals**2 / 2
    exact = np.logaddexp.reduce(logs, axis=1)
    found = on_grid(np.array([[*group, 1.0]]), log_rates, variation)
    np.testing.assert_allclose(found - found[1], exact - exact[1], atol=0.01, rtol=1e-3)


@pytest.fixture(scope="module")
def uneven_cells():
    """Cells whose tempos differ about a death rate of 0.5."""
    params, additions = (
        jaxprot.Params(alpha=0.0, death_rate=0.5),
        jaxprot.Additions(rate_variation=0.7),
    )
    return watched.simulated(0, params, [0, 8], 3000, additions)[1]


@pytest.mark.parametrize(("interval", "fewest"), [(1e-5, 1), (0.25, 1), (1.0, 2)])
def test_the_rate_is_found_through_short_movies_and_unseen_filopodia(
    uneven_cells, interval, fewest
):
    rng = np.random.default_rng(0)
    seen = watched.histories(rng, uneven_cells, interval, 8, 0.2, fewest)
    table = watched.lifetimes(rng, seen, interval, 1500)
    log_rates = np.log(0.5) + np.linspace(-0.6, 0.6, 121)
    weights = on_grid(groups_of(lives_of(jaxprot.read_filopodia(table))), log_rates, 0.7)
    weights = np.exp(weights - weights.max())
    mean = np.average(log_rates, weights=weights)
    error = np.sqrt(np.average((log_rates - mean) ** 2, weights=weights))
    assert abs(mean - np.log(0.5)) < 3.5 * error < 0.3


@pytest.mark.slow
def test_the_slope_that_is_taken_off_is_that_of_real_followed_cells(uneven_cells):
    seen = watched.histories(np.random.default_rng(0), uneven_cells, 0.25, 8)
    data = observe_filopodia(jaxprot.read_filopodia(seen[seen.cell < 1500]), SCALES)
    known = {"alpha": 0.0, "mu": 0.2, "rate_variation": 0.7, "reproduction_rate": 0.95}
    model = filopodial_model(SCALES, choices(known))
    truth = model.prior.latents(dict.fromkeys(model.free, 1.0) | {"death_rate": 0.5})
    states = as_rows(np.asarray(truth), N_INPUTS, 200)
    search = dataclasses.replace(
        FilopodiaSearch.of(model, data), filming=data.filming.subset(0, 40)
    )
    goals, likelihood = (
        search.goals_at(np.random.default_rng(0), states),
        search.measured.likelihood,
    )
    each = np.asarray(slopes(likelihood, states, goals)) / 40
    n_cells = len(data.filming.movies.duration)
    real = float(slopes(likelihood, states[:1], search.goal[None])[0]) / n_cells
    error = each.std() * np.sqrt(40 / n_cells + 1 / len(each))
    assert abs(real - each.mean()) < 3.5 * error
    assert each.mean() > 4 * each.std() / np.sqrt(len(each))


def checked(table, variation):
    data = observe_filopodia(jaxprot.read_filopodia(table), SCALES)
    posterior = {"death_rate": np.array([0.5]), "rate_variation": np.array([variation])}
    return check_lifetimes(np.random.default_rng(0), data, posterior, 1.0)


@pytest.mark.slow
def test_one_death_rate_is_refuted_by_ageing_either_way_and_not_by_chance():
    rng = np.random.default_rng(0)

    def sample(shape):
        return checked(pd.DataFrame({"lifetime": np.ceil(8 * rng.weibull(shape, 200)) / 4}), 0.0)

    assert stats.kstest([sample(1).p_value for _ in range(8)], "uniform").pvalue > 1e-3
    falling, rising = sample(0.6), sample(1.8)
    assert (falling.one_rate, falling.passed, falling.old_ones_last) == (False, False, True)
    assert (rising.one_rate, rising.passed, rising.old_ones_last) == (False, False, False)
    assert falling.survival.seen[-5] > falling.survival.high[-5]


def test_cells_that_differ_are_told_from_filopodia_that_age(uneven_cells):
    seen = watched.histories(
        np.random.default_rng(0), uneven_cells[uneven_cells.cell < 200], 0.25, 8
    )
    found = checked(seen, 0.7)
    assert (found.one_rate, found.passed, found.cells_known) == (False, True, True)


@pytest.mark.slow
@pytest.mark.parametrize(("interval", "fewest"), [(0.5, 1), (2.0, 2)])
def test_many_cells_that_differ_are_not_said_to_age(interval, fewest):
    params = jaxprot.Params(alpha=0.0, creation_rate=0.5, reproduction_rate=0.25, death_rate=0.5)
    lives = watched.simulated(0, params, [0, 32], 600, jaxprot.Additions(rate_variation=0.7))[1]
    seen = watched.histories(np.random.default_rng(0), lives, interval, 32, 0.2, fewest)
    found = checked(seen, 0.7)
    assert (found.one_rate, found.passed) == (False, True)


def test_cells_that_are_mostly_bare_keep_their_last_deaths():
    params = jaxprot.Params(alpha=0.0, creation_rate=0.1, reproduction_rate=0.1, death_rate=0.5)
    lives = watched.simulated(0, params, [0, 30], 600)[1]
    seen = watched.histories(np.random.default_rng(0), lives, 0.5, 30)
    rate = death_rate(lives_of(jaxprot.read_filopodia(seen)))
    assert abs(np.log(rate / 0.5)) < 3.5 / np.sqrt(len(seen))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lifetime": [1, 2]}, "Too few filopodia"),
        ({"lifetime": [1, 2, 3, 4], "censored": 1}, "Too few filopodia"),
        ({"lifetime": [2] * 5}, "All the lifetimes are the same"),
        ({"count": [0, 0]}, "No cell has any filopodia"),
        ({"lifetime (s)": [1, 2, 3, 5]}, "--time-unit"),
    ],
)
def test_filopodia_that_cannot_be_fitted_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        checked_filopodia(pd.DataFrame(columns), "frame")
