"""Where the search for one dish's parameters stands, and where it would simulate next."""

import dataclasses
from typing import Self

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import carried_over
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import MANY_PARAMETERS, Plan, plans_for
from jaxprot_inference._posterior.emulator import Emulator, Examples, Layout, layout, padded
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.rounds import Round
from jaxprot_inference._posterior.sampler import CHAINS, sample
from jaxprot_inference._posterior.surface import Surface, surface, widened
from jaxprot_inference._summaries.statistics import CHECKED, INFORMATIVE
from jaxprot_inference._threads import in_parallel_with

N_CHAINS = 256
_LEAST_TEMPERATURE = 1.3
# An emulator is too sure at first, and cannot learn its mistake where nothing is simulated. So
# some of each round's sets are drawn from posteriors that are flattened this many times more.
_HEATS = (1, 4, 16, 64)
# A discrepancy, and one summary's miss, in standard deviations.
_LARGE, _WILD = 1.5, 3.0
_DISCREPANCIES = np.concatenate([[0], np.geomspace(0.03, 300, 100)])


@dataclasses.dataclass(frozen=True)
class Search:
    """A search after some rounds. Its methods give a new one, so an earlier state can be kept.

    Attributes:
        slots: the free parameters of the largest model that the search may move on to.
        goal: the summaries to explain.
        checks_only: whether to heed just the 45 checks, each by itself, as the contest does.
        examples: the last few rounds, of every dish that shares the emulator.
        starts: latents near the posterior.
        discrepancy: the model error at which the goal would be typical of the simulations.
        excess: for each summary, a variance that sets it aside if the model cannot come near it.
    """

    model: Model
    slots: list[str]
    design: Design
    goal: np.ndarray
    checks_only: bool = False
    examples: tuple[Examples, ...] = ()
    last: Round | None = None
    learned: Emulator | None = None
    starts: np.ndarray | None = None
    discrepancy: float = 0.0
    excess: np.ndarray | None = None

    @property
    def emulator(self) -> Emulator:
        assert self.learned is not None
        return self.learned

    @property
    def chains(self) -> np.ndarray:
        assert self.starts is not None
        return self.starts

    @property
    def latest(self) -> Round:
        assert self.last is not None
        return self.last

    @property
    def layout(self) -> Layout:
        return layout(self.model, self.slots, self.design)

    @property
    def used(self) -> np.ndarray:
        return self.emulator.usable & padded(CHECKED if self.checks_only else INFORMATIVE, False)

    @property
    def covariance(self) -> np.ndarray:
        covariance = self.emulator.covariance_of(self.used)
        if self.checks_only:
            return np.diag(np.diag(covariance))
        return covariance if self.excess is None else covariance + np.diag(self.excess[self.used])

    def surface(self, discrepancy: float, temperature: float = 1.0) -> Surface:
        covariance = widened(self.covariance, discrepancy)
        return surface(self.emulator, self.layout, self.used, covariance, temperature)

    def with_model(self, rng: np.random.Generator, model: Model) -> Self:
        """The same emulator, for a model nested in this one."""
        starts = carried_over(rng, self.chains, self.model.free, model.free)
        return dataclasses.replace(self, model=model).aimed(starts)

    def proposed(self, rng: np.random.Generator, plan: Plan, n_dishes: int = 1) -> np.ndarray:
        """Several times as many draws as the plan needs."""
        n_latents = len(self.model.free)
        if self.last is None or self.starts is None:
            draws = rng.standard_normal((5 * plan.n_sets, n_latents))
            while self.model.allows(draws).sum() < 2 * plan.n_sets:
                draws = np.vstack([draws, rng.standard_normal(draws.shape)])
            return draws
        sharper = min(plan.n_steps, self.design.n_steps) / self.last.n_steps
        temperature = max(_LEAST_TEMPERATURE, plan.spread / sharper)
        shares = dict(zip(_HEATS, plan.shares, strict=False))
        if n_dishes > 2 and len(shares) > 2:
            # Between them the dishes still have every heat.
            rest = 1 - plan.shares[0]
            hotter = rng.choice(list(shares)[1:], p=np.array(plan.shares[1:]) / rest)
            shares = {1: 1 - rest, int(hotter): rest}

        def draws_at(rng: np.random.Generator, heat: int) -> np.ndarray:
            heated = self.surface(self.discrepancy, heat * temperature)
            n = int(shares[heat] * max(2.5 * plan.n_sets, 3000 / n_dishes))
            n_kept = max(15 if n_dishes == 1 else 5, -(-n // CHAINS))
            draws = sample(rng, heated, self.chains[:CHAINS], self.goal, 25, n_kept)
            return rng.permutation(draws.reshape(-1, n_latents))[:n]

        return np.concatenate(in_parallel_with(rng, draws_at, list(shares)))

    def aimed(self, latents: np.ndarray) -> Self:
        """With the most promising of these latents as starts, and the discrepancy at the best."""
        misses = self._misses(latents) / self.emulator.errors[self.used[self.emulator.usable]]
        order = np.argsort(np.sum(misses**2, axis=1))
        starts = latents[np.resize(order, N_CHAINS)].astype(float)
        search = dataclasses.replace(self, starts=starts, excess=None)._at_best()
        # Among many parameters, a few summaries that nothing fits could lead all the others astray.
        if search.discrepancy > _LARGE and plans_for(self.model) is MANY_PARAMETERS:
            return search if self.checks_only else search._without_wild_summaries()._at_best()
        return search

    def _misses(self, latents: np.ndarray) -> np.ndarray:
        predicted = self.emulator.predict(self.layout.inputs(latents))
        return predicted[:, self.used[self.emulator.usable]] - padded(self.goal)[self.used]

    def _at_best(self) -> Self:
        starts, discrepancy = self.chains.copy(), 1.0
        for _ in range(2):
            found = optima(self.surface(discrepancy), starts[:32], self.goal)
            starts[:32] = found.latents[np.argsort(found.costs)]
            discrepancy = _needed(self._misses(starts[:1])[0], self.covariance)
        return dataclasses.replace(self, starts=starts, discrepancy=discrepancy)

    def _without_wild_summaries(self) -> Self:
        """They are found by a fit in which each summary counts by itself, and less if it is far."""
        variances, starts = np.diag(self.covariance), self.chains.copy()
        plain = surface(self.emulator, self.layout, self.used, np.diag(variances))
        weights = np.ones(len(variances))
        for _ in range(5):
            found = optima(plain, starts[:32], self.goal, weights)
            starts[:32] = found.latents[np.argsort(found.costs)]
            squares = self._misses(starts[:1])[0] ** 2
            weights = (1 + squares / variances / _WILD**2) ** -0.5
        excess = np.zeros(len(self.used))
        excess[self.used] = np.where(squares > _WILD**2 * variances, squares, 0)
        return dataclasses.replace(self, starts=starts, excess=excess)


def _needed(misses: np.ndarray, covariance: np.ndarray) -> float:
    """The least model error with which these misses are no larger than chance makes them."""
    errors = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    allowed = variances + _DISCREPANCIES[:, None] ** 2 * (variances + 1) / 2
    typical = np.sum((misses / errors @ axes) ** 2 / allowed, axis=1) <= len(misses)
    return float(_DISCREPANCIES[np.argmax(typical) if typical.any() else -1])
