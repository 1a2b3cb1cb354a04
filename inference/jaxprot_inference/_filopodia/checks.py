"""Does the model describe the filopodia by themselves?"""

import dataclasses

import numpy as np
import scipy.special

from jaxprot._plumbing import POOLED, Lives, death_rate, survival
from jaxprot_inference._filopodia import microscope
from jaxprot_inference._filopodia.lifetimes import FINEST, redrawn
from jaxprot_inference._filopodia.observed import Measurements
from jaxprot_inference._filopodia.records import LifetimeCheck, SummaryCheck, SurvivalCurve
from jaxprot_inference._filopodia.search import FilopodiaSearch
from jaxprot_inference._filopodia.summaries import ASPECTS, GIVEN, counts_in
from jaxprot_inference._models.model import Values
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._tuning import TUNING

_REPEATS, _CURVES, _AGES = 999, 100, 60
_DRAWS, _CELLS = 64, 32
# An aspect is named if one of its summaries misses by so many standard errors.
_FAR = 3.0


def check_lifetimes(
    rng: np.random.Generator, data: Measurements, posterior: Values, time: float
) -> LifetimeCheck:
    """Against one rate for all, and against the fit. `time` is a frame in the user's units."""
    lives, rate = data.lives, death_rate(data.lives)
    as_one = lives._replace(cell=np.full(len(lives.cell), POOLED))
    rows = rng.integers(len(posterior["death_rate"]), size=_REPEATS)
    draws = list(zip(posterior["death_rate"][rows], posterior["rate_variation"][rows], strict=True))
    plain = [redrawn(rng, as_one, rate, 0.0) for _ in range(_REPEATS)]
    p_value, falls = _ranked(_ageing(as_one), list(map(_ageing, plain)))
    again = [_ageing(redrawn(rng, lives, *draw, same_cells=True)) for draw in draws]
    model_p_value, _ = _ranked(_ageing(lives), again)

    reached = survival(lives).beyond
    ages = reached[
        np.unique(np.linspace(0, len(reached) - 1, min(_AGES, len(reached))).astype(int))
    ]
    low, high = np.quantile(
        [survival(each, ages).share for each in plain[:_CURVES]], [0.05, 0.95], 0
    )
    picks = as_one if len(data.filming.movies.duration) else lives
    model = np.median([survival(redrawn(rng, picks, *d), ages).share for d in draws[:_CURVES]], 0)
    curves = (
        time * (ages + np.median(lives.shortest)),
        survival(lives, ages).share,
        low,
        high,
        model,
    )
    return LifetimeCheck(
        timed=len(data.given.lifetimes) + len(data.given.histories),
        cut_off=int(np.sum(~lives.died | ~lives.newborn)),
        mean=time / rate,
        one_rate=p_value > TUNING.check_level,
        p_value=p_value,
        old_ones_last=falls,
        passed=model_p_value > TUNING.check_level,
        model_p_value=model_p_value,
        cells_known=bool(np.all(lives.cell != POOLED)),
        survival=SurvivalCurve(*(each.tolist() for each in curves)),
    )


def _ageing(lives: Lives) -> float:
    """The score for odds of dying in a frame that are a power of age, given each cell's own odds.

    It sets the log ages at death against those of all the frames at risk, however coarse they are.
    """
    lives = lives.some(lives.newborn)
    intervals, filming = np.unique(lives.interval, return_inverse=True)
    cells = (lives.cell - POOLED) * len(intervals) + filming
    frame = np.maximum(lives.interval, FINEST * lives.beyond.sum() / (len(cells) + 1) + 1e-300)
    survived = np.rint(lives.beyond / frame)
    at_risk = survived + lives.died
    chances = np.bincount(cells, lives.died) / np.maximum(np.bincount(cells, at_risk), 1)
    log_ages = scipy.special.gammaln(at_risk + 0.5) - scipy.special.gammaln(0.5)
    score = lives.died @ np.log(survived + 0.5) - chances[cells] @ log_ages
    return float(score / (lives.died.sum() + 1))


def _ranked(value: float, null: list[float]) -> tuple[float, bool]:
    """The two-sided p-value, and whether the value is low."""
    below, above = ((1 + np.sum(sign * np.subtract(null, value) >= 0)) for sign in (-1, 1))
    return min(1.0, 2 * float(min(below, above)) / (1 + len(null))), bool(below < above)


def check_summaries(
    rng: np.random.Generator, search: FilopodiaSearch, states: np.ndarray
) -> SummaryCheck:
    """At a draw from the posterior, the data miss as a simulation does at its own parameters.

    So the data's misses are ranked among the last round's (Johnson 2007).
    """
    likelihood, own = dataclasses.replace(search, discrepancy=0.0).summaries, search.own
    assert likelihood is not None
    assert own is not None
    assert search.learned is not None
    emulator, draws = search.learned, rng.choice(states, 8 * _DRAWS)[:, : len(search.model.free)]
    misses = search.goal[: len(search.names)] - emulator.predict(search.layout.inputs(draws))
    theirs = own.summaries - emulator.predict(own.inputs)
    sizes, null = (
        np.sum((padded(each, 0) @ likelihood.blends) ** 2 / likelihood.sampling, axis=1)
        for each in (misses, theirs)
    )
    p_value = float((1 + np.mean(np.sum(null >= sizes[:, None], axis=1))) / (1 + len(null)))
    scores = abs(np.median(misses, axis=0)) / emulator.errors * ~np.isin(search.names, GIVEN)
    worst = [
        search.names[at] for at in np.argsort(-scores) if scores[at] >= min(_FAR, scores.max())
    ]
    failed = list(dict.fromkeys(ASPECTS[name.split()[0].rstrip(",")] for name in worst))

    data, passed = search.data, p_value > TUNING.check_level
    seen = counts_in(data)
    made = microscope.snapshots(rng, search.model, draws[:_DRAWS], data, _CELLS)
    made = made[np.isfinite(made)].astype(int)
    most = int(seen.max()) + 3
    shares = (
        (np.bincount(each, minlength=most)[:most] / max(len(each), 1)).tolist()
        for each in (seen, made)
    )
    return SummaryCheck(passed, p_value, [] if passed else failed, search.discrepancy, *shares)
