"""Markov chains on the emulator, side by side. They tune their steps from one another."""

from collections.abc import Iterable

import jax
import numpy as np
import scipy.special

from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood, as_rows
from jaxprot_inference._posterior.measured import Measured, NoTracks
from jaxprot_inference._posterior.moves import Density, Moved, moved
from jaxprot_inference._threads import in_parallel
from jaxprot_inference._tuning import TUNING

# Many chains are moved in blocks of this size, which compiles once.
_BLOCK = 64
_FIRST_STEP, _LONGEST_STEP = 0.15, 0.45
_FEW_DRAWS, _LEAST_VARIANCE = 20, 1e-3
_FEWEST_THAT_COUNT = 20
_NO, _ALL = np.float32(0), np.float32(1)


class Chains:
    """Each has a state, as in likelihood.py, and a goal: its own, or the same for all.

    Any `measured` filopodia add their likelihood.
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
        self.rng, self.model, self.states = rng, model, as_rows(states, N_INPUTS, len(states))
        no_goal = np.zeros(len(likelihood.blends), np.float32)
        of_filopodia = measured and measured.likelihood
        self._density = Density(likelihood, switches, no_goal, _NO, _ALL, of_filopodia)
        self._measured_goals: np.ndarray | None = None
        self.aim_at(goals, measured and measured.goal)
        self.step, self._last = _FIRST_STEP, self.states
        self.scale_by(self.states)

    def aim_at(self, goals: np.ndarray, measured: np.ndarray | None = None) -> None:
        """The chains take these rows of summaries in turn, and any of the filopodia's goals."""
        self._goals = as_rows(goals, len(self._density.earlier_goal), len(self.states))
        if measured is not None:
            self._measured_goals = as_rows(measured, measured.shape[-1], len(self.states))

    def hold_as_prior(self, power: float) -> None:
        """From now on the prior holds the likelihood of the first chain's goal, to this power."""
        self._density = self._density._replace(
            earlier_goal=self._goals[0],
            earlier_power=_ALL * power,
            earlier_measured=self._measured_of(0),
        )

    def _measured_of(self, rows: np.ndarray | int) -> np.ndarray | None:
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
        rows = self.rng.permutation(len(self.states))[:n]
        self.states, self._goals = self.states[rows], self._goals[rows]
        self._measured_goals = self._measured_of(rows)

    def scale_by(self, states: np.ndarray) -> None:
        """Shape the steps like these draws. An addition's spread is that of those that have it."""
        n_free = len(self.model.free)
        own = states.reshape(-1, N_INPUTS)[:, :n_free].astype(float)
        on = own > OFF
        counts = on.sum(axis=0)
        away = on * (own - np.sum(on * own, axis=0) / np.maximum(counts, 1))
        # An addition that few draws have gets short steps; switching it on anew moves it further.
        away /= np.sqrt(counts + _FEW_DRAWS)
        floor = np.diag(_LEAST_VARIANCE / (counts + 1))
        variances, axes = np.linalg.eigh(away.T @ away + floor)
        self._colouring = np.zeros((N_INPUTS, N_INPUTS), np.float32)
        self._colouring[:n_free, :n_free] = axes * np.sqrt(variances) @ axes.T

    def move(self, n_moves: int, tune: bool = False) -> Moved:
        """A chain that ends where the prior allows nothing goes back to where it was."""
        n = len(self.states)
        size = TUNING.n_chains if n < _BLOCK else _BLOCK
        blocks = np.resize(np.arange(n), (-(-n // size), size))
        settings = self._density, self._colouring, np.float32(self.step), np.int32(n_moves)

        def run(task: tuple[np.ndarray, np.ndarray]) -> Moved:
            rows, seed = task
            goals = self._goals[rows], self._measured_of(rows)
            return jax.device_get(moved(*settings, self.states[rows], *goals, seed))

        seeds = self.rng.integers(2**32, size=(len(blocks), 2), dtype=np.uint32)
        parts = in_parallel(run, zip(blocks, seeds, strict=True))
        found = Moved(*(np.concatenate(each)[:n] for each in zip(*parts, strict=True)))
        allowed = self.model.allows(found.states[:, : len(self.model.free)].astype(float))
        self._last, self.states = self.states, np.where(allowed[:, None], found.states, self.states)
        if tune:
            change = np.exp(1.5 * (found.acceptance.mean() - TUNING.acceptance))
            self.step = min(self.step * change, _LONGEST_STEP)
        return found._replace(
            states=self.states, log_likelihoods=np.where(allowed, found.log_likelihoods, -np.inf)
        )

    def warm_up(self, n_rounds: int, n_moves: int = 2, one_goal: bool = True) -> Moved:
        """Tune the step and, if all chains have one goal, its shape."""
        for _ in range(n_rounds):
            found = self.move(n_moves, tune=True)
            if one_goal:
                self.scale_by(np.stack([self._last, self.states]))
        return found

    def cool(self, temperatures: Iterable[float]) -> None:
        """Sequential Monte Carlo for one goal: at each temperature, resample and then move."""
        last = None
        for temperature in temperatures:
            if last is not None:
                sharper = self._density.likelihood.temperature / temperature - 1
                weights = scipy.special.softmax(np.nan_to_num(sharper * last.log_likelihoods))
                self.states = self.states[resampled(self.rng, weights, len(weights))]
            self.heat(temperature)
            last = self.warm_up(2 if last else 4)

    def flattened(self, coldest: float, hottest: float, n_sets: int) -> np.ndarray:
        """Latents to choose so many sets from; the flattest is `hottest` times the `coldest`.

        An emulator is too sure at first, and cannot learn its mistake where nothing is simulated.
        So half come from a flattened posterior, and the rest from ever flatter ones.
        """
        n, states = max(3, round(1.25 * n_sets / TUNING.n_particles)), []
        for temperature in coldest * np.append(np.ones(n + 2), np.geomspace(2, hottest, n)):
            self.heat(temperature, odds_too=True)
            states.append(self.warm_up(1).states)
        return np.concatenate(states[2:], dtype=float)[:, : len(self.model.free)]

    def draws(self, n_draws: int, n_moves: int) -> np.ndarray:
        """States (draws, chains, N_INPUTS), so many moves apart."""
        return np.stack([self.move(n_moves).states for _ in range(n_draws)])

    def independent(self, n: int) -> np.ndarray:
        """So many states, far enough apart in their chains to be nearly independent."""
        self.warm_up(20)
        draws = np.concatenate(self.draws(8 * -(-n // len(self.states)), 4)[7::8])
        return self.rng.permutation(draws)[:n].astype(float)


def steady_weights(log_weights: np.ndarray) -> np.ndarray:
    """Weights that add up to 1. If only a few draws count, their spread would be mere luck."""
    for power in 0.7 ** np.arange(40):
        weights = scipy.special.softmax(power * log_weights)
        if 1 / np.sum(weights**2) >= _FEWEST_THAT_COUNT:
            break
    return weights


def resampled(rng: np.random.Generator, weights: np.ndarray, n: int) -> np.ndarray:
    """So many rows, in proportion to weights that add up to 1, and with the fewest repeats."""
    rows = np.searchsorted(np.cumsum(weights), (np.arange(n) + rng.uniform()) / n)
    return rng.permutation(rows.clip(max=len(weights) - 1))
