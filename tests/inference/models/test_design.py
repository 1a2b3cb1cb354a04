"""A fit simulates only as much of very long tracks as it needs."""

import math

import jax
import numpy as np
import pytest

from jaxprot_inference._checks.estimates import samples
from jaxprot_inference._fit.predict import predict
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.budget import afford
from jaxprot_inference._posterior.rounds import Round
from jaxprot_inference._threads import fit_settings
from jaxprot_inference._tuning import TUNING


def afforded(plan, design):
    return afford(plan, RandomWalk(), np.zeros((plan.n_sets, 3)), design)[1]


@pytest.mark.parametrize("plan", TUNING.schedule)
def test_one_long_track_costs_no_more_steps_than_many_short_ones(plan):
    one, many = (Design(np.ones(shape, bool), 0.0) for shape in [(1, 19_801), (200, 100)])
    assert afforded(plan, one).n_steps <= 1.01 * afforded(plan, many).n_steps


@pytest.mark.parametrize("seed", range(10))
def test_the_last_round_has_whole_tracks_and_any_round_recalls_its_own(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 9), rng.integers(50, 9000)
    design = Design((rng.random(shape) < 0.9) | np.isin(range(shape[1]), [0, shape[1] - 1]), 0.0)
    for plan in TUNING.schedule:
        own = afforded(plan, design)
        assert plan.n_steps < math.inf or own.seen.shape[1] == shape[1]
        recalled = Round(*[None] * 4, len(own.seen), own.n_steps, None).within(design)
        assert (len(recalled.seen), recalled.n_steps) == (len(own.seen), own.n_steps)


def test_predictions_of_very_long_tracks_are_few():
    model = filopodial_model(scales := Scales(1.0, 1.0, "", ""), choices())
    draws = samples(model, scales, np.zeros((4, len(model.free))))
    design = Design(np.ones((1, 8000), bool), 0.0)
    with fit_settings():
        tracks = predict(jax.random.key(0), model, scales, draws, design, np.zeros(1))
    assert tracks.lengths.tolist() == [8000] * 250
