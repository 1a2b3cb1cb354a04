"""The derived quantities of cells for which they are known."""

import numpy as np
import pytest
from scipy import integrate

import synthetic
from jaxprot_inference._checks.derived import half_means, means_of, quantities
from jaxprot_inference._checks.estimates import bound_of, derived_estimates
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._older_formats.format_2 import without_ceiling
from sampling_error import assert_mean

L = 30


def measured(fixed, horizon=L, n_cells=400):
    """Twenty measurements of cells that have these parameters."""
    model = filopodial_model(Scales(1.0, 1.0, "", ""), choices({"mu": 0.2} | fixed))
    latents = np.zeros((20, len(model.free)))
    means = half_means(np.random.default_rng(0), model, latents, n_cells, horizon)
    return quantities(means.mean(axis=1), horizon)


def without_reproduction(lifetime, count=40, friction=2.0, **more):
    """The velocity of such cells is very nearly an Ornstein-Uhlenbeck process."""
    rates = {"creation_rate": count / lifetime, "death_rate": 1 / lifetime, "reproduction_rate": 0}
    return rates | {"friction": friction, "alpha": 1e-3} | more


def walk_msd(lag, persistence):
    """For a mean square velocity of 1, as the double integral of its autocorrelation."""
    return 2 * integrate.quad(lambda t: (lag - t) * np.exp(-t / persistence), 0, lag)[0]


@pytest.mark.parametrize(
    ("lifetime", "spread"), [(0.5, 0), (4, 0), (4, 0.4), (10, 0), (20, 0), (50, 0.4), (1000, 0)]
)
def test_cells_that_do_not_reproduce_are_a_persistent_walk(lifetime, spread):
    faults = {"debris": 0.5, "wrong_links": 0.1}
    found = measured(without_reproduction(lifetime, speed_variation=spread, **faults))
    msd = {lag: 40 / 2.0**2 * walk_msd(lag, lifetime) for lag in (1, 2, L // 2, L)}
    step, reach = (np.sqrt(np.pi / 4 * msd[lag]) * np.exp(spread**2 / 2) for lag in (1, L))
    assert_mean(found["mean_filopodia"], 40)
    assert_mean(found["speed"], step, 0.002 * step)
    assert_mean(found["persistence_time"], lifetime)
    slope = (msd[L] - msd[L // 2]) / (L // 2)
    assert_mean(found["diffusivity"], slope / 4 * np.exp(2 * spread**2))
    assert_mean(found["displacement"], reach, 0.002 * reach)
    assert_mean(found["directness"], reach / step / L, 0.002 * reach / step / L)
    assert not found["polarised_fraction"].any()
    assert not found["cue_strength"].any()


@pytest.mark.parametrize("persistence", [0.5, 4, 50, 1000])
def test_the_turns_and_persistence_of_an_exact_walk(persistence):
    paths = synthetic.walks(0, (4000, 3 * L // 2 + 1), persistence) @ [1, 1j]
    points = paths.reshape(20, 200, -1)
    found = quantities(means_of(points, 0 * points.real, 0 * points.real, L).mean(axis=1), L)
    assert_mean(found["persistence_time"], persistence)
    # Successive steps are normal with this correlation, which fixes the law of their angle.
    correlation = walk_msd(2, persistence) / (2 * walk_msd(1, persistence)) - 1
    assert_mean(found["turning_angle"], np.degrees(mean_angle(correlation)))


def mean_angle(correlation):
    """Between two circular normal vectors, from the density of their difference in phase."""

    def density(angle):
        b = correlation * np.cos(angle)
        return (1 - correlation**2) / (1 - b**2) * (1 + b * np.arccos(-b) / np.sqrt(1 - b**2))

    return integrate.quad(lambda angle: angle * density(angle) / np.pi, 0, np.pi, points=[0.1])[0]


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_the_polarised_fraction_of_a_normal_velocity(share):
    # The square of the speed is exponential, and its mean is the count over the friction's square.
    alpha = np.arctanh(0.5) / np.sqrt(-np.log(share) * 400 / 2.0**2)
    found = measured(without_reproduction(40, count=400, alpha=alpha), 8, 200)
    assert_mean(found["polarised_fraction"], share)


@pytest.mark.parametrize("offspring", [0.3, 0.8])
def test_the_count_of_cells_that_reproduce_without_feedback(offspring):
    rates = {"creation_rate": 1.0, "death_rate": 0.5, "reproduction_rate": np.pi * offspring}
    found = measured(rates | {"friction": 2.0, "kappa_max": 0}, n_cells=100)
    assert_mean(found["mean_filopodia"], 2 / (1 - offspring))


def judged(fixed):
    found = measured(fixed, n_cells=100)
    model = filopodial_model(scales := Scales(1.0, 1.0, "min", "µm"), choices())
    latents = np.zeros((len(found["speed"]), len(model.free)))
    return derived_estimates(model, scales, latents, found, L, outside=False)


@pytest.mark.parametrize(
    ("lifetime", "bound"), [(0.1, "at most"), (1, None), (20, None), (100, "at least")]
)
def test_a_persistence_that_the_tracks_cannot_show_is_only_a_bound(lifetime, bound):
    found = judged(without_reproduction(lifetime, count=4))
    assert found["persistence_time"].identified == (bound is None)
    assert str(bound_of(found["persistence_time"])).startswith(str(bound))
    assert found["diffusivity"].identified


def test_cells_that_stay_put_give_only_a_bound_on_their_diffusivity():
    found = judged(without_reproduction(1, count=4, recoil=1.0, recoil_time=1.0))
    assert bound_of(found["diffusivity"]).startswith("at most")


def test_an_estimator_of_format_2_is_rid_of_its_ceiling():
    # What that release gave for exact walks, to three figures.
    found = without_ceiling(np.array([8.8, 13.2, 17.8]), L)
    np.testing.assert_allclose(found, [10, 20, 50], rtol=0.02)


@pytest.mark.parametrize("steering", [-0.8, 0.2, 1.0])
def test_a_cues_strength_is_the_advance_over_the_speed_and_adds_no_persistence(steering):
    found = measured(without_reproduction(4, steering=steering), 64)
    advance = 40 / 2 * steering * np.exp(-(0.8**2) / 2)
    assert_mean(found["cue_strength"] * found["speed"], advance)
    assert_mean(found["persistence_time"], 4)
