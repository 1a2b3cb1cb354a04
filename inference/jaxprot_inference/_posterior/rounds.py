"""Training in rounds: each simulates more cells, over less of the prior, than the one before."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks import calibration as _calibration
from jaxprot_inference._checks import misfit as _misfit
from jaxprot_inference._models.filopodia import model as _simulator
from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._posterior import likelihood as _likelihood
from jaxprot_inference._posterior import mixture as _mixture
from jaxprot_inference._posterior import neural_posterior as _posterior
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._posterior.mixture import Mixture
from jaxprot_inference._posterior.neural_posterior import NeuralPosterior
from jaxprot_inference._summaries.observed import Design
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE


class Plan(NamedTuple):
    n_simulations: int
    fewest_simulations: int  # to fall back on before simulating fewer cells
    share_of_cells: float
    steps_wanted: int  # in each simulated set; small data sets use more than that share
    budget: float  # steps of the engine


PLANS = (
    Plan(3000, 3000, 0.03, 500, 0.5e9),
    Plan(2000, 1600, 0.10, 2000, 0.7e9),
    Plan(2000, 1200, 0.35, 7000, 1.0e9),
    Plan(4200, 2600, 1.00, 0, 4.5e9),
)
_HELD_OUT_SHARE = 1 / 6
_FEWEST_SIMULATIONS = 600
_FEWEST_STEPS = 300
# The share of cells' squared net heading that they have in common.
_STRONG_DRIFT = 0.2
# Data with more steps than this get a larger budget, though less than in proportion.
_USUAL_STEPS = 20_000


class Trained(NamedTuple):
    """All that one round learned."""

    n_rounds: int
    n_simulations: int  # over all rounds
    n_overflowed: int  # in this round
    design: Design  # of this round's simulations
    usable: np.ndarray  # which summaries the design has points for
    extremes: np.ndarray  # the least and greatest of each summary, over all rounds
    likelihood: Likelihood
    temperature: float  # of the likelihood
    null: np.ndarray  # misfit statistics of the held-out simulations
    discrepancy: float
    network: NeuralPosterior
    ranks: np.ndarray  # of the held-out simulations' truths in their posteriors

    def posteriors(self, summaries: np.ndarray) -> list[Mixture]:
        """From rows of all the summaries."""
        return self.network(summaries[:, self.usable & INFORMATIVE])

    def sample(
        self, rng: np.random.Generator, prior: Prior, summaries: np.ndarray, n: int
    ) -> np.ndarray:
        """Latents from the posterior for one set of summaries."""
        draws = self.posteriors(summaries[None])[0].sample(rng, 4 * n)
        allowed = prior.allows(draws)
        return np.resize(draws[allowed] if allowed.any() else draws, (n, draws.shape[1]))

    def with_null(self, simulated: np.ndarray) -> "Trained":
        """The same, but judging misfit against these simulations' summaries."""
        _, left = _misfit.residuals(self.likelihood, simulated[:, self.usable])
        return self._replace(null=_misfit.statistics(self.likelihood, FAMILY[self.usable], left))

    def misfit(
        self, summaries: np.ndarray, n_cells: int, left: np.ndarray | None = None
    ) -> _misfit.Misfit:
        """The misfit test of the summaries of this many cells; `left` is any known residual row."""
        if left is None:
            _, left = _misfit.residuals(self.likelihood, summaries[None, self.usable])
        low, high = self.extremes
        beyond = np.maximum(low - summaries, summaries - high).clip(0) / (high - low + 1e-3)
        # Among thousands of cells even a slight drift is far beyond chance, yet misleads little.
        beyond[(FAMILY == "drift") & (summaries**2 < _STRONG_DRIFT * n_cells)] = 0
        overshoot = float(beyond[self.usable].sum())
        return _misfit.judge(self.likelihood, FAMILY[self.usable], self.null, left[0], overshoot)


def resolution(design: Design) -> float:
    """Well under a summary's usual sampling error; finer differences are not trusted."""
    return 0.1 / math.sqrt(max(design.n_steps, 1))


def next_round(
    rng: np.random.Generator,
    prior: Prior,
    design: Design,
    observed: np.ndarray,
    last: Trained | None,
    effort: float,
    progress: Callable[[float], None],
) -> Trained:
    """Simulate where the last round left the posterior, and train on those simulations."""
    if last is None:
        region, n_rounds, n_before = _mixture.whole_prior(len(prior.names)), 0, 0
    else:
        region = _mixture.region_holding(rng, last.posteriors(observed[None])[0])
        n_rounds, n_before = last.n_rounds, last.n_simulations
    plan = scaled(PLANS[n_rounds], effort)
    latents = region.sample_prior(rng, plan.n_simulations, prior.allows)
    latents, design = afford(plan, prior, latents, design)
    summaries = _simulator.simulate_summaries(rng, prior, latents, design, progress)

    n_run, ok = len(latents), finished(summaries)
    usable = np.isfinite(summaries[ok]).all(axis=0) & np.isfinite(observed)
    met = summaries if last is None else np.vstack([summaries, last.extremes])
    extremes = np.stack([np.fmin.reduce(met), np.fmax.reduce(met)])
    latents, summaries = latents[ok], summaries[ok][:, usable]
    summaries += resolution(design) * rng.standard_normal(summaries.shape)
    test, train = np.split(np.arange(len(latents)), [int(_HELD_OUT_SHARE * len(latents))])

    likelihood = _likelihood.train(rng, region, latents[train], summaries[train])
    best, left = _misfit.residuals(likelihood, np.vstack([observed[usable], summaries[test]]))
    null = _misfit.statistics(likelihood, FAMILY[usable], left[1:])
    discrepancy = 0.0
    strained = likelihood.distance(left[0], 0.0) > np.quantile(null[:, 0], 0.9)
    if strained and _misfit.judge(likelihood, FAMILY[usable], null, left[0]).failed:
        discrepancy = _misfit.needed_discrepancy(likelihood, null, observed[usable])

    _, spread = _likelihood.moments(likelihood, latents)

    def with_error(rng: np.random.Generator, rows: np.ndarray) -> np.ndarray:
        error = spread[rows] * likelihood.model_error(rng, len(rows), discrepancy)
        return (summaries[rows] + error)[:, INFORMATIVE[usable]]

    network = _posterior.train(rng, latents[train], lambda rng: with_error(rng, train))
    return Trained(
        n_rounds=n_rounds + 1,
        n_simulations=n_before + n_run,
        n_overflowed=int(np.sum(~ok)),
        design=design,
        usable=usable,
        extremes=extremes,
        likelihood=likelihood,
        temperature=_likelihood.temperature(likelihood, summaries[test], latents[test], best[1:]),
        null=null,
        discrepancy=discrepancy,
        network=network,
        ranks=_calibration.ranks(rng, prior, latents[test], network(with_error(rng, test))),
    )


def finished(summaries: np.ndarray) -> np.ndarray:
    """Which simulations had no cell overflow; raise if too few."""
    ok = np.isfinite(summaries[:, 0])
    if ok.sum() < _FEWEST_SIMULATIONS / 2:
        raise ValueError(
            f"In {np.sum(~ok)} of {len(ok)} simulations a cell grew thousands of filopodia. Lower "
            "creation_rate, reproduction_rate or carrying_capacity in the fixed values and priors."
        )
    return ok


def scaled(plan: Plan, effort: float) -> Plan:
    """The plan for another effort."""
    most, fewest = (max(_FEWEST_SIMULATIONS, round(n * math.sqrt(effort))) for n in plan[:2])
    return plan._replace(n_simulations=most, fewest_simulations=fewest, budget=plan.budget * effort)


def afford(
    plan: Plan, prior: Prior, latents: np.ndarray, design: Design
) -> tuple[np.ndarray, Design]:
    """As many of the planned simulations and cells as the budget pays for."""
    n_cells = len(design.seen)
    budget = plan.budget * np.clip(math.sqrt(design.n_steps / _USUAL_STEPS), 1, 4)
    total = budget / _simulator.steps_per_cell(prior, latents, design).mean()
    share = max(plan.share_of_cells, plan.steps_wanted / design.n_steps)
    wanted = min(math.ceil(share * n_cells), int(total / plan.fewest_simulations))
    subset = design.subset(max(2, math.ceil(_FEWEST_STEPS * n_cells / design.n_steps), wanted))
    return latents[: max(plan.fewest_simulations, int(total / len(subset.seen)))], subset
