"""What a fit has learned: enough to give the posterior of other tracks filmed in the same way."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._checks.derivation import Derivation, derive
from jaxprot_inference._checks.tested import Tested, extremes_of, misfits
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import MANY_PARAMETERS, plans_for
from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS, Emulator, Layout, padded
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import CHAINS, sample
from jaxprot_inference._posterior.search import N_CHAINS
from jaxprot_inference._posterior.surface import Surface, as_rows, surface, widened
from jaxprot_inference._summaries.statistics import INFORMATIVE
from jaxprot_inference._threads import in_parallel_with

# Hardly any latent is drawn beyond this.
_FARTHEST = 3.2


class Trained(NamedTuple):
    n_rounds: int
    n_simulations: int  # over all rounds
    n_overflowed: int  # in the last
    design: Design  # of the last round's simulations
    extremes: np.ndarray  # the least and greatest of each summary, over all rounds
    emulator: Emulator
    layout: Layout
    discrepancy: float
    excess: np.ndarray  # as in a search
    temperature: float
    null: np.ndarray  # the held-out simulations' misfit statistics
    starts: np.ndarray  # latents from the posterior of the tracks that were fitted
    derivation: Derivation

    @property
    def usable(self) -> np.ndarray:
        return self.emulator.usable

    @property
    def used(self) -> np.ndarray:
        return self.emulator.usable & padded(INFORMATIVE, False)

    @property
    def covariance(self) -> np.ndarray:
        """Of the summaries that are used, with the model's error."""
        excess = np.diag(self.excess[self.used])
        return widened(self.emulator.covariance_of(self.used) + excess, self.discrepancy)

    @property
    def surface(self) -> Surface:
        return surface(self.emulator, self.layout, self.used, self.covariance, self.temperature)

    def sample(
        self, rng: np.random.Generator, model: Model, summaries: np.ndarray, n: int
    ) -> np.ndarray:
        """Latents from the posterior for one set of summaries."""
        # The fewer the parameters, the sooner a chain forgets where it was.
        n_moves = 16 if len(model.free) < 10 else 40
        draws = sample(rng, self.surface, self.starts, summaries, n_moves, n_moves)
        return allowed(rng, model, draws.reshape(-1, len(model.free)), n)

    def log_likelihood(self, summaries: np.ndarray) -> Callable[[jax.Array], jax.Array]:
        """A JAX function of one row of latents."""
        plain, goal = self.surface, as_rows(summaries, N_OUTPUTS, 1)[0]

        def density(latent: jax.Array) -> jax.Array:
            # The emulator's inputs level off at the ends of the prior.
            beyond = jnp.sum(jax.nn.relu(abs(latent) - _FARTHEST) ** 2)
            return (
                plain.log_likelihood(jnp.pad(latent, (0, N_INPUTS - len(latent))), goal)
                - 20 * beyond
            )

        return density

    def completed(self, latent: jax.Array, given: np.ndarray) -> jax.Array:
        """With the latents that are not given replaced by what the posterior expects of them."""
        if given.all():
            return latent
        centre = self.starts.mean(axis=0)
        slopes = np.linalg.lstsq((self.starts - centre)[:, given], self.starts - centre)[0]
        return jnp.where(given, latent, centre + (latent - centre)[given] @ slopes)

    def derived(
        self, rng: np.random.Generator, latents: np.ndarray, summaries: np.ndarray
    ) -> dict[str, np.ndarray]:
        return self.derivation(rng, self.emulator, self.layout.inputs(latents), summaries)


def allowed(rng: np.random.Generator, model: Model, draws: np.ndarray, n: int) -> np.ndarray:
    """Some of these draws, in random order, that are part of the prior."""
    ok = model.allows(draws)
    return np.resize(rng.permutation(draws[ok] if ok.any() else draws), (n, draws.shape[1]))


def train(
    rng: np.random.Generator,
    model: Filopodia,
    tested: list[Tested],
    simulator: Simulator,
    horizon: int | None = None,
) -> list[Trained]:
    """For each dish. The derived quantities are over `horizon` frames, or what all dishes show."""
    searches, rounds = [each.search for each in tested], simulator.so_far
    # With many parameters the emulator holds only where the search looked, which was widened.
    poor = misfits(tested) or plans_for(model) is MANY_PARAMETERS
    found, expected = np.sum([_slopes(each) for each in tested], axis=0)
    temperature = max(1.0, float(found / expected))
    derivation = derive(rng, model, searches, simulator.effort, horizon)
    extremes = extremes_of(rounds)
    null = np.concatenate([each.null.sizes for each in tested])

    def for_dish(rng: np.random.Generator, dish: Tested) -> Trained:
        search, misfit = dish.search, dish.misfit
        discrepancy = search.discrepancy if poor or misfit.failed else 0.0
        starts = search.chains[: N_CHAINS if len(tested) == 1 else CHAINS]
        final = search.surface(discrepancy, temperature)
        return Trained(
            n_rounds=simulator.n_rounds,
            n_simulations=sum(len(each.latents) + each.n_overflowed for each in rounds),
            n_overflowed=search.latest.n_overflowed,
            design=search.design.subset(search.latest.n_cells),
            extremes=extremes,
            emulator=search.emulator,
            layout=search.layout,
            discrepancy=discrepancy,
            excess=np.zeros(N_OUTPUTS) if search.excess is None else search.excess,
            temperature=temperature,
            null=null,
            starts=sample(rng, final, starts, search.goal, 60, 60)[-1],
            derivation=derivation,
        )

    return in_parallel_with(rng, for_dish, tested)


def _slopes(tested: Tested) -> tuple[float, float]:
    """The variance of the likelihood's slope at the truth, and what its curvature says of that.

    On sets that the emulator has not seen, its errors make the first larger. Dividing the log
    likelihood by their ratio leaves it no more sure than it has a right to be.
    """
    plain = dataclasses.replace(tested.search, excess=None).surface(0.0)
    truths, summaries = tested.truths, tested.held_out
    rows = as_rows(truths, N_INPUTS, len(truths)), as_rows(summaries, N_OUTPUTS, len(truths))
    misses, slopes = map(np.asarray, _misses_and_slopes(plain, *rows))
    weight = plain.weight(np.sum(misses**2, axis=1))
    score, curvature = np.einsum("spi,sp->si", slopes, misses), slopes.transpose(0, 2, 1) @ slopes
    score, curvature = weight[:, None] * score, weight[:, None, None] * curvature
    inverse = np.linalg.inv(curvature + np.eye(N_INPUTS))
    found = np.einsum("si,sij,sj->", score, inverse, score)
    return float(found), float(np.einsum("sij,sji->", inverse, curvature))


@jax.jit
def _misses_and_slopes(
    plain: Surface, truths: jax.Array, goals: jax.Array
) -> tuple[jax.Array, jax.Array]:
    return plain.misses(truths, goals), jax.vmap(jax.jacfwd(plain.misses))(truths, goals)
