"""Markov chains on the emulator, side by side. They tune their steps from one another.

On an accelerator their states stay there, and the host waits only for the draws that it asks for.
"""

import functools
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
import scipy.special

from jaxprot._plumbing import default_platform
from jaxprot_inference._batches import room_for
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior import between_moves
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._posterior.measured import Measured, NoTracks
from jaxprot_inference._posterior.moves import Density, Moved, compiled_moves
from jaxprot_inference._threads import in_parallel
from jaxprot_inference._tuning import TUNING

# A CPU moves many chains in blocks of this size, which compiles once; an accelerator in one block.
_BLOCK, _FEWEST_ON_AN_ACCELERATOR = 64, 256
_FIRST_STEP = np.float32(0.15)
_FEWEST_THAT_COUNT = 20
_NO, _ALL = np.float32(0), np.float32(1)


class Chains:
    """Each has a state, as in likelihood.py, and a goal: its own, or the same for all.

    Any `measured` filopodia add their likelihood. Spare chains, never shown, fill the last block.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        model: Model,
        likelihood: Likelihood | NoTracks,
        switches: Switches,
        states: np.ndarray,
        goals: np.ndarray,
        measured: Measured | None = None,
    ) -> None:
        self.rng, self.model, self._on_cpu = rng, model, default_platform() == "cpu"
        self._width, self._narrow = len(likelihood.blends), lambda goals: goals
        if isinstance(likelihood, Likelihood):
            likelihood, self._narrow = likelihood.narrowed()
        no_goal = np.zeros(len(likelihood.blends), np.float32)
        of_filopodia = measured and measured.likelihood
        density = Density(likelihood, switches, no_goal, _NO, _ALL, of_filopodia)
        self._density: Density = jax.device_put(density)
        self._measured_goals: np.ndarray | None = None
        self._step: Any = _FIRST_STEP
        self._begin_at(states)
        self.aim_at(goals, measured and measured.goal)
        self.scale_by(states)

    @property
    def states(self) -> np.ndarray:
        """Where they are now."""
        return jax.device_get(self._states)[: self._n]

    def _begin_at(self, states: np.ndarray) -> None:
        n = self._n = len(states)
        self._size = TUNING.n_chains if n < _BLOCK else _BLOCK
        if n > TUNING.n_chains and not self._on_cpu:
            self._size = room_for(n, _FEWEST_ON_AN_ACCELERATOR)
        self._states: Any = self._for_each(states, N_INPUTS)

    def _for_each(self, rows: np.ndarray, width: int) -> np.ndarray:
        return as_rows(as_rows(rows, width, self._n), width, self._n + -self._n % self._size)

    def aim_at(self, goals: np.ndarray, measured: np.ndarray | None = None) -> None:
        """The chains take these rows of summaries in turn, and any of the filopodia's goals."""
        self._given = self._for_each(goals, self._width)
        self._goals = self._narrow(self._given)
        if measured is not None:
            self._measured_goals = self._for_each(measured, measured.shape[-1])

    def hold_as_prior(self, power: float) -> None:
        """From now on the prior holds the likelihood of the first chain's goal, to this power."""
        self._density = self._density._replace(
            earlier_goal=self._goals[0],
            earlier_power=_ALL * power,
            earlier_measured=self._measured_of(0),
        )

    def _measured_of(self, rows: Any) -> np.ndarray | None:
        return None if self._measured_goals is None else self._measured_goals[rows]

    def heat(self, temperature: float, odds_too: bool = False) -> None:
        """Flatten the likelihood, and perhaps the prior's odds, so that every addition is tried."""
        measured = self._density.measured
        self._density = self._density._replace(
            measured=measured and measured._replace(temperature=np.float32(temperature)),
            likelihood=self._density.likelihood.at(temperature=temperature),
            odds_power=np.float32(1 / temperature if odds_too else 1),
        )

    def keep(self, n: int) -> None:
        """Go on with only so many of the chains."""
        rows = self.rng.permutation(self._n)[:n]
        self._begin_at(self.states[rows])
        self.aim_at(self._given[rows], self._measured_of(rows))

    def scale_by(self, states: np.ndarray) -> None:
        """Shape the steps like these draws."""
        rows = as_rows(states, N_INPUTS, len(states))
        self._colouring: Any = between_moves.colouring_for(rows, len(self.model.free))

    def run(self, n_draws: int, n_moves: int, restarts: Any = None) -> Moved:
        """Draws that are so many moves apart, with the axes (draws, chains).

        `restarts` are some states, and whether each chain goes back to its own before each draw.
        """
        return self._on_host(self._run(n_draws, n_moves, restarts))

    def _on_host(self, draws: list[Moved]) -> Moved:
        return jax.tree.map(lambda *each: np.stack(each)[:, : self._n], *jax.device_get(draws))

    def _run(self, n_draws: int, n_moves: int, restarts: Any = None) -> list[Moved]:
        move = functools.partial(
            compiled_moves(self._on_cpu), self._density, self._colouring, self._step
        )
        firsts = range(0, len(self._goals), self._size)
        seeds = self.rng.integers(2**32, size=(len(firsts), n_draws, 2), dtype=np.uint32)
        if restarts is not None:
            homes = self._for_each(restarts[0], N_INPUTS)
            again = self._for_each(restarts[1].T, n_draws)

        def of_block(number: int) -> list[Moved]:
            rows, draws = slice(firsts[number], firsts[number] + self._size), []
            states = self._states[rows] if self._on_cpu else self._states
            goals = jax.device_put((self._goals[rows], self._measured_of(rows)))
            for count, seed in enumerate(seeds[number]):
                if restarts is not None:
                    states = between_moves.restarted(states, homes[rows], again[rows, count] > 0)
                found = move(np.int32(n_moves), states, *goals, seed)
                found = jax.device_get(found) if self._on_cpu else found
                draws.append(between_moves.within_the_prior(self.model, states, found))
                states = draws[-1].states
            return draws

        draws, *others = in_parallel(of_block, range(len(firsts)))
        if others:
            draws = jax.tree.map(lambda *each: np.concatenate(each), draws, *others)
        self._states = draws[-1].states
        return draws

    def warm_up(self, n_rounds: int, n_moves: int = 2, one_goal: bool = True) -> Moved:
        """Tune the step and, if all chains have one goal, its shape. This stays on the device."""
        for _ in range(n_rounds):
            before, (found,) = self._states, self._run(1, n_moves)
            self._step = between_moves.tuned_step(self._step, found.acceptance)
            if one_goal:
                self._colouring = between_moves.colouring_between(
                    before, found.states, len(self.model.free)
                )
        return found

    def cool(self, temperatures: Iterable[float]) -> None:
        """Sequential Monte Carlo for one goal: at each temperature, resample and then move."""
        last, warmer = None, 0.0
        for temperature in temperatures:
            if last is not None:
                places = even_places(self.rng, len(self._goals)).astype(np.float32)
                sharper = np.float32(warmer / temperature - 1)
                self._states = between_moves.resampled(last, sharper, places)
            self.heat(warmer := temperature)
            last = self.warm_up(2 if last else 4)

    def flattened(self, coldest: float, hottest: float, n_sets: int) -> np.ndarray:
        """Latents to choose so many sets from; the flattest is `hottest` times the `coldest`.

        An emulator is too sure at first, and cannot learn its mistake where nothing is simulated.
        So half come from a flattened posterior, and the rest from ever flatter ones.
        """
        n, found = max(3, round(1.25 * n_sets / self._n)), []
        for temperature in coldest * np.append(np.ones(n + 2), np.geomspace(2, hottest, n)):
            self.heat(temperature, odds_too=True)
            found.append(self.warm_up(1))
        states = np.concatenate(self._on_host(found[2:]).states, dtype=float)
        return states[:, : len(self.model.free)]

    def draws(self, n_draws: int, n_moves: int) -> np.ndarray:
        """States (draws, chains, N_INPUTS), so many moves apart."""
        return self.run(n_draws, n_moves).states

    def independent(self, n: int) -> np.ndarray:
        """So many states, far enough apart in their chains to be nearly independent."""
        self.warm_up(8)
        self.keep(max(n, TUNING.n_chains))
        self.warm_up(12, one_goal=self._n >= _BLOCK)
        draws = np.concatenate(self.draws(8 * -(-n // self._n), 4)[7::8])
        return self.rng.permutation(draws)[:n].astype(float)


def steady_weights(log_weights: np.ndarray) -> np.ndarray:
    """Weights that add up to 1. If only a few draws count, their spread would be mere luck."""
    for power in 0.7 ** np.arange(40):
        weights = scipy.special.softmax(power * log_weights)
        if 1 / np.sum(weights**2) >= _FEWEST_THAT_COUNT:
            break
    return weights


def even_places(rng: np.random.Generator, n: int) -> np.ndarray:
    """So many uniform numbers, which are evenly spaced but in random order."""
    return (rng.permutation(n) + rng.uniform()) / n


def resampled(rng: np.random.Generator, weights: np.ndarray, n: int) -> np.ndarray:
    """So many rows, in proportion to weights that add up to 1, and with the fewest repeats."""
    return between_moves.rows_at(even_places(rng, n), weights)
