"""Can filopodia of this number and lifetime have made these tracks?"""

import numpy as np
import scipy.stats

from jaxprot._plumbing import POOLED, Lives, death_rate
from jaxprot_inference._filopodia import microscope
from jaxprot_inference._filopodia.lifetimes import redrawn, rough_rates
from jaxprot_inference._filopodia.observed import Measurements
from jaxprot_inference._filopodia.records import Agreement, Expected
from jaxprot_inference._filopodia.summaries import counts_in
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._threads import on_devices
from jaxprot_inference._tuning import TUNING

_DRAWS, _BUDGET, _BATCHES = 2000, 0.4e9, 8
_CELLS, _MOST_LIVES = (16, 64), 600
# A followed cell's number is taken to be new after so many lifetimes, and cells' tempos to differ
# as much as the rates of so many lives each would by luck.
_LIFETIMES_A_COUNT, _LIVES_A_CELL = 10, 10
_WORDS = {"lifetime": ("shorter-lived", "longer-lived"), "count": ("fewer", "more numerous")}
# What else both kinds of data may show, as ratios of parameters.
_SHARED = (
    ("", "death_rate", _WORDS["lifetime"]),
    ("creation_rate", "death_rate", _WORDS["count"]),
    ("reproduction_rate", "death_rate", ("less often copied", "more often copied")),
    ("alpha", "friction", ("less steered by motion", "more steered by motion")),
    ("mu", "", ("closer to their parents", "further from their parents")),
    ("polarity", "", ("less bound to a front", "more bound to a front")),
)


def agreement_of(
    rng: np.random.Generator,
    model: Filopodia,
    data: Measurements,
    posterior: np.ndarray,
    time: float,
    effort: float,
    level: float,
) -> Agreement:
    """The same measurement is simulated at draws from the `posterior` of the tracks alone.

    The p-value is the share of those that are less probable than the real one (Box 1980).
    """
    n_draws = int(_DRAWS * np.clip(effort, 0.1, 4) ** 0.5)
    latents = rng.permutation(posterior)[:n_draws, : len(model.free)]
    found = {}
    if len(data.lives.died):
        found["lifetime"] = time * _lifetimes(rng, model, data.lives, latents)
    if len(counts := counts_in(data)):
        typical = [np.log1p(counts).mean()], _log_counts(rng, model, data, latents, effort)
        found["count"] = np.expm1(np.concatenate(typical))
    logs = np.log(np.array(list(found.values())) + 0.02 * np.equal(list(found), "count")[:, None])
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    logs[:, 1:] += rng.normal(0, 0.01, logs[:, 1:].shape)
    # The real one is among the rest, so that all are treated alike.
    densities = scipy.stats.gaussian_kde(logs)(logs)
    p_value = float(np.mean(densities <= densities[0]))
    expected = {
        name: Expected(float(each[0]), *np.nanquantile(each[1:], [0.05, 0.95]).tolist())
        for name, each in found.items()
    }
    clash = _directions(expected, logs) if p_value <= level else []
    return Agreement(p_value, 0.0, clash, expected.get("lifetime"), expected.get("count"))


def _directions(expected: dict[str, Expected], logs: np.ndarray) -> list[str]:
    """Those that are out of their range; if neither is, what is odd about the pair."""
    outside = [
        _WORDS[n][each.measured > each.high]
        for n, each in expected.items()
        if not each.low <= each.measured <= each.high
    ]
    if outside:
        return outside
    pulls = np.linalg.solve(np.atleast_2d(np.cov(logs)), logs[:, 0] - np.median(logs, axis=1))
    return [_WORDS[name][bool(pull > 0)] for name, pull in zip(expected, pulls, strict=True)]


def _lifetimes(
    rng: np.random.Generator, model: Filopodia, lives: Lives, latents: np.ndarray
) -> np.ndarray:
    """The mean that was measured, and then that for each draw."""
    some, values = lives.some(rng.permutation(len(lives.cell))[:_MOST_LIVES]), model.values(latents)
    cells, numbers = np.unique(some.cell, return_counts=True)
    weights = numbers / (1 + (cells != POOLED) * numbers / _LIVES_A_CELL)
    rates = zip(values["death_rate"], values["rate_variation"], strict=True)
    sets = [some, *(redrawn(rng, some, *each) for each in rates)]
    logs = np.log([rough_rates(each)[0] for each in sets]) @ weights / weights.sum()
    return np.exp(logs[0] - logs) / death_rate(lives)


def _log_counts(
    rng: np.random.Generator,
    model: Filopodia,
    data: Measurements,
    latents: np.ndarray,
    effort: float,
) -> np.ndarray:
    """The mean of log(1 + count) for each draw."""
    filming = data.filming
    looks = np.maximum(filming.movies.duration / filming.lifetime / _LIFETIMES_A_COUNT, 1)
    affordable = _BUDGET * effort / model.cost(latents, filming.lasting(np.zeros(1))).sum()
    n_cells = int(min(len(filming.counted) + looks.sum(), np.clip(affordable, *_CELLS)))

    def typical(rng: np.random.Generator, draws: np.ndarray) -> np.ndarray:
        return np.log1p(microscope.snapshots(rng, model, draws, data, n_cells)).mean(axis=1)

    return np.concatenate(on_devices(rng, typical, np.array_split(latents, _BATCHES)))


def with_loss(
    found: Agreement, lost: float, model: Filopodia, tracks: np.ndarray, filopodia: np.ndarray
) -> Agreement:
    """For a clash in anything else, such as the angles. The states are those of each alone."""
    if found.clash or lost <= TUNING.most_lost:
        return found._replace(lost=lost)
    both, shifts = (
        [model.values(each) | {"": np.ones(len(each))} for each in (tracks, filopodia)],
        {},
    )
    for above, below, words in _SHARED:
        theirs, ours = (np.log(each[above] / each[below] + 1e-3) for each in both)
        shift = (ours.mean() - theirs.mean()) / np.sqrt(ours.var() + theirs.var() + 1e-12)
        shifts[words[bool(shift > 0)]] = abs(shift)
    return found._replace(lost=lost, clash=[max(shifts, key=shifts.__getitem__)])
