"""Simulating a round of data sets, or recalling it if the fit has been here before."""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._summaries.statistics import resolution
from jaxprot_inference._summaries.summarise import N_GROUPS, simulated_with_errors
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with


class Round(NamedTuple):
    """The data sets of one dish that were finished."""

    latents: np.ndarray  # (sets, free parameters)
    summaries: np.ndarray  # (sets, summaries), blurred so that no finer difference is learned
    unblurred: np.ndarray  # as the data's are
    deviations: np.ndarray  # each set's own sampling errors, if they were asked for
    n_cells: int
    n_steps: int
    finished: np.ndarray  # which of the sets that were ordered these are

    def within(self, design: Design) -> Design:
        """The part of the dish's design that these sets have."""
        return design.subset(self.n_cells).shortened(self.n_steps)


class Simulator:
    """Runs rounds in turn. Each has its own random numbers, so a resumed fit ends as any other.

    Args:
        done: the rounds of an earlier try, which is added to.
        keep: is called with `done` after each new round.
        label: begins each line of progress; None shows none.
    """

    def __init__(
        self,
        seed: list[int],
        effort: float,
        done: list[list[Round]] | None = None,
        keep: Callable[[list[list[Round]]], None] = lambda _: None,
        label: str | None = None,
    ) -> None:
        self.effort, self.done, self.n_rounds = effort, list(done or ()), 0
        self._seed, self._keep, self._label = seed, keep, label

    def stage(self, title: str) -> contextlib.AbstractContextManager[Callable[[float], None]]:
        """A line of progress, if any is shown."""
        return stage(f"{self._label}{title}", self._label is not None)

    def run(
        self,
        model: Model,
        orders: Sequence[tuple[np.ndarray, Design]],
        title: str,
        with_errors: bool = False,
    ) -> list[Round]:
        """One round: for each dish, data sets with its latents and its design."""
        self.n_rounds += 1
        if self.n_rounds > len(self.done):
            rng = np.random.default_rng([*self._seed, self.n_rounds])
            with self.stage(f"round {self.n_rounds}: {title}") as advance:

                def share(done: float) -> None:
                    advance(done / len(orders))

                def dish(rng: np.random.Generator, order: tuple[np.ndarray, Design]) -> Round:
                    return _simulate(rng, model, *order, with_errors, share, alone=len(orders) == 1)

                self.done.append(in_parallel_with(rng, dish, orders, LARGE_AT_ONCE))
            self._keep(self.done)
        return self.done[self.n_rounds - 1]

    def apart(self, rng: np.random.Generator) -> "Simulator":
        """One for another thread, whose rounds are neither kept nor shown."""
        return Simulator(rng.integers(2**32, size=2).tolist(), self.effort)

    @property
    def so_far(self) -> list[Round]:
        """All that the rounds up to now have given."""
        return [one for each in self.done[: self.n_rounds] for one in each]


def _simulate(
    rng: np.random.Generator,
    model: Model,
    latents: np.ndarray,
    design: Design,
    with_errors: bool,
    progress: Callable[[float], None],
    alone: bool,
) -> Round:
    groups = N_GROUPS if with_errors else 0
    summaries, deviations = simulated_with_errors(
        rng, model, latents, design, progress, groups, alone
    )
    ok = finished(summaries, model)
    blurred = rng.normal(summaries[ok], resolution(design.n_steps))
    kept = (a.astype(np.float32) for a in (latents[ok], blurred, summaries[ok], deviations[ok]))
    return Round._make([*kept, len(design.seen), design.n_steps, ok])


def finished(summaries: np.ndarray, model: Model) -> np.ndarray:
    """Which simulations were; raise if too few."""
    ok = np.isfinite(summaries[:, 0])
    if ok.mean() < 0.6:
        raise ValueError(f"In {np.sum(~ok)} of {len(ok)} simulations {model.trouble}")
    return ok
