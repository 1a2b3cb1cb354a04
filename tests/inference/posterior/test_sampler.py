"""The emulator, the optimiser and the sampler, on summaries whose posterior is known."""

import dataclasses

import numpy as np
import pytest
from scipy import special, stats

from accelerator import compilations, pretend, waits
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior import emulator, inclusion, learning, optimum
from jaxprot_inference._posterior.likelihood import as_rows, likelihood_of
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._posterior.search import Search

N_SUMMARIES, ERROR = 100, 0.2
SLOPES = np.random.default_rng(0).standard_normal((2, N_SUMMARIES)) * [[1.0], [0.1]]
DESIGN = Design(np.ones((1, 1), bool), 0.0)


class Toy(Model):
    """Only its first two latents move the summaries."""

    additions = ("debris", "anisotropy", "recoil")
    free = ("speed", *additions)
    paths = optional = None

    def __init__(self, optional=(), highest=np.inf):
        self.optional, self.highest = list(optional), highest

    def allows(self, latents):
        return latents[:, 0] < self.highest


LAYOUT = emulator.layout(Toy(), DESIGN)


def means(latents):
    x, y = special.erf(latents[:, :2] / np.sqrt(2)).T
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
    return found, likelihood_of(found, LAYOUT, found.usable, ERROR**2 * np.eye(N_SUMMARIES))


def test_a_likelihood_that_is_given_some_summaries_does_not_share_their_luck(learned):
    rng, given = np.random.default_rng(0), emulator.padded(np.arange(N_SUMMARIES) < 2, False)
    errors = rng.standard_normal((20_000, 3 * N_SUMMARIES)) @ rng.uniform(
        size=(3 * N_SUMMARIES, N_SUMMARIES)
    )
    known = learned[0]._replace(covariance=np.cov(errors[:10_000].T))
    used, fresh = known.usable & ~given, errors[10_000:]

    def shared(**options):
        blends = likelihood_of(known, LAYOUT, used, **options).blends[:N_SUMMARIES, : used.sum()]
        return abs(np.corrcoef(fresh[:, :2].T, (fresh @ blends).T)[:2, 2:]).max()

    assert shared(given=given) < 4.5 * np.sqrt(2 / 10_000) < shared() / 5


@pytest.mark.parametrize("rank", [5, 63, 64, 100])
def test_fewer_blends_give_the_same_likelihood(learned, rank):
    rng = np.random.default_rng(rank)
    slopes = (rng.normal(size=(224, rank)) @ rng.normal(size=(rank, 128)) / 99).astype("f4")
    whole = learned[1].at(discrepancy=0.7)
    whole = whole._replace(
        mean=whole.mean._replace(coefficients=slopes), blends=rng.normal(size=(128, 128)) / 9
    )
    narrow, goals_for = whole.narrowed()
    states, goals = as_rows(rng.normal(size=(50, 2)), 32, 50), rng.normal(size=(50, 128))
    np.testing.assert_allclose(narrow(states, goals_for(goals)), whole(states, goals), rtol=1e-4)
    assert len(narrow.blends) == (64 if rank < 64 else 128)


def goal_at(*latents):
    return np.random.default_rng(3).normal(means(np.array([latents]))[0], ERROR)


def on_grid(likelihood, goal, second):
    """Points, and the log of the likelihood times the first latent's prior."""
    grid = np.stack(np.meshgrid(np.linspace(-0.4, 0.8, 150), second), -1).reshape(-1, 2)
    found = likelihood(as_rows(grid, 32, len(grid)), as_rows(goal, 128, 1))
    return grid, np.asarray(found, float) + stats.norm.logpdf(grid[:, 0])


def drawn(model, likelihood, goal):
    """Latents (draws, chains, 4)."""
    rng = np.random.default_rng(3)
    starts = rng.uniform(-0.5, 0.2, (256, 4))
    chains = Chains(rng, model, likelihood, inclusion.switches_of(model), starts, goal)
    chains.warm_up(25)
    return chains.draws(40, 1)[..., :4]


def assert_mean_of_chains(values, exact):
    by_chain = values.mean(axis=0)
    assert np.all(abs(by_chain.mean(axis=0) - exact) < 4 * by_chain.std(axis=0) / 16)


def test_the_emulator_learns_the_means_and_the_errors(learned):
    latents = np.random.default_rng(2).standard_normal((500, 2))
    assert np.std(learned[0].predict(LAYOUT.inputs(latents)) - means(latents)) < 0.1 * ERROR
    np.testing.assert_allclose(learned[0].errors, ERROR, rtol=4 / np.sqrt(2 * 3000))


def test_an_accelerators_chains_are_waited_for_only_when_their_draws_are_wanted(
    learned, monkeypatch
):
    pretend(monkeypatch, 40)
    model, rng = Toy(Toy.additions, 0.3), np.random.default_rng(0)

    def used(n_chains):
        starts = rng.uniform(-0.5, 0.2, (n_chains, 4))
        chains = Chains(rng, model, learned[1], inclusion.switches_of(model), starts, goal_at(0, 0))
        chains.cool([4, 2, 1])
        chains.warm_up(9)
        return chains.run(9, 2, (starts, rng.random((9, n_chains)) < 0.1)).states

    used(256)
    with compilations() as names, waits() as fetched:
        assert used(100).shape == (9, 100, 32)
    assert (names, len(fetched)) == ([], 1)


@pytest.mark.parametrize(("highest", "gigabytes"), [(np.inf, None), (0.3, None), (0.3, 40)])
def test_draws_are_those_of_a_grid_where_the_prior_allows(learned, highest, gigabytes, monkeypatch):
    if gigabytes:
        pretend(monkeypatch, gigabytes)
    grid, logs = on_grid(learned[1], goal := goal_at(0.3, 0.5), np.linspace(-1.5, 3.5, 150))
    # The share of each cell of the grid that is allowed.
    allowed = np.clip((highest - grid[:, 0]) / (1.2 / 149) + 0.5, 0, 1)
    weights = special.softmax(logs + stats.norm.logpdf(grid[:, 1])) * allowed
    centre = np.average(grid, 0, weights)
    spread = np.sqrt(np.average((grid - centre) ** 2, 0, weights))
    draws = (drawn(Toy(highest=highest), learned[1], goal)[..., :2] - centre) / spread
    assert_mean_of_chains(draws, 0)
    assert_mean_of_chains(draws**2, 1)


def test_the_evidence_for_an_addition_is_its_bayes_factor():
    """Draws from the prior itself, reweighted by a factor of 1/20 where the first is on."""
    rng, model = np.random.default_rng(0), Toy(Toy.additions)
    on = rng.random((400_000, 3)) < rng.beta(1, 2, (400_000, 1))
    on = on[~on[:, 0] | (rng.random(len(on)) < 1 / 20)]
    gains = inclusion.evidence(model, np.where(np.c_[on[:, :1], on], 0, OFF), model.optional)
    error = 2 / np.sqrt(on[:, 0].sum())
    assert list(gains.values()) == pytest.approx([2 * np.log(1 / 20), 0, 0], abs=4 * error)


def test_the_optimum_is_that_of_a_grid(learned):
    grid, logs = on_grid(learned[1], goal := goal_at(0.3, 0.5), np.linspace(-1.5, 3.5, 150))
    (best,), _ = optimum.optima(learned[1], np.zeros((1, 2)), goal)
    on_it = grid[np.argmax(logs + stats.norm.logpdf(grid[:, 1]))]
    assert np.all(abs(best - on_it) < [0.02, 0.1])


@pytest.mark.parametrize("strength", [OFF, -0.8])
def test_inclusion_probabilities_are_those_of_the_integrals(learned, strength):
    goal, model = goal_at(0.1, strength), Toy(Toy.additions)
    slab = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    on, off = (special.logsumexp(on_grid(learned[1], goal, each)[1]) for each in (slab, [OFF]))
    factor = np.exp(on - off) / len(slab)
    # With a Beta(1, 2) share, one addition is on with a chance of 1/3, and another then with 1/2.
    first = factor / (factor + 2)
    others = first / 2 + (1 - first) / 4
    draws = drawn(model, learned[1], goal)
    assert 0.01 < first < 0.99
    assert_mean_of_chains(draws[..., 1:] > OFF, [first, others, others])
    gains = inclusion.evidence(model, np.concatenate(draws), model.optional)
    assert gains == pytest.approx(
        {"debris": 2 * np.log(factor), "anisotropy": 0, "recoil": 0}, abs=0.7
    )


def test_a_dish_leans_towards_the_additions_of_the_others():
    switches, states = inclusion.switches_of(Toy(Toy.additions)), np.zeros((5, 1, 32))
    states[:4, :, 2], states[4, :, 1] = OFF, OFF
    assert not inclusion.shared(switches, states[:1])[0].log_odds.any()
    odds = inclusion.shared(switches, states)[4].log_odds
    assert odds[1] > 1 > -1 > odds[2]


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


@pytest.mark.parametrize("model_error", [0, 3])
def test_a_search_finds_the_size_of_the_models_error_and_allows_for_it(learned, model_error):
    rng, truth = np.random.default_rng(5), np.array([[0.3, 0.5]])
    goal = rng.normal(means(truth)[0], ERROR * np.hypot(1, model_error))
    search = Search(Toy(), DESIGN, goal, inclusion.switches_of(Toy()))
    found = dataclasses.replace(search, learned=learned[0]).aimed(rng, rng.normal(size=(300, 4)))
    total = np.hypot(1, found.discrepancy) / np.hypot(1, model_error)
    assert total == pytest.approx(1, abs=4 / np.sqrt(2 * N_SUMMARIES))
    draws = found.particles[:, :2]
    assert np.all(abs(draws.mean(axis=0) - truth) < 4 * draws.std(axis=0))
