"""The derived quantities of cells for which they are known."""

import numpy as np
import pytest

from jaxprot_inference._checks.derived import half_means, quantities
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from sampling_error import assert_mean


@pytest.mark.parametrize("spread", [0.0, 0.4])
def test_cells_that_do_not_reproduce_are_a_persistent_walk(spread):
    c, d, friction = 10.0, 0.25, 2.0
    fixed = {"creation_rate": c, "death_rate": d, "reproduction_rate": 0, "friction": friction}
    fixed |= {"alpha": 1e-3, "speed_variation": spread, "debris": 0.5, "wrong_links": 0.1}
    model = filopodial_model(Scales(1.0, 1.0, "", ""), choices(fixed))
    means = half_means(np.random.default_rng(0), model, np.zeros((20, 2)), 400, 64).mean(axis=1)
    found = quantities(means, 64)
    square = c / d / friction**2
    step = np.sqrt(np.pi / 4 * 2 * square / d * (1 + np.expm1(-d) / d))
    assert_mean(found["mean_filopodia"], c / d)
    assert_mean(found["speed"], step * np.exp(spread**2 / 2), 0.002 * step)
    assert_mean(found["persistence_time"], 1 / d)
    assert_mean(found["diffusivity"], square / d / 2 * np.exp(2 * spread**2))
    assert np.all(found["displacement"] == pytest.approx(64 * found["directness"] * found["speed"]))
    # Successive steps are normal with this correlation, which fixes the law of their angle.
    correlation = np.expm1(-d) ** 2 / (2 * (d + np.expm1(-d)))
    one, other = np.random.default_rng(1).standard_normal((2, 10**6, 2)) @ [1, 1j]
    turns = np.angle((correlation * one + np.sqrt(1 - correlation**2) * other) / one, deg=True)
    assert_mean(found["turning_angle"], abs(turns).mean(), 0.005 * abs(turns).mean())
    assert not found["polarised_fraction"].any()


def test_a_cues_strength_is_the_advance_over_the_speed_and_adds_no_persistence():
    fixed = {"creation_rate": 10.0, "death_rate": 0.25, "reproduction_rate": 0, "friction": 2.0}
    model = filopodial_model(
        Scales(1.0, 1.0, "", ""), choices(fixed | {"alpha": 1e-3, "steering": 0.2})
    )
    means = half_means(np.random.default_rng(0), model, np.zeros((20, 2)), 400, 64).mean(axis=1)
    found = quantities(means, 64)
    assert_mean(found["cue_strength"] * found["speed"], 40 / 2 * 0.2 * np.exp(-(0.8**2) / 2))
    assert_mean(found["persistence_time"], 4)
