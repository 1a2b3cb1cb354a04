"""The filopodial model against persistent random walks, scored on cells they were not tuned to.

The cells are split in two at random. Each model is tuned to the checks of one half, simulated, and
compared with the other half in that half's standard errors; then the halves change places.
One split can put the few fast cells on one side, so a score is the median of several splits'.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.budget import MANY_PARAMETERS, Plan, afford, cheaper, scaled
from jaxprot_inference._posterior.closing_in import after_round, through, widened_to
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.sampler import sample
from jaxprot_inference._posterior.search import N_CHAINS, Search
from jaxprot_inference._posterior.surface import surface
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.resampling import with_bootstrap_errors
from jaxprot_inference._summaries.statistics import CHECKED, CHECKS, FAMILY, resolution
from jaxprot_inference._summaries.summarise import summarise_simulated
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with

# The fitted model and then its rivals, under their keys in a summary.
MODELS = {
    "filopodia": "filopodial model",
    "random_walk": "persistent random walk",
    "varied_random_walk": "persistent random walk, cells differing in speed",
    "extended_random_walk": "that walk, with the filopodial model's additions",
    "anisotropic_walk": "anisotropic walk (Wu et al. 2014), with any such additions",
}
FEWEST_CELLS = 20
_SPLITS = 7
_REPEATS, _BUDGET = 24, 0.5e9
# Tuning is a little sharper than a half's posterior, whose draws then average out its noise.
_TEMPERATURE = 0.5
_FEW = 6
_SEARCHES = (
    (Plan(600, 600, 1e9), Plan(500, 1500, 1e9, 2)),
    (*MANY_PARAMETERS[:3], Plan(1000, 3000, 0.15e9, 2)),
)
_TUNING = (Plan(500, 4000, 0.15e9),), (Plan(800, 5000, 0.15e9), Plan(800, 8000, 0.25e9))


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
        """How much worse than the filopodial model each walk scores."""
        ours, *rivals = map(by_split, self.misses)
        return {
            model: Margin(float(np.mean(each - ours)), float(np.std(each - ours, ddof=1)))
            for model, each in zip(self.keys[1:], rivals, strict=True)
        }


class Margin(NamedTuple):
    """The mean and standard deviation over the splits. These share cells, so neither shrinks."""

    mean: float
    spread: float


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

    def tuned(rng: np.random.Generator, search: Search) -> np.ndarray:
        return _tuned(rng, simulator.apart(rng), search, scored, summaries, errors)

    def ours(rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"filopodia": tuned(rng, dataclasses.replace(fitted, checks_only=True))}

    def walks(rng: np.random.Generator) -> dict[str, np.ndarray]:
        searches = _rivals(rng, simulator.apart(rng), theirs, fitted.goal, additions)
        found = in_parallel_with(rng, tuned, list(searches.values()), LARGE_AT_ONCE)
        return dict(zip(searches, found, strict=True))

    own, rivals = in_parallel_with(rng, lambda rng, side: side(rng), [ours, walks])
    predictions = np.array(list((own | rivals).values()))
    misses = held_out_misses(predictions, summaries, errors)
    misses[:, :, ~scored | np.isnan(misses).any(axis=(0, 1))] = np.nan
    return HeldOut(predictions, misses, [*own, *rivals]) if np.isfinite(misses).any() else None


def measure_halves(rng: np.random.Generator, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """Summaries and their errors, in two rows for each random split of the cells."""
    n_cells = len(observed.design.seen)
    halves = [half for _ in range(_SPLITS) for half in np.array_split(rng.permutation(n_cells), 2)]
    summaries, errors = with_bootstrap_errors(rng, observed, halves)
    return summaries, np.hypot(errors, resolution(observed.design.n_steps))


def held_out_misses(predicted: np.ndarray, summaries: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How far what was predicted from each half lies from its other half, in standard errors."""
    other = np.arange(len(summaries)) ^ 1
    return (predicted - summaries[other]) / errors[other]


def _rivals(
    rng: np.random.Generator,
    simulator: Simulator,
    design: Design,
    goal: np.ndarray,
    additions: list[str],
) -> dict[str, Search]:
    """Each walk near its best fit to all the cells; a larger one starts from the one before."""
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
    slots = list(dict.fromkeys(name for walk in walks.values() for name in walk.free))
    # The two plain walks are the usual ones, with the usual camera.
    search = Search(
        walks["random_walk"], slots, Design(design.seen, design.grid), goal, checks_only=True
    )
    searches = {}
    for key, walk in walks.items():
        first, *rest = _SEARCHES[len(walk.free) > _FEW]
        # This one differs little from the one before.
        rest = rest[-1:] if key == "anisotropic_walk" else rest
        if key not in ("random_walk", "varied_random_walk") and search.design is not design:
            search = dataclasses.replace(search, design=design, examples=())
        if search.model is walk:
            begun = through(rng, simulator, [search], [first], key)
        else:
            begun = widened_to(rng, simulator, [search], walk, first, key)
        search = searches[key] = through(rng, simulator, begun, rest, key)[0]
    return searches


def _tuned(
    rng: np.random.Generator,
    simulator: Simulator,
    search: Search,
    scored: np.ndarray,
    summaries: np.ndarray,
    errors: np.ndarray,
) -> np.ndarray:
    """The mean summaries of a model tuned to each half, by the same rounds for every model."""
    n_halves, n_cells = len(summaries), (len(search.design.seen) + 1) // 2
    search = dataclasses.replace(search, design=search.design.subset(n_cells))
    halves = np.arange(N_CHAINS) % n_halves

    def draws_for_halves(starts: np.ndarray, temperature: float) -> np.ndarray:
        used = search.emulator.usable & padded(scored, False)
        covariance = np.diag(np.mean(padded(errors)[:, used] ** 2, axis=0))
        heated = surface(search.emulator, search.layout, used, covariance, temperature)
        shape = np.cov(sample(rng, heated, starts, search.goal, 20, 5)[-1].T)
        return sample(rng, heated, starts, summaries[halves], 40, 20, shape)

    starts = search.chains
    for plan in _TUNING[len(search.model.free) > _FEW + 1]:
        draws = draws_for_halves(starts, 3 * _TEMPERATURE)
        plan, starts = scaled(plan, simulator.effort), draws[-1]
        affordable = afford(
            plan, search.model, np.resize(starts, (plan.n_sets, starts.shape[1])), search.design
        )[1]
        # Short tracks are mostly burn-in, and far smaller sets would only blunt the emulator.
        if 4 * affordable.n_steps < min(plan.n_steps, search.latest.n_steps):
            continue
        (search,) = after_round(rng, simulator, [search], plan, [np.concatenate(draws)], "tuning")
    draws = draws_for_halves(starts, _TEMPERATURE)[::5]
    latents = [
        cheaper(
            rng,
            search.model,
            draws[:, halves == half].reshape(-1, starts.shape[1]),
            search.design,
            _REPEATS,
        )
        for half in range(n_halves)
    ]
    every = np.concatenate(latents)
    n_cells = _BUDGET * simulator.effort / search.model.cost(every, search.design).sum()
    design = search.design.subset(
        int(np.clip(n_cells, search.latest.n_cells // 2 + 1, 2 * search.latest.n_cells))
    )
    repeats = summarise_simulated(rng, search.model, every, design)
    means = np.ma.masked_invalid(repeats.reshape(n_halves, _REPEATS, -1)).mean(axis=1)
    return np.where(scored, means.filled(np.nan), np.nan)
