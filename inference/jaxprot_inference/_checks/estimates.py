"""From posterior draws to an estimate of each quantity, and to what the data say about it."""

import dataclasses
import functools
from collections.abc import Collection, Mapping

import numpy as np
import scipy.special
import scipy.stats

from jaxprot_inference._checks.derived import DERIVED, LEAST_SLOPE, OF_FILOPODIA_ONLY
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.model import Model
from jaxprot_inference._models.parameter import NOISE, OF_THE_MICROSCOPE
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._tuning import TUNING

N_DRAWS = 4000
DETERMINED, IF_IT_HOLDS = "determined", "if the model holds"
RESTS_ON_PRIOR = "rests on the prior that was given: the tracks add little"
_LOWER_BOUND, _UPPER_BOUND = "a lower bound only", "an upper bound only"
_OUTSIDE = "not determined: the data are unlike anything the model produced"
# What has a meaning whatever moves the cells.
_OF_ANY_MODEL = {*DERIVED, *ADDED, NOISE.name, *OF_THE_MICROSCOPE} - {
    *OF_FILOPODIA_ONLY,
    "polarity",
}
_Edges = dict[tuple[str, int], np.ndarray]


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
    found, edges = {}, _edges_reached(model, latents)
    for name, values in samples(model, scales, latents).items():
        note = _OUTSIDE if outside else _note(model, latents, name, edges)
        found[name] = _estimate(values, scales.unit(model.parameters[name]), note)
    warnings = [
        f"{name} presses on the {'upper' if sign > 0 else 'lower'} edge of its prior, so its "
        "interval may be cut short. Give it a wider prior."
        for (name, sign), levels in edges.items()
        # An addition's time or size is often beyond what tracks can show, and matters little then.
        if _at_edge(levels, sign) > TUNING.presses and (name not in ADDED or name in ADDITIONS)
    ]
    return found, warnings + model.cautions(latents)


def derived_estimates(
    model: Model,
    scales: Scales,
    latents: np.ndarray,
    draws: dict[str, np.ndarray],
    horizon: int,
    outside: bool,
) -> dict[str, Estimate]:
    """`draws` go with the `latents`, are in the user's units, and are over `horizon` frames."""
    bounds, edges = _beyond_the_movie(draws, scales.time, horizon), _edges_reached(model, latents)
    made = _judge(model, latents, "creation_rate") if "creation_rate" in model.free else DETERMINED

    def note(name: str) -> str:
        low, high = np.quantile(draws[name], [0.05, 0.95])
        if bound := bounds.get(name) or _resting_on_edges(draws[name], edges):
            return bound
        if name == "mean_filopodia" and made not in (DETERMINED, RESTS_ON_PRIOR):
            return "not determined: it rests on creation_rate"
        if not DERIVED[name].compared_by_ratio:
            wide = high - low > TUNING.widest_share
            return "not determined: the interval is too wide" if wide else DETERMINED
        return _too_wide(high / max(low, 1e-300), TUNING.widest_derived) or DETERMINED

    return {
        name: _estimate(values, scales.unit(DERIVED[name]), _OUTSIDE if outside else note(name))
        for name, values in draws.items()
    }


def ratio_estimate(draws: np.ndarray, unit: str) -> Estimate:
    """Of something that follows from the parameters alone, and has a wide prior."""
    low, high = np.quantile(draws, [0.05, 0.95])
    note = _too_wide(high / max(low, 1e-300), TUNING.widest_parameter) or DETERMINED
    return _estimate(draws, unit, note)


def conditional(
    found: Mapping[str, Estimate], misfits: bool = False, spared: Collection[str] = ()
) -> dict[str, Estimate]:
    """For tracks that have not been shown to favour the model over a random walk.

    What is `spared` was measured on the filopodia themselves.
    """

    def qualified(estimate: Estimate) -> Estimate:
        if estimate.identified and misfits:
            note = f"not determined: quotable only {IF_IT_HOLDS}, and it misfits"
            return dataclasses.replace(estimate, identified=False, note=note)
        if estimate.identified or bound_of(estimate):
            return dataclasses.replace(estimate, note=f"{estimate.note}, {IF_IT_HOLDS}")
        return estimate

    return {
        name: each if name in _OF_ANY_MODEL or name in spared else qualified(each)
        for name, each in found.items()
    }


def bound_of(estimate: Estimate) -> str | None:
    """All that may be quoted of an estimate that is only a bound."""
    if _LOWER_BOUND in estimate.note:
        return f"at least {float(f'{estimate.low:.3g}'):g}"
    if _UPPER_BOUND in estimate.note:
        return f"at most {float(f'{estimate.high:.3g}'):g}"
    return None


def is_determined(
    model: Model, latents: np.ndarray, name: str, widened: Collection[str] = ()
) -> bool:
    """As `estimates` would say, if the `widened` priors reached as far as the data need."""
    edges = {
        at: levels for at, levels in _edges_reached(model, latents).items() if at[0] not in widened
    }
    return _note(model, latents, name, edges, name in widened) == DETERMINED


def _estimate(values: np.ndarray, unit: str, note: str) -> Estimate:
    low, median, high = map(float, np.quantile(values, [0.05, 0.5, 0.95]))
    return Estimate(median, low, high, unit, note == DETERMINED, note)


def _too_wide(ratio: float, most: float) -> str:
    return f"not determined: the interval spans more than a factor of {most:g}" * bool(ratio > most)


def _note(
    model: Model, latents: np.ndarray, name: str, edges: _Edges, widened: bool = False
) -> str:
    """By the parameter's own prior, and then by the `edges` of the others'."""
    if (note := _judge(model, latents, name, widened)) != DETERMINED:
        return note
    return _resting_on_edges(model.values(latents)[name], edges) or note


def _judge(model: Model, latents: np.ndarray, name: str, widened: bool = False) -> str:
    """Judged by the latent too, so that α is not taken as known merely because γ is."""
    parameter, column = model.parameters[name], model.free.index(name)
    places = np.searchsorted(np.sort(prior_draws(model)[:, column]), latents[:, column]) / N_DRAWS
    low, high = np.quantile(model.values(latents)[name], [0.05, 0.95])
    ratio, levels = high / max(low, 1e-300), scipy.special.ndtr(latents[:, column])
    if parameter.compared_by_ratio:
        wide, vague = ratio > TUNING.widest_at_edge, _too_wide(ratio, TUNING.widest_parameter)
    else:
        wide, vague = high - low > TUNING.widest_share * parameter.width, ""
    if np.ptp(np.quantile(places, [0.05, 0.95])) > TUNING.most_prior_mass:
        known = model.has_users_prior(name) and not vague
        return RESTS_ON_PRIOR if known else "not determined: the interval is mostly the prior's"
    for sign, bound in ((-1, _UPPER_BOUND), (1, _LOWER_BOUND)):
        cut_short = wide or (low == 0 and sign < 0) or not _is_natural_limit(model, name, sign)
        if cut_short and not widened and _at_edge(levels, sign) > TUNING.reaches:
            return f"not determined: the data give {bound}"
    return vague or DETERMINED


def _at_edge(levels: np.ndarray, sign: int) -> float:
    """The posterior's mass in the lowest (-1) or highest (1) twentieth of the prior."""
    return float(np.mean(sign * (levels - 0.5) > 0.45))


def _is_natural_limit(model: Model, name: str, sign: int) -> bool:
    """Whether nothing that data could show lies beyond this edge of the prior."""
    parameter, (least, greatest) = model.parameters[name], model.prior_ends(name)
    if sign > 0:
        return greatest > 0.999 * parameter.ceiling
    # A table of quantiles stops just short of 0.
    nearly_zero = 1e-4 * greatest + 1e-5
    return parameter.negligible is not None and least < (parameter.negligible or nearly_zero)


def _edges_reached(model: Model, latents: np.ndarray) -> _Edges:
    """For each edge that cuts the posterior short, its parameter's draws as shares of the prior."""
    return {
        (name, sign): levels
        for name, levels in zip(model.free, scipy.special.ndtr(latents.T), strict=False)
        for sign in (-1, 1)
        if _at_edge(levels, sign) > TUNING.reaches and not _is_natural_limit(model, name, sign)
    }


def _resting_on_edges(values: np.ndarray, edges: _Edges) -> str:
    """A note, if a somewhat wider prior would move this quantity by a standard deviation."""
    moves = {}
    for (name, sign), levels in edges.items():
        together = scipy.stats.spearmanr(values, levels).statistic if np.ptp(values) else 0
        if abs(together) > max(TUNING.least_correlation, levels.std() / TUNING.beyond_edge):
            moves[name] = sign * together > 0
    if not moves:
        return ""
    rising = set(moves.values())
    way = "no bound" if len(rising) > 1 else _LOWER_BOUND if rising.pop() else _UPPER_BOUND
    return f"not determined: the edge of the prior of {', '.join(moves)} leaves {way}"


def _beyond_the_movie(
    draws: dict[str, np.ndarray], interval: float, horizon: int
) -> dict[str, str]:
    """Notes for the quantities that reach beyond what tracks filmed like this can show."""
    notes, duration = {}, horizon * interval
    low, high = np.quantile(draws["persistence_time"], [0.05, 0.95])
    too_long = high > TUNING.longest_persistence * duration
    too_brief = low < TUNING.shortest_persistence * interval
    if too_long and not too_brief:
        notes["persistence_time"] = f"not determined: tracks this short give {_LOWER_BOUND}"
    if too_brief and not too_long:
        notes["persistence_time"] = f"not determined: frames this far apart give {_UPPER_BOUND}"
    slopes = 4 * draws["diffusivity"] * duration / (draws["displacement"] ** 2 + 1e-300)
    if np.quantile(slopes, 0.05) < 2 * LEAST_SLOPE:
        notes["diffusivity"] = f"not determined: cells that hardly spread give {_UPPER_BOUND}"
    return notes
