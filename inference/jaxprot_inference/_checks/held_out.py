"""The fitted model against persistent random walks, scored on cells they were not tuned to.

The cells are split in two at random. Each model is tuned to the checks of one half, simulated, and
compared with the other half in that half's standard errors; then the halves change places.
One split can put the few fast cells on one side, so a score is the median of several splits'.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.path_model import FromPaths
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.budget import afford, cheaper, for_each_dish
from jaxprot_inference._posterior.closing_in import after_round, through
from jaxprot_inference._posterior.inclusion import switches_of
from jaxprot_inference._posterior.likelihood import likelihood_of
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.resampling import with_bootstrap_errors
from jaxprot_inference._summaries.statistics import CHECKED, CHECKS, FAMILY, resolution
from jaxprot_inference._summaries.summarise import summarise_simulated
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with
from jaxprot_inference._tuning import TUNING, Plan

# Under their keys in a summary. The fitted model is the first, or else the last.
MODELS = {
    "filopodia": "filopodial model",
    "random_walk": "persistent random walk",
    "varied_random_walk": "persistent random walk, cells differing in speed",
    "extended_random_walk": "that walk, with the fitted model's additions",
    "anisotropic_walk": "anisotropic walk after Wu et al. (2014), with any such additions",
    "own_model": "your model",
}
FEWEST_CELLS = 20
_REPEATS, _BUDGET = 24, 0.5e9
# A model gets one more round for each so many parameters.
_FOR_A_ROUND = 9


class HeldOut(NamedTuple):
    """Arrays over the models, each split's two halves and the summaries; NaN where not scored."""

    predictions: np.ndarray  # (models, halves, summaries)
    misses: np.ndarray  # likewise, in standard errors
    models: list[str] | None = None  # the first three of MODELS unless it says

    @property
    def keys(self) -> list[str]:
        return self.models or list(MODELS)[:3]

    def scores(self) -> dict[str, dict[str, float]]:
        """Each model's root mean square miss in the median split, over all checks and for each."""
        families = FAMILY[: self.misses.shape[2]]
        groups = {"all": [one for each in CHECKS.values() for one in each]} | CHECKS
        return {
            model: {
                name: score(miss[:, np.isin(families, group)]) for name, group in groups.items()
            }
            for model, miss in zip(self.keys, self.misses, strict=True)
        }

    def margins(self) -> dict[str, "Margin"]:
        """How much worse than the fitted model each walk scores."""
        ours, *rivals = map(by_split, self.misses)
        return {
            model: Margin(float(np.mean(each - ours)), float(np.std(each - ours, ddof=1)))
            for model, each in zip(self.keys[1:], rivals, strict=True)
        }

    @property
    def favours_the_model(self) -> bool:
        return all(margin.clear and margin.mean > 0 for margin in self.margins().values())


class Margin(NamedTuple):
    """The mean and standard deviation over the splits. These share cells, so neither shrinks."""

    mean: float
    spread: float

    @property
    def clear(self) -> bool:
        return abs(self.mean) > max(2 * self.spread, TUNING.least_margin)


def by_split(misses: np.ndarray) -> np.ndarray:
    return np.sqrt(np.nanmean(misses.reshape(len(misses) // 2, -1) ** 2, axis=1))


def score(misses: np.ndarray) -> float:
    """The median over the splits of the root mean square of misses (halves, summaries)."""
    return float(np.median(by_split(misses)))


def score_held_out(
    rng: np.random.Generator,
    simulator: Simulator,
    observed: Observed,
    fitted: Search,
    additions: list[str],
) -> HeldOut | None:
    """The misses of the fitted model and its rivals; None if too few cells can be held out."""
    design = observed.design
    if len(design.seen) < FEWEST_CELLS:
        return None
    summaries, errors = measure_halves(rng, observed)
    scored = CHECKED & np.isfinite(summaries + errors).all(axis=0)
    if not scored[FAMILY == "turns"].all():
        return None
    # The walks feel no cue, so they are given all the cells' common motion as a drift.
    theirs = design if design.cue is None else observed.with_cue(None).with_tracker().design

    key = "own_model" if isinstance(fitted.model, FromPaths) else "filopodia"
    searches = {key: dataclasses.replace(fitted.alone(), checks_only=True)}
    searches |= _rivals(theirs, fitted.goal[: FAMILY.size], additions)

    def tuned(rng: np.random.Generator, search: Search) -> np.ndarray:
        own, more = simulator.apart(rng), int(search.n_active) // _FOR_A_ROUND
        if search.last is None:
            (search,) = through(rng, own, [search], TUNING.schedule[: 2 + more])
        plans = [for_each_dish(each, 1, own.effort, search.size) for each in TUNING.contest_rounds]
        return _tuned(rng, own, search, plans[: 1 + more], scored, summaries, errors)

    predictions = np.array(in_parallel_with(rng, tuned, list(searches.values()), LARGE_AT_ONCE))
    misses = held_out_misses(predictions, summaries, errors)
    misses[:, :, ~scored | np.isnan(misses).any(axis=(0, 1))] = np.nan
    return HeldOut(predictions, misses, list(searches)) if np.isfinite(misses).any() else None


def measure_halves(rng: np.random.Generator, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """Summaries and their errors, in two rows for each random split of the cells."""
    n_cells = len(observed.design.seen)
    splits = [np.array_split(rng.permutation(n_cells), 2) for _ in range(TUNING.contest_splits)]
    halves = [half for split in splits for half in split]
    summaries, errors = with_bootstrap_errors(rng, observed, halves)
    return summaries, np.hypot(errors, resolution(observed.design.n_steps))


def held_out_misses(predicted: np.ndarray, summaries: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How far what was predicted from each half lies from its other half, in standard errors."""
    other = np.arange(len(summaries)) ^ 1
    return (predicted - summaries[other]) / errors[other]


def _rivals(design: Design, goal: np.ndarray, additions: list[str]) -> dict[str, Search]:
    added = list(dict.fromkeys(["speed_variation", *additions]))
    walks = {
        "random_walk": RandomWalk(),
        "varied_random_walk": RandomWalk(added[:1]),
        "extended_random_walk": RandomWalk(added),
        "anisotropic_walk": RandomWalk(
            [name for name in added if name != "anisotropy"], anisotropic=True
        ),
    }
    if len(added) == 1 and design.stage is None and design.search_radius is None:
        del walks["extended_random_walk"]
    # The two plain walks are the usual ones, with the usual camera.
    usual = dict.fromkeys(list(walks)[:2], Design(design.seen, design.grid))
    return {
        key: Search(walk, usual.get(key, design), goal, switches_of(walk), checks_only=True)
        for key, walk in walks.items()
    }


def _tuned(
    rng: np.random.Generator,
    simulator: Simulator,
    search: Search,
    plans: list[Plan],
    scored: np.ndarray,
    summaries: np.ndarray,
    errors: np.ndarray,
) -> np.ndarray:
    """The mean summaries of a model tuned to each half, by the same rounds for every model."""
    n_halves, n_cells = len(summaries), (len(search.design.seen) + 1) // 2
    search = dataclasses.replace(search, design=search.design.subset(n_cells))
    model, states = search.model, search.particles

    def draws_for_halves(temperature: float) -> np.ndarray:
        """States (draws, chains, N_INPUTS), whose chains take the halves in turn."""
        used = search.emulator.among(scored)
        covariance = np.diag(np.mean(errors[:, np.flatnonzero(used)] ** 2, axis=0))
        likelihood = likelihood_of(search.emulator, search.layout, used, covariance)
        chains = Chains(rng, model, likelihood, search.switches, states, search.goal)
        chains.heat(temperature)
        chains.warm_up(8)
        chains.aim_at(summaries)
        chains.warm_up(12, one_goal=False)
        return chains.draws(12, 1).astype(float)

    for plan in plans:
        draws = draws_for_halves(3 * TUNING.contest_temperature)
        states, latents = draws[-1], np.concatenate(draws)[:, : len(model.free)]
        affordable = afford(plan, model, latents[: plan.n_sets], search.design)[1]
        # Short tracks are mostly burn-in, and far smaller sets would only blunt the emulator.
        if 4 * affordable.n_steps >= min(plan.n_steps, search.latest.n_steps):
            (search,) = after_round(rng, simulator, [search], plan, [latents])
    draws = draws_for_halves(TUNING.contest_temperature)[::2, :, : len(model.free)]
    own = [np.concatenate(draws[:, half::n_halves]) for half in range(n_halves)]
    every = np.concatenate([one[cheaper(rng, model, one, search.design, _REPEATS)] for one in own])
    affordable_cells = _BUDGET * simulator.effort / model.total_cost(every, search.design)
    design = search.design.subset(
        int(np.clip(affordable_cells, search.latest.n_cells // 2 + 1, 2 * search.latest.n_cells))
    )
    repeats = summarise_simulated(rng, model, every, design.shortened(2 * search.latest.n_steps))[
        :, : FAMILY.size
    ]
    surprises = (repeats - search.expected(every)[:, : FAMILY.size])[:, scored]
    surprises /= errors.mean(axis=0)[scored]
    sets = (each.reshape(n_halves, _REPEATS, -1) for each in (repeats, surprises))
    return np.where(scored, mean_of_the_foreseen(*sets), np.nan)


def mean_of_the_foreseen(repeats: np.ndarray, surprises: np.ndarray) -> np.ndarray:
    """The mean of that half of the repeats (halves, repeats, summaries) that was least surprising.

    Tuning goes by the emulator, so a draw at which that errs was not tuned at all. Where it is
    right the surprises are sampling errors of either sign, and the mean stays where it was.
    """
    sizes = np.ma.masked_invalid(surprises**2).mean(axis=2).filled(np.inf)
    rows = np.argsort(sizes, axis=1)[:, : repeats.shape[1] // 2, None]
    return np.ma.masked_invalid(np.take_along_axis(repeats, rows, 1)).mean(axis=1).filled(np.nan)
