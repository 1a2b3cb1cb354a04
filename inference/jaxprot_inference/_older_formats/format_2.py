"""Estimators of formats 2 and 3: today's emulator, with one model and some summaries set aside."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks import persistence
from jaxprot_inference._checks.derivation import Derivation
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.design import Design
from jaxprot_inference._posterior.emulator import N_INPUTS, Emulator, Layout
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows, likelihood_of


class _Layout(NamedTuple):
    placing: np.ndarray
    others: np.ndarray


class _Derivation(NamedTuple):
    horizon: int
    names: list[str]
    standard: np.ndarray
    coefficients: np.ndarray
    scatter: np.ndarray
    has_ceiling: bool = True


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
            discrepancy=self.discrepancy,
            temperature=self.temperature,
            null=self.null,
            starts=as_rows(self.starts, N_INPUTS, len(self.starts)),
            derivation=Derivation(*self.derivation[:5]),
            stored=self,
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Adapted(Trained):
    stored: Stored

    @property
    def likelihood(self) -> Likelihood:
        used = self.emulator.informative
        plain = self.emulator.covariance_of(used) + np.diag(self.stored.excess[used])
        found = likelihood_of(self.emulator, self.layout, used, plain)
        return found.at(discrepancy=self.discrepancy, temperature=self.temperature)

    def derived(
        self, rng: np.random.Generator, states: np.ndarray, summaries: np.ndarray
    ) -> dict[str, np.ndarray]:
        found = super().derived(rng, states, summaries)
        if self.stored.derivation.has_ceiling:
            times, horizon = found["persistence_time"], self.derivation.horizon
            found["persistence_time"] = without_ceiling(times, horizon)
        return found


def without_ceiling(times: np.ndarray, horizon: int) -> np.ndarray:
    """Format 2 matched the MSD's steepening to that of a walk that is filmed for ever."""
    return persistence.persistence_time(1 / persistence.walk_msd(1, times), horizon)
