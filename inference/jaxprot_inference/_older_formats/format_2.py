"""Estimators of formats 2 and 3: today's emulator, with one model and a fixed discrepancy."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks import persistence
from jaxprot_inference._checks.derivation import Derivation
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.design import Design
from jaxprot_inference._posterior.emulator import N_INPUTS, Emulator, Layout
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood, as_states, likelihood_of
from jaxprot_inference._posterior.optimum import optima


class _Layout(NamedTuple):
    placing: np.ndarray
    others: np.ndarray


class _Derivation(NamedTuple):
    horizon: int
    names: list[str]
    standard: np.ndarray
    coefficients: np.ndarray
    scatter: np.ndarray
    has_ceiling: bool = True  # format 2 matched the MSD to that of a walk filmed for ever


class Stored(NamedTuple):
    n_rounds: int
    n_simulations: int
    n_overflowed: int
    design: Design
    extremes: np.ndarray
    emulator: Emulator
    layout: _Layout
    discrepancy: float
    excess: np.ndarray  # for each summary, a variance that set it aside
    temperature: float
    null: np.ndarray
    starts: np.ndarray
    derivation: _Derivation

    def adapted(self) -> Trained:
        none = np.zeros(N_INPUTS, np.float32)
        return _Adapted(
            *self[:6],
            layout=Layout(*self.layout, np.diag(none)),
            switches=Switches(none, none),
            temperature=self.temperature,
            null=self.null,
            farthest=self.null[:, 0].max(),
            starts=as_states(self.starts, np.linspace(-1.7, 1.7, len(self.starts))),
            derivation=Derivation(*self.derivation[:5]),
            stored=self,
        )


@dataclasses.dataclass(frozen=True)
class _Adapted(Trained):
    stored: Stored

    @property
    def likelihood(self) -> Likelihood:
        used = self.emulator.informative
        plain = self.emulator.covariance_of(used) + np.diag(self.stored.excess[used])
        widened = plain + self.stored.discrepancy**2 * (plain + np.diag(np.diag(plain))) / 2
        found = likelihood_of(self.emulator, self.layout, used, widened)
        return found._replace(misfit=0 * found.misfit).at(self.temperature)

    def derived(
        self, rng: np.random.Generator, states: np.ndarray, summaries: np.ndarray
    ) -> dict[str, np.ndarray]:
        found = super().derived(rng, states, summaries)
        if self.stored.derivation.has_ceiling:
            steepening = 1 / persistence.walk_msd(1, found["persistence_time"])
            found["persistence_time"] = persistence.persistence_time(
                steepening, self.derivation.horizon
            )
        return found

    def _distance(self, best: np.ndarray, goal: np.ndarray, sizes: np.ndarray) -> float:
        widened = self.stored.discrepancy > 0
        return float(optima(self.likelihood, best, goal)[1][0] if widened else sizes[0])
