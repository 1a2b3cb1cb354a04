"""From posterior draws to an estimate of each parameter, and to what the data say about it."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy.special

from jaxprot_inference._checks.derived import DERIVED, LEAST_SLOPE
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.model import Model
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._models.scales import Scales

N_DRAWS = 4000
# An interval that holds more than this share of the prior has learned little.
_MOST_PRIOR_MASS = 0.55
_WIDEST_RATIO, _WIDEST_RATIO_AT_EDGE = 10.0, 3.0
# The outer twentieth of the prior, and the posterior mass there that reaches or presses on it.
_EDGE, _REACHES, _PRESSES = 0.05, 0.06, 0.25
_WIDEST_DERIVED, _WIDEST_SHARE = 4, 0.4
# Beyond so many horizons a walk keeps most of its course through all that the tracks show, and
# below this share of a frame it keeps next to none from one step to the next.
_LONGEST_PERSISTENCE, _SHORTEST_PERSISTENCE = 2.0, 0.25
_DETERMINED = "determined"
_LOWER_BOUND, _UPPER_BOUND = "a lower bound only", "an upper bound only"
_OUTSIDE = "not determined: the data are unlike anything the model produced"


@dataclasses.dataclass(frozen=True)
class Estimate:
    """One parameter's posterior, in the units of the tracks.

    Attributes:
        median: the posterior median.
        low: the lower end of the central 90% interval.
        high: the upper end.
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


@functools.lru_cache(maxsize=4)
def prior_draws(model: Model) -> np.ndarray:
    """Latents from the prior; always the same ones, since they only serve as a yardstick."""
    rng, kept = np.random.default_rng(0), np.empty((0, len(model.free)))
    while len(kept) < N_DRAWS:
        draws = rng.standard_normal((N_DRAWS, len(model.free)))
        kept = np.vstack([kept, draws[model.allows(draws)]])
    return kept[:N_DRAWS]


def samples(model: Model, scales: Scales, latents: np.ndarray) -> dict[str, np.ndarray]:
    """The free parameters in the user's units."""
    values = model.values(latents)
    free = {name: values[name] for name in model.parameters if name in model.free}
    return scales.to_user(model.parameters, free)


def estimates(
    model: Model, scales: Scales, latents: np.ndarray, outside: bool
) -> tuple[dict[str, Estimate], list[str]]:
    """Each free parameter's estimate, and warnings about the edges of the prior."""
    found, warnings = {}, []
    for name, values in samples(model, scales, latents).items():
        parameter = model.parameters[name]
        note = _OUTSIDE if outside else _judge(model, latents, name)
        found[name] = _estimate(values, scales.unit(parameter), note)
        # An addition's time or size is often beyond what tracks can show, and matters little then.
        minor = name in ADDED and name not in ADDITIONS
        warnings += [
            f"{name} presses on the {side} edge of its prior, so its interval may be cut short. "
            "Give it a wider prior."
            for side, mass in _at_edges(latents[:, model.free.index(name)]).items()
            if mass > _PRESSES
            and not minor
            and not _is_natural_limit(parameter, side, *model.prior_ends(name))
        ]
    return found, warnings + model.cautions(latents)


def derived_estimates(
    scales: Scales,
    draws: dict[str, np.ndarray],
    horizon: int,
    parameters: dict[str, Estimate],
    outside: bool,
) -> dict[str, Estimate]:
    """`draws` are in the user's units, and were measured over `horizon` frames."""
    found, bounds = {}, _bounds(draws, scales.time, horizon * scales.time)
    for name, values in draws.items():
        low, high = np.quantile(values, [0.05, 0.95])
        if outside:
            note = _OUTSIDE
        elif name in bounds:
            note = bounds[name]
        elif name == "mean_filopodia" and not getattr(
            parameters.get("creation_rate"), "identified", True
        ):
            note = "not determined: it rests on creation_rate"
        elif DERIVED[name].compared_by_ratio:
            wide = high > _WIDEST_DERIVED * low
            note = (
                f"not determined: the interval spans more than a factor of {_WIDEST_DERIVED}"
                if wide
                else _DETERMINED
            )
        else:
            note = (
                "not determined: the interval is too wide"
                if high - low > _WIDEST_SHARE
                else _DETERMINED
            )
        found[name] = _estimate(values, scales.unit(DERIVED[name]), note)
    return found


def _bounds(draws: dict[str, np.ndarray], interval: float, duration: float) -> dict[str, str]:
    """Notes for the quantities that reach beyond what tracks filmed like this can show."""
    notes = {}
    low, high = np.quantile(draws["persistence_time"], [0.05, 0.95])
    too_long = high > _LONGEST_PERSISTENCE * duration
    too_brief = low < _SHORTEST_PERSISTENCE * interval
    if too_long and not too_brief:
        notes["persistence_time"] = f"not determined: tracks this short give {_LOWER_BOUND}"
    if too_brief and not too_long:
        notes["persistence_time"] = f"not determined: frames this far apart give {_UPPER_BOUND}"
    slopes = 4 * draws["diffusivity"] * duration / (draws["displacement"] ** 2 + 1e-300)
    if np.quantile(slopes, 0.05) < 2 * LEAST_SLOPE:
        notes["diffusivity"] = f"not determined: cells that hardly spread give {_UPPER_BOUND}"
    return notes


def bound_of(estimate: Estimate) -> str | None:
    """All that may be quoted of an estimate that is only a bound."""
    if estimate.note.endswith(_LOWER_BOUND):
        return f"at least {float(f'{estimate.low:.3g}'):g}"
    if estimate.note.endswith(_UPPER_BOUND):
        return f"at most {float(f'{estimate.high:.3g}'):g}"
    return None


def is_determined(model: Model, latents: np.ndarray, name: str) -> bool:
    return _judge(model, latents, name) == _DETERMINED


def _estimate(values: np.ndarray, unit: str, note: str) -> Estimate:
    low, median, high = map(float, np.quantile(values, [0.05, 0.5, 0.95]))
    return Estimate(median, low, high, unit, note == _DETERMINED, note)


def _at_edges(latent: np.ndarray) -> dict[str, Any]:
    levels = scipy.special.ndtr(latent)
    return {"lower": np.mean(levels < _EDGE), "upper": np.mean(levels > 1 - _EDGE)}


def _judge(model: Model, latents: np.ndarray, name: str) -> str:
    """Judged by the latent too, so that α is not taken as known merely because γ is."""
    parameter, column = model.parameters[name], model.free.index(name)
    places = np.searchsorted(np.sort(prior_draws(model)[:, column]), latents[:, column]) / N_DRAWS
    low, high = np.quantile(model.values(latents)[name], [0.05, 0.95])
    ratio, at_edge = high / max(low, 1e-300), _at_edges(latents[:, column])
    if np.ptp(np.quantile(places, [0.05, 0.95])) > _MOST_PRIOR_MASS:
        return "not determined: the interval is mostly the prior's"
    if parameter.compared_by_ratio:
        wide = ratio > _WIDEST_RATIO_AT_EDGE
    else:
        wide = high - low > _WIDEST_SHARE * np.ptp(model.prior_ends(name))
    if wide and at_edge["lower"] > _REACHES:
        return f"not determined: the data give {_UPPER_BOUND}"
    if wide and at_edge["upper"] > _REACHES:
        return f"not determined: the data give {_LOWER_BOUND}"
    if parameter.compared_by_ratio and ratio > _WIDEST_RATIO:
        return "not determined: the interval spans more than a factor of 10"
    return _DETERMINED


def _is_natural_limit(parameter: Parameter, side: str, least: float, greatest: float) -> bool:
    """Whether nothing that data could show lies beyond this edge of the prior."""
    if side == "upper":
        return greatest > 0.999 * parameter.ceiling
    # A table of quantiles stops just short of 0.
    nearly_zero = 1e-4 * greatest + 1e-5
    return parameter.negligible is not None and least < (parameter.negligible or nearly_zero)
