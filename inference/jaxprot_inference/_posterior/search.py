"""Closing in on the data: simulate where the last emulator puts the posterior, and learn anew."""

import dataclasses
from collections.abc import Iterable
from typing import Self

import numpy as np

from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import carried_over
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import Plan, afford, cheaper, scaled
from jaxprot_inference._posterior.emulator import (
    Emulator,
    Examples,
    Layout,
    layout,
    learn_emulator,
    padded,
)
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.rounds import Round, Simulator
from jaxprot_inference._posterior.sampler import CHAINS, sample
from jaxprot_inference._posterior.surface import Surface, surface, widened
from jaxprot_inference._summaries.statistics import CHECKED, INFORMATIVE
from jaxprot_inference._threads import in_parallel

N_CHAINS = 256
_ROUNDS_REMEMBERED = 4
_LEAST_TEMPERATURE = 1.3
# An emulator is too sure at first, and cannot learn its mistake where nothing is simulated. So
# some of each round's sets are drawn from posteriors that are flattened this many times more.
_HEATS = (1, 4, 16, 64)
_DISCREPANCIES = np.concatenate([[0], np.geomspace(0.03, 300, 100)])


@dataclasses.dataclass(frozen=True)
class Search:
    """A search after some rounds. Its methods give a new one, so an earlier state can be kept.

    Attributes:
        slots: the free parameters of the largest model that the search may move on to.
        goal: the summaries to explain.
        checks_only: whether to heed just the 45 checks, each by itself, as the contest does.
        examples: the last few rounds.
        starts: latents near the posterior.
        discrepancy: the model error at which the goal would be typical of the simulations.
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

    @property
    def emulator(self) -> Emulator:
        assert self.learned is not None
        return self.learned

    @property
    def layout(self) -> Layout:
        return layout(self.model, self.slots)

    @property
    def used(self) -> np.ndarray:
        return self.emulator.usable & padded(CHECKED if self.checks_only else INFORMATIVE, False)

    @property
    def covariance(self) -> np.ndarray:
        covariance = self.emulator.covariance_of(self.used)
        return np.diag(np.diag(covariance)) if self.checks_only else covariance

    def surface(self, discrepancy: float, temperature: float = 1.0) -> Surface:
        covariance = widened(self.covariance, discrepancy)
        return surface(self.emulator, self.layout, self.used, covariance, temperature)

    def through(
        self,
        rng: np.random.Generator,
        simulator: Simulator,
        plans: Iterable[Plan],
        title: str,
    ) -> Self:
        """After these rounds."""
        search = self
        for plan in plans:
            plan = scaled(plan, simulator.effort)
            draws = search._proposed(rng, plan)
            search = search.after_round(rng, simulator, plan, draws, title)
        return search

    def after_round(
        self,
        rng: np.random.Generator,
        simulator: Simulator,
        plan: Plan,
        draws: np.ndarray,
        title: str,
    ) -> Self:
        """After simulating at some of these draws."""
        latents = cheaper(rng, self.model, draws, self.design, plan.n_sets)
        latents, design = afford(plan, self.model, latents, self.design)
        last = simulator.run(self.model, latents, design, title)
        latents, summaries = (each.astype(float) for each in last[:2])
        usable = np.isfinite(summaries).all(axis=0) & np.isfinite(self.goal)
        newest = Examples(
            self.layout.inputs(latents), summaries, np.full(len(latents), last.n_steps)
        )
        earlier = [one for one in self.examples if np.isfinite(one.summaries[:, usable]).all()]
        examples = (*earlier, newest)[-_ROUNDS_REMEMBERED:]
        learned = learn_emulator(rng, examples, self.goal, usable, simulator.effort)
        return dataclasses.replace(self, examples=examples, last=last, learned=learned)._aimed(
            latents
        )

    def with_model(self, rng: np.random.Generator, model: Model) -> Self:
        """The same emulator, for a model nested in this one."""
        assert self.starts is not None
        starts = carried_over(rng, self.starts, self.model.free, model.free)
        return dataclasses.replace(self, model=model)._aimed(starts)

    def widened_to(
        self, rng: np.random.Generator, simulator: Simulator, model: Model, plan: Plan, title: str
    ) -> Self:
        """After a first round of a larger model: half around this one's answer, half anywhere."""
        plan = scaled(plan, simulator.effort)
        near = carried_over(rng, self._proposed(rng, plan), self.model.free, model.free)
        added = [model.free.index(name) for name in model.free if name not in self.model.free]
        near[:, added] -= 1.5 * rng.uniform(size=(len(near), 1)) * np.isin(added, _strengths(model))
        draws = np.vstack([near, rng.standard_normal(near.shape)])
        return dataclasses.replace(self, model=model).after_round(
            rng, simulator, plan, draws, title
        )

    def _proposed(self, rng: np.random.Generator, plan: Plan) -> np.ndarray:
        """Several times as many draws as the plan needs."""
        n_latents = len(self.model.free)
        if self.last is None or self.starts is None:
            draws = rng.standard_normal((5 * plan.n_sets, n_latents))
            while self.model.allows(draws).sum() < 2 * plan.n_sets:
                draws = np.vstack([draws, rng.standard_normal(draws.shape)])
            return draws
        sharper = min(plan.n_steps, self.design.n_steps) / self.last.n_steps
        temperature = max(_LEAST_TEMPERATURE, plan.spread / sharper)

        def draws_at(heat: float, share: float, rng: np.random.Generator) -> np.ndarray:
            assert self.starts is not None
            heated = self.surface(self.discrepancy, heat * temperature)
            n = int(share * max(2.5 * plan.n_sets, 3000))
            draws = sample(
                rng, heated, self.starts[:CHAINS], self.goal, 25, max(15, -(-n // CHAINS))
            )
            return rng.permutation(draws.reshape(-1, n_latents))[:n]

        tasks = zip(_HEATS, plan.shares, rng.spawn(len(_HEATS)), strict=False)
        return np.concatenate(in_parallel(lambda task: draws_at(*task), tasks))

    def _aimed(self, latents: np.ndarray) -> Self:
        """With the most promising of these latents as starts, and the discrepancy at the best."""
        emulator, known = self.emulator, self.used[self.emulator.usable]
        goal = padded(self.goal)[self.used]
        misses = (emulator.predict(self.layout.inputs(latents))[:, known] - goal) / emulator.errors[
            known
        ]
        order = np.argsort(np.sum(misses**2, axis=1))
        starts = latents[np.resize(order, N_CHAINS)].astype(float)
        discrepancy = 1.0
        for _ in range(2):
            found = optima(self.surface(discrepancy), starts[:32], self.goal)
            starts[:32] = found.latents[np.argsort(found.costs)]
            left = emulator.predict(self.layout.inputs(starts[:1]))[0, known] - goal
            discrepancy = _needed(left, self.covariance)
        return dataclasses.replace(self, starts=starts, discrepancy=discrepancy)


def _strengths(model: Model) -> list[int]:
    return [index for index, name in enumerate(model.free) if name in ADDITIONS]


def _needed(misses: np.ndarray, covariance: np.ndarray) -> float:
    """The least model error with which these misses are no larger than chance makes them."""
    errors = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    allowed = variances + _DISCREPANCIES[:, None] ** 2 * (variances + 1) / 2
    typical = np.sum((misses / errors @ axes) ** 2 / allowed, axis=1) <= len(misses)
    return float(_DISCREPANCIES[np.argmax(typical) if typical.any() else -1])
