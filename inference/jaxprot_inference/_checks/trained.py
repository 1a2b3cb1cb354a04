"""What a fit has learned: enough to give the posterior of other tracks filmed in the same way."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.derivation import Derivation, derive
from jaxprot_inference._checks.estimates import N_DRAWS
from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._checks.long_chains import Drawn, long_chains
from jaxprot_inference._checks.misfit import judge, residuals
from jaxprot_inference._checks.temperature import temperatures_of
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.model import OFF
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE
from jaxprot_inference._posterior.emulator import Emulator, Layout
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood, likelihood_of
from jaxprot_inference._posterior.measured import Measured
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._summaries.summarise import Summaries
from jaxprot_inference._threads import in_parallel_with

# Hardly any latent is drawn beyond this.
FARTHEST = 3.2
# The share of another posterior that must lie where the emulator was trained.
INSIDE = 0.8
# Other tracks are unlike the simulations if they fit this many times worse than any fresh set.
_FAR = 1.5


class Applied(NamedTuple):
    """The posterior of other tracks, and whether an estimator may give it."""

    latents: np.ndarray
    derived: dict[str, np.ndarray]
    horizon: int  # that those are measured over
    failed: list[str]  # the aspects that misfit
    at_edge: bool  # of what it was trained on,
    unlike: bool  # or unlike any of that


@dataclasses.dataclass(frozen=True)
class Trained:
    n_rounds: int
    n_simulations: int  # over all rounds
    n_overflowed: int  # in the last
    design: Design  # of the last round's simulations
    extremes: np.ndarray  # the least and greatest of each summary, over all rounds
    emulator: Emulator
    layout: Layout
    switches: Switches
    discrepancy: float
    temperature: float
    null: np.ndarray  # the fresh sets' misfit statistics
    starts: np.ndarray  # states from the posterior of the fitted tracks
    derivation: Derivation
    cautious_temperature: float | None = None  # for `apply`; older formats have none

    @property
    def usable(self) -> np.ndarray:
        return self.emulator.usable

    @property
    def likelihood(self) -> Likelihood:
        plain = likelihood_of(self.emulator, self.layout)
        return plain.at(discrepancy=self.discrepancy, temperature=self.temperature)

    def chains(
        self,
        rng: np.random.Generator,
        model: WithPrior,
        goal: np.ndarray,
        measured: Measured | None = None,
    ) -> Chains:
        return Chains(rng, model, self.likelihood, self.switches, self.starts, goal, measured)

    def derived(
        self, rng: np.random.Generator, states: np.ndarray, summaries: np.ndarray
    ) -> dict[str, np.ndarray]:
        inputs = self.layout.inputs(states.astype(float))
        free = self.derivation.unbounded(rng, self.emulator, inputs, summaries)
        return self.derivation.bounded(free)

    def draw(
        self,
        rng: np.random.Generator,
        model: WithPrior,
        goal: np.ndarray,
        effort: float,
        measured: Measured | None = None,
    ) -> Drawn:
        chains = self.chains(rng, model, goal, measured)
        return long_chains(chains, lambda states: self.derived(rng, states, goal), effort)

    def apply(self, rng: np.random.Generator, model: WithPrior, own: Summaries) -> Applied:
        """Many short chains, which start close to their posterior and so need little time."""
        chains, goal = self.chains(rng, model, own.values[0]), own.values[0]
        chains.heat(self.cautious_temperature or self.temperature)
        chains.warm_up(10)
        states = np.concatenate(chains.draws(-(-N_DRAWS // len(self.starts)), 1))[:N_DRAWS]
        latents = states[:, : len(model.free)].astype(float)
        last = chains.run(1, 1)
        best = last.states[0, [np.argmax(last.log_likelihoods)], : len(model.free)]
        (sizes,) = residuals(self.emulator, self.layout, best, own).sizes
        misfit = judge(sizes, self.null, goal, self.extremes, self.design)
        inside = np.mean(self.emulator.reach.beyond(self.layout.inputs(latents)) < 0)
        distance = min(sizes[0], optima(self.likelihood, best, goal)[1][0])
        unlike = bool(misfit.outside or distance > _FAR * self.null[:, 0].max())
        derived, horizon = self.derived(rng, latents, goal), self.derivation.horizon
        return Applied(latents, derived, horizon, misfit.failed, bool(inside < INSIDE), unlike)

    def log_likelihood(
        self, model: WithPrior, goal: np.ndarray
    ) -> tuple[set[str], Callable[[Mapping[str, Any]], jax.Array]]:
        """The parameters that may be left out, and a JAX function of the values of the rest."""
        likelihood, goal = self.likelihood, self.likelihood.goals(goal)[0]
        on, starts = np.mean(self.starts > OFF, axis=0) > 0.5, self.starts.clip(-FARTHEST)
        centre, strengths = starts.mean(axis=0), np.isin(model.free, list(ADDITIONS))

        @jax.default_matmul_precision("highest")
        def density(values: Mapping[str, Any]) -> jax.Array:
            latent = model.prior.latents(dict.fromkeys(model.free, 1.0) | dict(values))
            # The emulator's inputs level off at the ends of the prior, but a strength may be 0.
            beyond = jax.nn.relu(jnp.where(strengths, latent, abs(latent)) - FARTHEST)
            given = np.flatnonzero(np.isin(model.free, list(values)))
            # What is left out takes the values that the posterior expects.
            slopes = np.linalg.lstsq((starts - centre)[:, given], starts - centre)[0]
            state = jnp.where(on, centre + (latent[given] - centre[given]) @ slopes, OFF)
            state = state.at[given].set(latent[given])
            return likelihood(state, goal) - 20 * jnp.sum(beyond[given] ** 2)

        return {*ADDED, *OF_THE_MICROSCOPE}, density


def train(
    rng: np.random.Generator,
    model: WithPrior,
    tested: list[Tested],
    simulator: Simulator,
    horizon: int | None = None,
) -> list[Trained]:
    """For each dish. The derived quantities are over `horizon` frames, or what all dishes show."""
    temperature, cautious = temperatures_of(tested)
    derivation = derive(rng, model, [each.search for each in tested], simulator.effort, horizon)

    def for_dish(rng: np.random.Generator, dish: Tested) -> Trained:
        search, chains = dish.search, dish.search.chains(rng, temperature)
        chains.warm_up(10)
        return Trained(
            n_rounds=simulator.n_rounds,
            n_simulations=sum(len(each.finished) for each in simulator.so_far),
            n_overflowed=int(np.sum(~search.latest.finished)),
            design=search.latest.within(search.design),
            extremes=dish.extremes,
            emulator=search.emulator,
            layout=search.layout,
            switches=search.switches,
            discrepancy=search.discrepancy,
            temperature=temperature,
            null=dish.null,
            starts=chains.states,
            derivation=derivation,
            cautious_temperature=cautious,
        )

    return in_parallel_with(rng, for_dish, tested)
