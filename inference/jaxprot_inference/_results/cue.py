"""Whether cells follow a cue, and that in plain words."""

import math

import numpy as np
import scipy.stats

from jaxprot.tracks import statistics
from jaxprot_inference._results.records import Cue, Interval
from jaxprot_inference._summaries.observed import Observed

_LEVEL = 0.01
_NINETY = float(scipy.stats.norm.isf(0.05))


def interval_of(draws: np.ndarray) -> Interval:
    return Interval(*np.quantile(draws, [0.5, 0.05, 0.95]).tolist())


def interval_around(value: float, error: float) -> Interval:
    return Interval(value, value - _NINETY * error, value + _NINETY * error)


def taxis_of(observed: Observed) -> statistics.Taxis:
    cue = observed.design.cue
    return statistics.taxis(observed.tracks, cue and round(math.degrees(cue), 9))


def cue_of(
    dishes: list[Observed],
    fitted: bool,
    strengths: np.ndarray,
    indices: tuple[Interval, Interval],
    p_value: float,
    level: float,
) -> Cue:
    """`p_value` is two-sided, for a forward index of 0 along a direction that was given."""
    ways, strength = [taxis_of(dish) for dish in dishes], interval_of(strengths)
    if fitted:
        # The direction was chosen to suit the data, which is a second degree of freedom.
        p_value = float(scipy.stats.chi2.sf(scipy.stats.chi2.isf(p_value, 1), 2))
        strength = strength._replace(low=min(strength.low, 0.0)) if p_value > level else strength
    centres = [[each.value for each in way.centre_of_mass] for way in ways]
    return Cue(
        strength=strength,
        angle_degrees=ways[0].cue_degrees,
        detected=p_value <= level,
        fitted=fitted,
        forward_index=indices[0],
        sideways_index=indices[1],
        centre_of_mass=np.mean(centres, axis=0).tolist(),
        rayleigh_p_value=None if ways[1:] else ways[0].rayleigh_p_value,
        marked=bool(np.mean([dish.n_markers > 0 for dish in dishes]) > 0.5),
    )


def cue_of_one_dish(observed: Observed, fitted: bool, strengths: np.ndarray) -> Cue:
    way = taxis_of(observed)
    means = way.forward_index.mean, way.sideways_index.mean
    forward, sideways = (interval_around(m.value, np.nan_to_num(m.error, nan=1.0)) for m in means)
    score, n_cells = abs(means[0].value) / (means[0].error + 1e-12), len(way.forward_index.values)
    p_value = float(2 * scipy.stats.t.sf(score, n_cells - 1)) if n_cells > 1 else 1.0
    return cue_of([observed], fitted, strengths, (forward, sideways), p_value, _LEVEL)


def cue_in_words(cue: Cue) -> str:
    index = "forward migration index {:z.2f}, {:z.2f} to {:z.2f}".format(*cue.forward_index)
    if not cue.detected:
        way = "in any direction" if cue.fitted else f"along {cue.angle_degrees:g}°"
        return f"No bias {way} was found ({index})."
    way = "towards" if cue.forward_index.median > 0 else "away from"
    strength = "strength {:z.2f}, {:z.2f} to {:z.2f}".format(*cue.strength)
    return f"The cells move {way} {cue.angle_degrees:.0f}° ({strength}; {index})."


def stage_or_cells(cue: Cue, uncued: list[str]) -> str:
    """For a bias that was found; `uncued` are the conditions of the experiment that show none."""
    if cue.marked:
        return "Immobile objects do not share that motion, so it is not the stage's."
    sentence = "Tracks alone cannot tell a drifting stage from taxis"
    if uncued:
        return (
            f"{sentence}. No such bias was found in {', '.join(uncued)}, which speaks for taxis if "
            "the filming was alike."
        )
    return f"{sentence}: film a control without the cue, or track immobile objects too."
