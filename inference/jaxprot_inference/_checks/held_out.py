"""The filopodial model against persistent random walks, scored on cells they were not tuned to.

The cells are split in two at random. Each model is tuned to the checks of one half, simulated, and
compared with the other half in that half's standard errors; then the halves change places.
One split can put the few fast cells on one side, so a score is the median of several splits'.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._batches import split
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.model import Model
from jaxprot_inference._models.walks import WALKS
from jaxprot_inference._posterior.likelihood import Likelihood, closest, learn_likelihood, moments
from jaxprot_inference._posterior.mixture import region_around, whole_prior
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import CHECKS, FAMILY, resolution
from jaxprot_inference._summaries.summarise import summarise, summarise_simulated

# The fitted model and then its rivals, under their keys in a summary.
MODELS = {"filopodia": Filopodia.title} | {key: walk.title for key, walk in WALKS.items()}
FEWEST_CELLS = 20
_CHECKED = np.isin(FAMILY, [family for families in CHECKS.values() for family in families])
_SPLITS = 7
_RESAMPLES = 100
_REPEATS = 24
# The steps in each simulated set of a rival, round by round.
_RIVAL_STEPS = (1500, 3000, 10_000)
_RIVAL_SIMULATIONS = 500


class HeldOut(NamedTuple):
    """Arrays over MODELS, each split's two halves and the summaries; NaN where not scored."""

    predictions: np.ndarray  # (models, halves, summaries)
    misses: np.ndarray  # likewise, in standard errors

    def scores(self) -> dict[str, dict[str, float]]:
        """Each model's root mean square miss in the median split, over all checks and for each."""
        groups = {"all": _CHECKED} | {name: np.isin(FAMILY, f) for name, f in CHECKS.items()}
        return {
            model: {name: score(miss[:, group]) for name, group in groups.items()}
            for model, miss in zip(MODELS, self.misses, strict=True)
        }


def score(misses: np.ndarray) -> float:
    """The median over the splits of the root mean square of misses (halves, summaries)."""
    by_split = misses.reshape(len(misses) // 2, -1)
    return float(np.median(np.sqrt(np.nanmean(by_split**2, axis=1))))


def score_held_out(
    rng: np.random.Generator, observed: Observed, model: Model, trained: Trained
) -> HeldOut | None:
    """The misses of the fitted model and its rivals; None if too few cells can be held out."""
    n_cells = len(observed.design.seen)
    if n_cells < FEWEST_CELLS:
        return None
    summaries, errors = measure_halves(rng, observed)
    scored = _CHECKED & trained.usable & np.isfinite(summaries + errors).all(axis=0)
    if not scored[FAMILY == "turns"].all():
        return None
    summaries, errors = np.where(scored, summaries, 0), np.where(scored, errors, 1e6)
    design = observed.design.subset(min(len(trained.design.seen), (n_cells + 1) // 2))

    def tuned(model: Model, likelihood: Likelihood, known: np.ndarray) -> np.ndarray:
        latents = closest(likelihood, summaries[:, known], errors[:, known])
        repeats = summarise_simulated(rng, model, np.repeat(latents, _REPEATS, axis=0), design)
        means = np.ma.masked_invalid(repeats.reshape(len(latents), _REPEATS, -1)).mean(axis=1)
        return np.where(scored, means.filled(np.nan), np.nan)

    predictions = [tuned(model, trained.likelihood, trained.usable)]
    target = summaries.mean(axis=0), errors.mean(axis=0)
    for rival in WALKS.values():
        predictions.append(
            tuned(rival, *_learn_rival(rng, rival, observed.design, scored, *target))
        )
    misses = held_out_misses(np.array(predictions), summaries, errors)
    misses[:, :, np.isnan(misses).any(axis=(0, 1))] = np.nan
    return HeldOut(np.array(predictions), misses) if np.isfinite(misses).any() else None


def measure_halves(rng: np.random.Generator, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """Summaries and their errors, in two rows for each random split of the cells."""
    measured = [
        _with_errors(rng, observed, half)
        for _ in range(_SPLITS)
        for half in np.array_split(rng.permutation(len(observed.design.seen)), 2)
    ]
    summaries, errors = map(np.stack, zip(*measured, strict=True))
    return summaries, errors


def held_out_misses(predicted: np.ndarray, summaries: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How far what was predicted from each half lies from its other half, in standard errors."""
    other = np.arange(len(summaries)) ^ 1
    return (predicted - summaries[other]) / errors[other]


def _with_errors(
    rng: np.random.Generator, observed: Observed, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some cells' summaries, and standard errors from resampling the cells."""
    sets = np.vstack([cells, rng.choice(cells, (_RESAMPLES, len(cells)))])
    summaries = np.concatenate(
        [
            summarise(observed.positions[batch], observed.design.seen[batch])
            for batch in split(sets, len(cells) * observed.design.seen.shape[1])
        ]
    )
    spread = np.ma.masked_invalid(summaries[1:]).std(axis=0).filled(np.nan)
    return summaries[0], np.hypot(spread, resolution(observed.design.n_steps))


def _learn_rival(
    rng: np.random.Generator,
    model: Model,
    design: Design,
    scored: np.ndarray,
    summaries: np.ndarray,
    errors: np.ndarray,
) -> tuple[Likelihood, np.ndarray]:
    """A rival's mean checks as a function of its latents, learned ever closer to the data."""
    region = whole_prior(len(model.free))
    for n_steps in _RIVAL_STEPS:
        subset = design.subset(max(12, n_steps * len(design.seen) // design.n_steps))
        latents = region.sample_prior(rng, 20_000, model.allows)
        simulated = summarise_simulated(rng, model, latents[:_RIVAL_SIMULATIONS], subset)
        known = scored & np.isfinite(simulated).all(axis=0)
        simulated = rng.normal(simulated[:, known], resolution(subset.n_steps))
        likelihood = learn_likelihood(rng, region, latents[:_RIVAL_SIMULATIONS], simulated)
        misses = (moments(likelihood, latents)[0] - summaries[known]) / errors[known]
        best = latents[np.argsort(np.sum(misses**2, axis=1))[:100]]
        region = region_around(rng, best)
    return likelihood, known
