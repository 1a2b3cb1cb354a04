"""The advice on what to measure, for posteriors whose remedy is known."""

import numpy as np
import numpyro.distributions as dist
import pytest
import scipy.special

import jaxprot
from jaxprot_inference._checks.estimates import estimates
from jaxprot_inference._filopodia.settle import what_to_measure
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._threads import fit_settings

pytestmark = pytest.mark.slow
FIXED = {"alpha": 0.1, "reproduction_rate": 0.0, "noise": 0.1}


def advice(priors=None, **shares):
    """For a posterior that spreads each parameter over these shares of its prior, in step."""
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((10, 20, 2)).cumsum(axis=1)
    scales = observe(jaxprot.Tracks.from_arrays(walks, np.arange(20.0))).scales
    model = filopodial_model(scales, choices(FIXED, priors=priors))
    latents, together = rng.standard_normal((2000, len(model.free))), rng.uniform(size=2000)
    for name, (low, high) in shares.items():
        latents[:, model.free.index(name)] = scipy.special.ndtri(low + (high - low) * together)
    with fit_settings():
        needed = what_to_measure(rng, model, latents, None, 0.5)
    return estimates(model, scales, latents, False)[0], needed


def test_lifetimes_settle_an_open_death_rate_and_nothing_settles_what_has_no_effect():
    _, needed = advice(creation_rate=(0.6, 0.61), friction=(0.5, 0.51))
    assert needed["death_rate"][:3] == (30, 0, 0)
    # The logarithm of a mean of n exponential lifetimes has a standard error near 1 / √n.
    assert np.log(needed["death_rate"].span) == pytest.approx(3.29 / 30**0.5, rel=0.35)
    assert needed["mu"] is None
    assert "friction" not in needed


CROWDED = {"creation_rate": (0.82, 0.999), "friction": (0.5, 0.55), "death_rate": (0.5, 0.51)}


def test_counts_settle_what_the_edge_of_the_default_prior_leaves_as_a_bound():
    found, needed = advice(**CROWDED)
    for name in ("creation_rate", "friction"):
        assert "lower bound only" in found[name].note
        assert needed[name][:3] == (0, 20, 0)


def test_counts_do_not_move_the_edge_of_a_prior_that_the_user_gave():
    priors = {"creation_rate": dist.LogUniform(0.04, 7.0)}
    _, needed = advice(priors, **CROWDED | {"creation_rate": (0.93, 0.999)})
    assert needed["creation_rate"] is None
