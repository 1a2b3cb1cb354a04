"""Each dish's posterior, and how much of its width is the luck of which cells were filmed."""

from typing import NamedTuple

import jax
import numpy as np
import scipy.special

from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import Estimate, derived_estimates, estimates, samples
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._posterior.emulator import N_INPUTS, N_OUTPUTS
from jaxprot_inference._posterior.surface import Surface, as_rows
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.summarise import summarise_observed

N_DRAWS = 2048
_GROUPS, _NUDGE = 32, 0.2


class Reading(NamedTuple):
    """What one dish says of one quantity, or of its logarithm if it is compared by ratio."""

    value: float
    chance: float  # the variance that other cells of the same dish would give the value
    doubt: float = 0.0  # the rest of its variance, which more dishes would not lessen
    n_cells: int = 0  # if `chance` is to be pooled with that of the condition's other dishes
    counts: bool = True  # if not, `chance` is vast


class DishPosterior(NamedTuple):
    estimates: dict[str, Estimate]  # the derived quantities, and then the parameters
    draws: dict[str, np.ndarray]  # on the scale of the readings
    readings: dict[str, Reading]
    predicted: np.ndarray  # (draws, summaries)


def dish_posterior(
    rng: np.random.Generator, model: Filopodia, trained: Trained, observed: Observed, outside: bool
) -> DishPosterior:
    """Each group of cells is left out in turn, and the draws are reweighted to match."""
    scales, ((goal,), (deviations,)) = observed.scales, summarise_observed(observed, _GROUPS)
    latents, seed = trained.sample(rng, model, goal, N_DRAWS), rng.integers(2**63)
    parameters, rows = samples(model, scales, latents), as_rows(latents, N_INPUTS, N_DRAWS)

    def derived(summaries: np.ndarray) -> dict[str, np.ndarray]:
        same = np.random.default_rng(seed)
        return scales.to_user(DERIVED, trained.derived(same, latents, summaries))

    def log_weights(summaries: np.ndarray) -> np.ndarray:
        return np.asarray(_log_likelihood(surface, rows, as_rows(summaries, N_OUTPUTS, 1)), float)

    surface, own = trained.surface, derived(goal)
    draws, before, shifts = _on_scale(own | parameters), log_weights(goal), []
    for nudged in goal + _NUDGE * deviations:
        weights, moved = scipy.special.softmax(log_weights(nudged) - before), derived(nudged)
        shifts.append([weights @ each for each in _on_scale(moved | parameters).values()])
    values = np.array([each.mean() for each in draws.values()])
    variances = [each.var() for each in draws.values()]
    chances = np.minimum(np.sum((shifts - values) ** 2, axis=0) / _NUDGE**2, variances)
    found = estimates(model, scales, latents, outside)[0]
    predicted = np.full((100, len(goal)), np.nan)
    predicted[:, trained.usable[: len(goal)]] = trained.emulator.predict(
        trained.layout.inputs(latents[:100])
    )
    return DishPosterior(
        derived_estimates(scales, own, trained.derivation.horizon, found, outside) | found,
        draws,
        {
            name: Reading(value, chance, variance - chance, len(observed.positions))
            for name, value, chance, variance in zip(draws, values, chances, variances, strict=True)
        },
        predicted,
    )


_log_likelihood = jax.jit(Surface.log_likelihood)


def _on_scale(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Logarithms where ratios are compared, with the far tails drawn in to steady the means."""
    scaled = {
        name: np.log(np.maximum(each, 1e-300)) if QUANTITIES[name].compared_by_ratio else each
        for name, each in draws.items()
    }
    return {name: each.clip(*np.quantile(each, [0.01, 0.99])) for name, each in scaled.items()}
