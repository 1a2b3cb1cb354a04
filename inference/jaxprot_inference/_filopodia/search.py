"""Learning the likelihood of filopodia's summaries, by rounds like those for tracks."""

import dataclasses
import math
from typing import Self

import numpy as np

from jaxprot._plumbing import death_rate
from jaxprot_inference._checks.temperature import temperatures_on
from jaxprot_inference._filopodia.observed import Filming, Measurements
from jaxprot_inference._filopodia.simulated import (
    as_goals,
    as_table,
    costs,
    simulate,
    simulated_goals,
    summaries_of,
)
from jaxprot_inference._filopodia.summaries import DEATHS, GIVEN
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.filopodia.parameters import ON_FILOPODIA
from jaxprot_inference._models.priors import KNOTS
from jaxprot_inference._posterior.budget import cheaper, for_each_dish
from jaxprot_inference._posterior.emulator import (
    N_INPUTS,
    N_OUTPUTS,
    Emulator,
    Examples,
    Layout,
    layout,
    padded,
)
from jaxprot_inference._posterior.inclusion import from_prior, switches_of
from jaxprot_inference._posterior.learning import learn_emulators
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows, likelihood_of
from jaxprot_inference._posterior.measured import (
    Measured,
    MeasuredLikelihood,
    NoTracks,
    log_densities,
    slopes,
    tabled,
)
from jaxprot_inference._posterior.rounds import finished
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with
from jaxprot_inference._tuning import TUNING, Plan

_COOLING = np.geomspace(16, 1, 7), np.ones(1)
# The first round's death rates are within about this factor of the lifetimes' own.
_FIRST_SPREAD = 2.0
_FEWEST_COUNTED, _FEWEST_FOLLOWED = 16, 3
# A summary that the data's design makes constant must still have a variance.
_BLUR = 1e-3


@dataclasses.dataclass(frozen=True)
class FilopodiaSearch:
    """Of one dish. The fields mean what a `Search`'s do, and `filming` is the last round's."""

    model: Filopodia
    data: Measurements
    names: list[str]  # of its summaries
    goal: np.ndarray
    filming: Filming
    examples: tuple[Examples, ...] = ()
    own: Examples | None = None  # its part of the last of those
    learned: Emulator | None = None
    particles: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    discrepancy: float = 1.0
    temperature: float = 1.0
    bias: float = 0.0

    @classmethod
    def of(cls, model: Filopodia, data: Measurements) -> Self:
        named = summaries_of(data)
        goal = as_goals(as_table(named, list(named), 1), [data.lives], data.filming)[0]
        return cls(model, data, list(named), goal, data.filming)

    @property
    def idle(self) -> list[str]:
        """The parameters that these measurements cannot show."""
        prior = self.model.prior
        if self.data.filming.tracked:
            return [name for name in prior.names if name in ("debris", "fast_loss")]
        references = dict(zip(prior.names, prior.references, strict=True))
        by_speed = self.model.laws is not None or references.get("alpha") != "friction"
        acting = {*ON_FILOPODIA, *self.model.own, *["friction"] * by_speed}
        return [name for name in prior.names if name not in acting]

    @property
    def number(self) -> int:
        """The place among its summaries of the logarithm of a typical count."""
        return int(self.names[0] == DEATHS)

    @property
    def layout(self) -> Layout:
        movies = self.data.filming.movies
        n_frames, spacing = (
            np.median(each) if len(each) else 1 for each in (movies.n_frames, movies.spacing)
        )
        design = Design(np.ones((1, int(n_frames)), bool), 0.0, interval=float(spacing))
        return layout(self.model, design, self.idle)

    @property
    def summaries(self) -> Likelihood | None:
        if self.learned is None:
            return None
        given = padded(np.isin(self.names, GIVEN), False)
        used = self.learned.usable & ~given
        return likelihood_of(self.learned, self.layout, used, given=given).at(
            discrepancy=self.discrepancy, temperature=self.temperature
        )

    @property
    def measured(self) -> Measured:
        rates = (
            tabled(self.model.prior, "death_rate", np.log),
            tabled(self.model.prior, "rate_variation"),
        )
        likelihood = MeasuredLikelihood(
            self.summaries, *rates, np.float32(1), np.float32(self.bias)
        )
        return Measured(likelihood, self.goal)

    def chains(
        self, rng: np.random.Generator, temperature: float = 1.0, starts: np.ndarray | None = None
    ) -> Chains:
        """On the filopodia alone; by default one from each particle."""
        starts = self.particles if starts is None else starts
        nothing, measured = NoTracks(self.layout).at(temperature), self.measured.at(temperature)
        return Chains(
            rng, self.model, nothing, switches_of(self.model), starts, np.zeros(1), measured
        )

    def goals_at(self, rng: np.random.Generator, states: np.ndarray) -> np.ndarray:
        """Fresh ones, with as much model error as the discrepancy says.

        The few sets in which a cell overflows are given the data's summaries.
        """
        latents = states[:, : len(self.model.free)].astype(float)
        goals, ok = simulated_goals(rng, self.model, latents, self.data, self.filming, self.names)
        if (summaries := self.summaries) is not None:
            errors = summaries.model_errors(rng, len(goals))
            goals[~ok, : len(self.names)] = self.goal[: len(self.names)]
            goals[:, :N_OUTPUTS] += errors
        return goals

    def tuned(self, rng: np.random.Generator, near: Chains) -> Self:
        """With the summaries' temperature and the lifetimes' bias, where these chains go."""
        if (likelihood := self.summaries) is None:
            return self
        truths = near.independent(TUNING.tuning_sets)
        goals, bias = self.goals_at(rng, truths), 0.0
        found = temperatures_on([(likelihood, truths, goals[:, :N_OUTPUTS])])
        if n_followed := len(self.filming.movies.duration):
            bias = float(slopes(self.measured.likelihood, truths, goals).mean()) / n_followed
        return dataclasses.replace(self, temperature=found.usual, bias=bias)

    def aimed(self, rng: np.random.Generator, latents: np.ndarray) -> Self:
        states = as_rows(latents, N_INPUTS, len(latents))
        best = np.resize(np.argsort(-log_densities(self.measured, states)), TUNING.n_particles)
        search = dataclasses.replace(self, particles=states[best])
        for temperatures in _COOLING:
            (chains := search.chains(rng)).cool(temperatures)
            summaries, goal = search.summaries, self.goal[: len(self.names)]
            discrepancy = summaries.least_discrepancy(chains.states, goal) if summaries else 0.0
            search = dataclasses.replace(search, particles=chains.states, discrepancy=discrepancy)
        return search

    def proposed(self, rng: np.random.Generator, plan: Plan) -> np.ndarray:
        """Several times as many latents as the plan needs."""
        if self.particles.size:
            return self.chains(rng).flattened(TUNING.proposal_spread, plan.hottest, plan.n_sets)
        draws, prior = from_prior(rng, self.model, 8 * plan.n_sets), self.model.prior
        if len(self.data.lives.died) and "death_rate" in prior.names:
            rates = death_rate(self.data.lives) * _FIRST_SPREAD ** rng.standard_normal(len(draws))
            place = prior.names.index("death_rate")
            draws[:, place] = np.interp(rates, prior.quantiles[place], KNOTS).clip(-3, 3)
        return draws[self.model.allows(draws)]


def search_alone(
    rng: np.random.Generator, searches: list[FilopodiaSearch], effort: float
) -> list[FilopodiaSearch]:
    """Lifetimes by themselves need no simulation, and only the first step finds their particles."""
    for plan in TUNING.filopodia_rounds:
        own = for_each_dish(plan, len(searches), effort, 1.0)
        draws = [search.proposed(rng, own) for search in searches]
        searches = after_round(rng, searches, own, draws, effort)
        tasks = list(zip(searches, draws, strict=True))
        searches = in_parallel_with(rng, lambda rng, task: task[0].aimed(rng, task[1]), tasks)
        if not any(search.names for search in searches):
            break
    return in_parallel_with(
        rng, lambda rng, one: one.tuned(rng, one.chains(rng, TUNING.fresh_spread)), searches
    )


def after_round(
    rng: np.random.Generator,
    searches: list[FilopodiaSearch],
    plan: Plan,
    draws: list[np.ndarray],
    effort: float,
) -> list[FilopodiaSearch]:
    """Dishes that have the same summaries share an emulator."""

    def simulated(rng: np.random.Generator, at: int) -> FilopodiaSearch:
        return _with_examples(rng, searches[at], plan, draws[at])

    found = in_parallel_with(rng, simulated, range(len(searches)), LARGE_AT_ONCE)
    for names in dict.fromkeys(tuple(search.names) for search in found if search.names):
        alike = [at for at, search in enumerate(found) if tuple(search.names) == names]
        parts = [
            own._replace(dish=own.dish + n) for n, at in enumerate(alike) if (own := found[at].own)
        ]
        newest, first = Examples(*map(np.concatenate, zip(*parts, strict=True))), found[alike[0]]
        # A dish that clashed has left since, and its simulations pass to another.
        earlier = (one._replace(dish=one.dish % len(alike)) for one in first.examples)
        examples = (*earlier, newest)[-TUNING.rounds_remembered :]
        goals = np.array([found[at].goal[: len(names)] for at in alike])
        n_active = len(first.model.free) - len(first.idle)
        emulators = learn_emulators(
            rng, examples, goals, np.ones(len(names), bool), effort, n_active
        )
        for at, emulator in zip(alike, emulators, strict=True):
            found[at] = dataclasses.replace(found[at], examples=examples, learned=emulator)
    return found


def _with_examples(
    rng: np.random.Generator, search: FilopodiaSearch, plan: Plan, draws: np.ndarray
) -> FilopodiaSearch:
    """Each set has as many cells as the budget pays for."""
    if not search.names:
        return search
    model, filming = search.model, search.data.filming
    latents = draws[
        cheaper(rng, model, draws, filming.lasting(filming.movies.duration), plan.n_sets)
    ]
    sizes = np.array([len(filming.counted), len(filming.movies.duration)])
    whole = sizes @ np.sum(costs(model, latents, filming), axis=1)
    share = min(plan.budget / whole, plan.n_steps / (sizes @ [1, 4]), 1)
    filming = filming.subset(
        *(
            max(math.ceil(share * n), least)
            for n, least in zip(sizes, (_FEWEST_COUNTED, _FEWEST_FOLLOWED), strict=True)
        )
    )
    table = as_table(simulate(rng, model, latents, filming).summaries, search.names, len(latents))
    # A summary that needs cells which this set lacks is left at the data's value.
    table = np.where(np.isnan(table).all(axis=0), search.goal[: len(search.names)], table)
    ok = finished(table.sum(axis=1, keepdims=True), model)
    size = len(filming.counted) + filming.movies.duration.sum() / filming.lifetime
    own = Examples(
        search.layout.inputs(latents[ok]),
        rng.normal(table[ok], _BLUR),
        np.full(ok.sum(), size),
        np.zeros(ok.sum(), int),
    )
    return dataclasses.replace(search, filming=filming, own=own)
