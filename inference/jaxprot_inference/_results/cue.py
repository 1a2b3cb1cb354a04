"""Whether cells follow a cue, and that in plain words."""

import math

import numpy as np
import scipy.stats

from jaxprot.tracks import statistics
from jaxprot_inference._results.phrases import in_a_row
from jaxprot_inference._results.records import Cue, Interval
from jaxprot_inference._summaries.observed import Observed

_LEVEL = 0.01
_NINETY = float(scipy.stats.norm.isf(0.05))


def interval_of(draws: np.ndarray) -> Interval:
    return Interval(*np.quantile(draws, [0.5, 0.05, 0.95]).tolist())


def interval_around(value: float, error: float) -> Interval:
    return Interval(value, value - _NINETY * error, value + _NINETY * error)


def taxis_of(observed: Observed, towards: tuple[float, float] | None = None) -> statistics.Taxis:
    cue = observed.design.cue
    return statistics.taxis(observed.tracks, cue and round(math.degrees(cue), 9), towards=towards)


def cue_of(
    dishes: list[Observed],
    fitted: bool,
    indices: tuple[Interval, Interval],
    p_value: float,
    level: float,
    towards: tuple[float, float] | None = None,
) -> Cue:
    """`p_value` is two-sided, for a forward index of 0 along a direction that was given."""
    ways = [taxis_of(dish, towards) for dish in dishes]
    if fitted:
        # The direction was chosen to suit the data, which is a second degree of freedom.
        p_value = float(scipy.stats.chi2.sf(scipy.stats.chi2.isf(p_value, 1), 2))
    centres = np.nan_to_num([[each.value for each in way.centre_of_mass] for way in ways])
    return Cue(
        strength=None,
        angle_degrees=ways[0].cue_degrees,
        detected=p_value <= level,
        fitted=fitted,
        forward_index=indices[0],
        sideways_index=indices[1],
        centre_of_mass=np.mean(centres, axis=0).tolist(),
        rayleigh_p_value=None if ways[1:] else ways[0].rayleigh_p_value,
        marked=bool(np.mean([dish.n_markers > 0 for dish in dishes]) > 0.5),
        towards_a_point=towards is not None or None,
    )


def with_strength(cue: Cue, draws: np.ndarray) -> Cue:
    """Along a direction that was fitted to cells with no bias, it is above 0 by chance."""
    strength = interval_of(draws)
    if cue.fitted and not cue.detected:
        strength = strength._replace(low=min(strength.low, 0.0))
    return cue._replace(strength=strength)


def cue_of_one_dish(observed: Observed, fitted: bool, strengths: np.ndarray) -> Cue:
    way = taxis_of(observed)
    means = way.forward_index.mean, way.sideways_index.mean
    forward, sideways = (interval_around(m.value, np.nan_to_num(m.error, nan=1.0)) for m in means)
    score, n_cells = abs(means[0].value) / (means[0].error + 1e-12), len(way.forward_index.values)
    p_value = float(2 * scipy.stats.t.sf(score, n_cells - 1)) if n_cells > 1 else 1.0
    return with_strength(
        cue_of([observed], fitted, (forward, sideways), p_value, _LEVEL), strengths
    )


def cue_in_words(cue: Cue) -> str:
    index = "forward migration index {:z.2f}, {:z.2f} to {:z.2f}".format(*cue.forward_index)
    aim = "the point" if cue.towards_a_point else f"{cue.angle_degrees:.0f}°"
    if not cue.detected:
        return (
            f"No bias {'in any direction' if cue.fitted else f'towards {aim}'} was found ({index})."
        )
    way = f"The cells move {'towards' if cue.forward_index.median > 0 else 'away from'} {aim}"
    if cue.strength is None:
        return f"{way} ({index})."
    strength = "{:z.0%} ({:z.0%} to {:z.0%})".format(*cue.strength)
    return f"{way} ({index}). Free of noise, {strength} of their speed is in that direction."


def stage_or_cells(cue: Cue, uncued: list[str]) -> str:
    """For a bias that was found; `uncued` are the conditions of the experiment that show none."""
    if cue.marked:
        return "Immobile objects do not share that motion, so it is not the stage's."
    sentence = "Tracks alone cannot tell a drifting stage from taxis"
    if uncued:
        return (
            f"{sentence}. No such bias was found in {in_a_row(uncued)}, which speaks for taxis if "
            "the filming was alike."
        )
    return f"{sentence}: film a control without the cue, or track immobile objects too."
