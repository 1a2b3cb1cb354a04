"""From posterior draws to an estimate of each parameter, and to what the data say about it."""

import dataclasses
from typing import Any

import numpy as np
import scipy.special

from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._models.parameter import QUANTITIES, Scales

N_DRAWS = 4000
# An interval that holds more than this share of the prior has learned little.
_MOST_PRIOR_MASS = 0.55
_WIDEST_RATIO, _WIDEST_RATIO_AT_EDGE = 10.0, 3.0
# The outer twentieth of the prior, and the posterior mass there that reaches or presses on it.
_EDGE, _REACHES, _PRESSES = 0.05, 0.06, 0.25


@dataclasses.dataclass(frozen=True)
class Estimate:
    """One parameter's posterior, in the units of the tracks.

    Attributes:
        median: the posterior median.
        low, high: the ends of the central 90% interval.
        unit: the unit of all three.
        identified: whether the data, rather than the prior, set the interval.
        note: what the data say about the parameter, in words.
    """

    median: float
    low: float
    high: float
    unit: str
    identified: bool
    note: str


def prior_draws(prior: Prior) -> np.ndarray:
    """Latents from the prior; always the same ones, since they only serve as a yardstick."""
    rng, kept = np.random.default_rng(0), np.empty((0, len(prior.names)))
    while len(kept) < N_DRAWS:
        draws = rng.standard_normal((N_DRAWS, len(prior.names)))
        kept = np.vstack([kept, draws[prior.allows(draws)]])
    return kept[:N_DRAWS]


def samples(prior: Prior, scales: Scales, latents: np.ndarray) -> dict[str, np.ndarray]:
    """The free parameters in the user's units."""
    values = prior.values(latents)
    return scales.to_user({name: values[name] for name in QUANTITIES if name in prior.names})


def estimates(
    prior: Prior, scales: Scales, latents: np.ndarray, outside: bool
) -> tuple[dict[str, Estimate], list[str]]:
    """Each free parameter's estimate, and warnings about the edges of the prior."""
    yardstick = np.sort(prior_draws(prior), axis=0)
    found, warnings = {}, []
    for name, values in samples(prior, scales, latents).items():
        # Judged by the latent, so that α is not taken as known merely because γ is.
        column = prior.names.index(name)
        places = np.searchsorted(yardstick[:, column], latents[:, column]) / N_DRAWS
        low, median, high = map(float, np.quantile(values, [0.05, 0.5, 0.95]))
        levels = scipy.special.ndtr(latents[:, column])
        at_edge = {"lower": np.mean(levels < _EDGE), "upper": np.mean(levels > 1 - _EDGE)}
        if outside:
            note = "not determined: the data are unlike anything the model produced"
        else:
            note = _judge(name, places, high / max(low, 1e-300), at_edge)
        found[name] = Estimate(median, low, high, scales.unit(name), note == "determined", note)
        warnings += [
            f"{name} presses on the {side} edge of its prior, so its interval may be cut short. "
            "Give it a wider prior."
            for side, mass in at_edge.items()
            if mass > _PRESSES and not _is_natural_limit(name, side, prior.quantiles[column])
        ]
    if np.mean(prior.crowding(latents) > 0.75) > _PRESSES:
        warnings.append(
            "The posterior presses on the edge of the prior at which cells are most crowded with "
            "filopodia. Give creation_rate a prior of your own, or free carrying_capacity."
        )
    return found, warnings


def _judge(name: str, places: np.ndarray, ratio: float, at_edge: dict[str, Any]) -> str:
    if np.ptp(np.quantile(places, [0.05, 0.95])) > _MOST_PRIOR_MASS:
        return "not determined: the interval is mostly the prior's"
    if QUANTITIES[name].compared_by_ratio:
        if ratio > _WIDEST_RATIO_AT_EDGE and at_edge["lower"] > _REACHES:
            return "not determined: the data give an upper bound only"
        if ratio > _WIDEST_RATIO_AT_EDGE and at_edge["upper"] > _REACHES:
            return "not determined: the data give a lower bound only"
        if ratio > _WIDEST_RATIO:
            return "not determined: the interval spans more than a factor of 10"
    return "determined"


def _is_natural_limit(name: str, side: str, quantiles: np.ndarray) -> bool:
    """Whether nothing that data could show lies beyond this edge of the prior."""
    if side == "upper":
        return name == "mu" and quantiles[-1] > 0.999
    return bool(quantiles[0] < (0.004 if name == "noise" else 1e-4 * quantiles[-1] + 1e-5)) and (
        name in ("mu", "noise", "speed_variation", "reproduction_rate")
    )
