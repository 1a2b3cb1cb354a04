"""A model that is given by its paths, and summaries of the user's own."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import own_models
import synthetic
from jaxprot_inference import PathModel, fit
from jaxprot_inference._fit.own_code import Code, model_to_fit
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.priors import choices
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.statistics import FAMILY
from jaxprot_inference._summaries.summarise import summarise_observed, summarise_simulated
from own_models import CIRCLERS, CIRCLING
from sampling_error import assert_mean

KEY, TRACKS = jax.random.key(0), own_models.circling_cells(0)
OBSERVED = observe(TRACKS)


def model_of(model, summaries=None, asked="paper", **chosen):
    code = Code(model=model, summaries=summaries).checked()
    return model_to_fit(code, [OBSERVED], choices(**chosen), asked, ADDITIONS)


def test_a_path_model_works_in_any_units():
    def walk(key, params, times):
        shape, interval = (len(params["pace"]), len(times)), times[1]
        in_frames = params["lasts"][0] / interval, params["pace"][0] * interval
        return synthetic.walks(np.asarray(jax.random.key_data(key)), shape, *in_frames)

    model, _ = model_of(PathModel({"pace": 3.0, "lasts": 0.7}, walk))
    design = Design(np.arange(9) < np.where(np.arange(8000) % 2, 9, 4)[:, None], 0.0)
    paths = model.paths(np.random.default_rng(0), np.zeros((1, 1)), design, np.ones((1, 8000)))
    lags = own_models.TIMES[1:9]
    furth = 2 * 3.0**2 * 0.7 * (lags + 0.7 * np.expm1(-lags / 0.7))
    assert_mean(np.sum((OBSERVED.scales.length * paths.positions[1::2, 1:]) ** 2, axis=2), furth)


def test_it_may_have_the_additions_that_any_path_can():
    assert model_of(CIRCLING, asked="auto")[0].optional == [
        *("speed_variation", "wobble", "anisotropy"),
        *("debris", "wrong_links", "fast_loss", "click_distance"),
    ]


def test_own_summaries_are_means_over_cells_in_the_users_units_with_their_errors():
    def reach(positions, times):
        return jnp.linalg.norm(positions[8]) / times[8]

    model, own = model_of(
        CIRCLING, {"reach": reach}, fixed=CIRCLERS | {"noise": 0.1}, free=["debris"]
    )
    points = TRACKS.positions.reshape(60, -1, 2)
    by_hand, (centre, spread) = (
        np.linalg.norm(points[:, 8] - points[:, 0], axis=1) / 2,
        own.summaries["reach"],
    )
    values, deviations = (
        each[0, ..., FAMILY.size] for each in summarise_observed(OBSERVED, 60, model.summaries)
    )
    assert centre + spread * values == pytest.approx(by_hand.mean(), rel=1e-5)
    assert spread * np.linalg.norm(deviations) == pytest.approx(by_hand.std() / 60**0.5, rel=0.03)
    simulated = summarise_simulated(
        np.random.default_rng(0), model, np.full((30, 1), -4.0), OBSERVED.design
    )
    assert_mean(
        centre + spread * simulated[:, FAMILY.size], by_hand.mean(), by_hand.std() / 60**0.5
    )
    assert np.isnan(simulated[:, FAMILY.size + 1 :]).all()


def with_paths(paths):
    return {"model": dataclasses.replace(CIRCLING, paths=paths), "progress": False}


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (with_paths(lambda key, p, t: np.zeros((len(t), 2))), ValueError, r"shape \(256, 16, 2\)"),
        (with_paths(lambda *a: np.nan * own_models.circle(*a)), ValueError, "was not finite"),
        ({"model": CIRCLING, "cue": 90}, ValueError, "no filopodia"),
        ({"model": CIRCLING, "fixed": {"mu": 0.2}}, ValueError, "not a parameter"),
        (
            {"model": dataclasses.replace(CIRCLING, additions=["recoil"])},
            ValueError,
            "inside a cell",
        ),
        ({"model": own_models.circle}, TypeError, "or be a PathModel"),
        ({"summaries": [own_models.turning_rate]}, TypeError, "must map names"),
        ({"summaries": {"a": lambda x, t: np.nanmean(np.array(x))}}, TypeError, "use jax.numpy"),
        ({"summaries": {"a": lambda x, t: x[~jnp.isnan(x)].mean()}}, TypeError, "or a mask"),
        ({"summaries": {"a": lambda x, t: x[1]}}, ValueError, "one real number"),
        ({"summaries": {"a": lambda x, t: x.mean()}}, ValueError, "use jnp.nanmean"),
        ({"summaries": {"a": lambda x, t: t[1]}}, ValueError, "the same for every track"),
    ],
)
def test_mistakes_are_named(given, error, message):
    with pytest.raises(error, match=message):
        fit(KEY, TRACKS, effort=0.01, **given)
