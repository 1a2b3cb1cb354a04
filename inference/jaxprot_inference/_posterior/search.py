"""Where the search for one dish's parameters stands, and where it would simulate next."""

import dataclasses
from typing import Self

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior.emulator import Emulator, Examples, Layout, layout, padded
from jaxprot_inference._posterior.inclusion import Switches, from_prior
from jaxprot_inference._posterior.likelihood import Likelihood, likelihood_of
from jaxprot_inference._posterior.measured import Measured
from jaxprot_inference._posterior.rounds import Round
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._summaries.statistics import CHECKED
from jaxprot_inference._tuning import TUNING, Plan

# The particles are cooled through these temperatures, in steps that leave many of them alive. The
# discrepancy is found anew after each part.
_COOLING = np.geomspace(8, 1, 7), np.ones(1)


@dataclasses.dataclass(frozen=True)
class Search:
    """A search after some rounds. Its methods give a new one, so an earlier state can be kept.

    Attributes:
        goal: the summaries to explain.
        checks_only: whether to heed just the 45 checks, each by itself, as the contest does.
        examples: the last few rounds, of every dish that shares the emulator.
        particles: states drawn from the posterior.
        discrepancy: the model error at which the goal is typical of what those would give.
        measured: filopodia that the chains heed too.
    """

    model: Model
    design: Design
    goal: np.ndarray
    switches: Switches
    checks_only: bool = False
    examples: tuple[Examples, ...] = ()
    last: Round | None = None
    learned: Emulator | None = None
    particles: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(0))
    discrepancy: float = 1.0
    measured: Measured | None = None

    @property
    def emulator(self) -> Emulator:
        assert self.learned is not None
        return self.learned

    @property
    def latest(self) -> Round:
        assert self.last is not None
        return self.last

    @property
    def layout(self) -> Layout:
        return layout(self.model, self.design)

    @property
    def likelihood(self) -> Likelihood:
        if not self.checks_only:
            return likelihood_of(self.emulator, self.layout).at(discrepancy=self.discrepancy)
        used = self.emulator.among(CHECKED)
        variances = np.diag(self.emulator.covariance_of(used))
        return likelihood_of(self.emulator, self.layout, used, np.diag(variances))

    @property
    def n_active(self) -> float:
        """How many parameters act on the tracks, as far as is known yet."""
        if not self.particles.size:
            return len(self.model.free)
        on = np.mean(self.particles > OFF, axis=0)[: len(self.model.free)]
        return float(on.sum() - (1 - on) @ self.layout.gates.sum(axis=1)[: len(on)])

    @property
    def size(self) -> float:
        """The share of a round's sets and training that so many need."""
        return min(1, self.n_active / TUNING.full_size) ** 0.5

    def alone(self) -> Self:
        """To go on without the other dishes. Their simulations still teach its emulator."""
        own = tuple(each._replace(dish=0 * each.dish) for each in self.examples)
        return dataclasses.replace(self, examples=own)

    def expected(self, latents: np.ndarray) -> np.ndarray:
        """The summaries that the emulator foresees for each draw; NaN for those it cannot know."""
        found = np.full((len(latents), len(self.goal)), np.nan)
        known = np.flatnonzero(self.emulator.usable)
        found[:, known] = self.emulator.predict(self.layout.inputs(latents))
        return found

    def chains(self, rng: np.random.Generator, temperature: float = 1.0) -> Chains:
        """One from each particle."""
        likelihood = self.likelihood.at(temperature=temperature)
        measured = self.measured and self.measured.at(temperature)
        return Chains(
            rng, self.model, likelihood, self.switches, self.particles, self.goal, measured
        )

    def aimed(
        self, rng: np.random.Generator, latents: np.ndarray, n: int = TUNING.n_particles
    ) -> Self:
        """With so many particles that began at the most promising of these latents."""
        misses = self.emulator.predict(self.layout.inputs(latents))
        misses = (misses - padded(self.goal)[self.emulator.usable]) / self.emulator.errors
        best = np.resize(np.argsort(np.sum(np.log1p(misses**2), axis=1)), n)
        search = dataclasses.replace(self, particles=latents[best])
        for temperatures in _COOLING:
            (chains := search.chains(rng)).cool(temperatures)
            discrepancy = search.likelihood.least_discrepancy(chains.states, self.goal)
            search = dataclasses.replace(search, particles=chains.states, discrepancy=discrepancy)
        return search

    def proposed(self, rng: np.random.Generator, plan: Plan) -> np.ndarray:
        """Several times as many latents as the plan needs."""
        if self.last is None:
            draws = from_prior(rng, self.model, 5 * plan.n_sets)
            while self.model.allows(draws).sum() < 2 * plan.n_sets:
                draws = np.vstack([draws, from_prior(rng, self.model, len(draws))])
            return draws
        sharper = min(plan.n_steps, self.design.n_steps) / self.last.n_steps
        coldest = max(1.3, TUNING.proposal_spread / sharper)
        return self.chains(rng).flattened(coldest, plan.hottest, plan.n_sets)
