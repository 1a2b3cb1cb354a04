"""The emulator, the optimiser and the sampler, on summaries whose posterior is known."""

import dataclasses

import numpy as np
import pytest
from scipy import special

from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior import emulator, learning, optimum, sampler, surface
from jaxprot_inference._posterior.search import Search

N_SUMMARIES, ERROR = 100, 0.2
SLOPES = np.random.default_rng(0).standard_normal((2, N_SUMMARIES)) * [[1.0], [0.1]]
LAYOUT = emulator.Layout(np.diag(np.arange(32) < 2).astype("float32"), np.zeros(32, "float32"))


def means(latents):
    x, y = special.erf(latents / np.sqrt(2)).T
    return np.column_stack([x + y**2 / 4, y]) @ SLOPES


@pytest.fixture(scope="module")
def learned():
    rng = np.random.default_rng(1)
    latents = 1.3 * rng.standard_normal((6000, 2))
    examples = emulator.Examples(
        LAYOUT.inputs(latents),
        rng.normal(means(latents), ERROR),
        np.ones(6000),
        np.zeros(6000, int),
    )
    (found,) = learning.learn_emulators(
        rng, [examples], np.zeros((1, N_SUMMARIES)), np.ones(N_SUMMARIES, bool), 1.0
    )
    return found, surface.surface(found, LAYOUT, found.usable, ERROR**2 * np.eye(N_SUMMARIES))


def test_the_emulator_learns_the_means_and_the_errors(learned):
    latents = np.random.default_rng(2).standard_normal((500, 2))
    assert np.std(learned[0].predict(LAYOUT.inputs(latents)) - means(latents)) < 0.1 * ERROR
    np.testing.assert_allclose(learned[0].errors, ERROR, rtol=4 / np.sqrt(2 * 3000))


def test_draws_and_optimum_are_those_of_a_grid(learned):
    rng, plain = np.random.default_rng(3), learned[1]
    goal = rng.normal(means(np.array([[0.3, 0.5]]))[0], ERROR)
    grid = np.stack(
        np.meshgrid(np.linspace(-0.4, 0.8, 150), np.linspace(-1.5, 3.5, 150)), -1
    ).reshape(-1, 2)
    costs = np.asarray(
        plain.cost(surface.as_rows(grid, 32, len(grid)), surface.as_rows(goal, 128, 1))
    )
    weights = special.softmax(-costs.astype(float))
    centre = weights @ grid
    spread = np.sqrt(weights @ (grid - centre) ** 2)

    draws = sampler.sample(rng, plain, rng.standard_normal((256, 2)), goal, 60, 40)
    for power, exact in ((1, 0), (2, 1)):
        by_chain = (((draws - centre) / spread) ** power).mean(axis=0)
        assert np.all(abs(by_chain.mean(axis=0) - exact) < 4 * by_chain.std(axis=0) / 16)
    best = optimum.optima(plain, np.zeros((1, 2)), goal).latents[0]
    assert np.all(abs(best - grid[np.argmin(costs)]) < 0.3 * spread)


def test_dishes_share_an_emulator_and_keep_their_own_offsets_and_errors():
    rng, dish = np.random.default_rng(4), np.arange(3000) % 3
    latents, sizes = rng.standard_normal((3000, 2)), np.array([1.0, 4.0, 1.0])
    offsets = np.outer([0, 0, 1], rng.normal(0, ERROR, N_SUMMARIES))
    summaries = rng.normal(means(latents) + offsets[dish], ERROR / np.sqrt(sizes[dish, None]))
    examples = emulator.Examples(LAYOUT.inputs(latents), summaries, sizes[dish], dish)
    found = learning.learn_emulators(rng, [examples], offsets, np.ones(N_SUMMARIES, bool), 0.3)
    for one, offset in zip(found, offsets, strict=True):
        assert np.std(one.predict(LAYOUT.inputs(latents)) - means(latents) - offset) < 0.2 * ERROR
    assert np.median(found[0].errors / found[1].errors) == pytest.approx(2, 0.1)


def test_a_few_summaries_that_nothing_fits_do_not_lead_the_rest_astray(learned):
    truth, model = np.array([[0.3, 0.5]]), RandomWalk(ADDITIONS)
    goal = np.random.default_rng(5).normal(means(truth)[0], ERROR)
    goal[:4] += 40 * ERROR * np.sign(SLOPES[0, :4])
    starts = np.random.default_rng(6).standard_normal((64, len(model.free)))
    search = Search(model, model.free[:2], Design(np.ones((1, 1), bool), 0.0), goal)
    found = dataclasses.replace(search, learned=learned[0]).aimed(starts)
    assert np.all(found.excess[:4] > 0)
    assert found.discrepancy < 0.5
    error = ERROR / np.sqrt(N_SUMMARIES)
    assert np.std(means(found.chains[:1, :2]) - means(truth)) < 4 * error


@pytest.mark.parametrize("with_earlier", [False, True])
def test_a_narrowed_surface_has_the_same_costs(learned, with_earlier):
    rng, (found, whole) = np.random.default_rng(7), learned
    latents = rng.standard_normal((50, 2))
    goals = rng.normal(means(latents), 2 * ERROR)
    if with_earlier:
        other = surface.surface(found, LAYOUT, found.usable, np.diag(rng.uniform(0.1, 1, 100)), 3)
        whole = surface.after(whole, other, goals[0])
    latents, goals = surface.as_rows(latents, 32, 50), surface.as_rows(goals, 128, 50)
    narrow, aims = surface.narrowed(whole, goals)
    assert aims.shape[1] < goals.shape[1]
    np.testing.assert_allclose(narrow.cost(latents, aims), whole.cost(latents, goals), rtol=1e-4)
