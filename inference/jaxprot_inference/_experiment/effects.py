"""Each condition's effects, and whether chance explains them."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.estimates import N_DRAWS, Estimate
from jaxprot_inference._experiment.hierarchy import Layout
from jaxprot_inference._experiment.pooled import Pooled, Reading, pool, usual_spread
from jaxprot_inference._models.additions import OF_THE_MOVIE
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.quantities import MAIN_QUESTIONS, quantities_with
from jaxprot_inference._results.records import Change
from jaxprot_inference._summaries.measures import MEASURES
from jaxprot_inference._tuning import TUNING

# The level is shared out in proportion to the main questions' weights, so that the many parameters
# that tracks hardly show do not cost those their power. The rest share this weight.
_WEIGHT_OF_THE_REST = 3


class Effects(NamedTuple):
    """Of one of the model's quantities. The first axis is the conditions, the reference first."""

    pooled: Pooled
    values: np.ndarray  # (conditions, N_DRAWS), on the readings' scale and without their doubt
    changes: np.ndarray  # (conditions, N_DRAWS), from the reference
    baselines: np.ndarray  # the place of each condition's reference


class Contrast(NamedTuple):
    """One condition against its reference."""

    changes: dict[str, Change]
    tested: list[str]
    beyond_chance: list[str]


def effects_of(
    rng: np.random.Generator,
    layout: Layout,
    readings: list[dict[str, Reading]],
    scales: Scales,
    times_usual: float = 1.0,
    own: Own | None = None,
) -> dict[str, Effects]:
    """`times_usual` moves the priors on the spreads, to show how much they matter."""
    found, each = {}, np.eye(layout.conditions.shape[1])
    for name in readings[0]:
        usual = times_usual * usual_spread(name, scales, own)
        pooled = pool(name, layout, [dish[name] for dish in readings], usual)
        values, changes = pooled.shown.law(each), pooled.laws(layout.changes)[0]
        found[name] = Effects(
            pooled, values.draws(rng, N_DRAWS), changes.draws(rng, N_DRAWS), layout.baselines
        )
    return found


def changes_in(by_ratio: bool, pooled: Pooled, contrasts: np.ndarray) -> list[Change]:
    """One for each row of weights."""
    shown, tested = pooled.laws(contrasts)
    ends = shown.quantiles([0.5, 0.05, 0.95, 0.025, 0.975]).T
    rows = np.exp(ends.clip(-700, 700)) if by_ratio else ends
    return [
        Change(
            *("ratio" if by_ratio else "difference", median, low, high),
            changed=known and not low <= by_ratio <= high,
            identified=known,
            p_value=p_value if known else None,
            low_95=low_95,
            high_95=high_95,
        )
        for (median, low, high, low_95, high_95), p_value, known in zip(
            rows.tolist(), tested.p_values().tolist(), pooled.shows(contrasts).tolist(), strict=True
        )
    ]


def measured_contrasts(pooled: Mapping[str, Pooled], layout: Layout) -> dict[int, Contrast]:
    """By the place of each compared condition. All that its tracks show is tested, alike."""
    changes = _from_references(pooled, layout, None)
    weights = {at: {n: 1.0 for n, c in own.items() if c.identified} for at, own in changes.items()}
    return _judged(changes, weights)


def modelled_contrasts(
    effects: Mapping[str, Effects],
    layout: Layout,
    estimates: Sequence[Mapping[str, Estimate]],
    adequate: bool,
    users: Own | None = None,
) -> dict[int, Contrast]:
    """Likewise for the model's quantities, given each condition's estimates.

    What the data determine in one of the two is tested, or in both if the model misfits. A change
    in anything else is mostly the prior's, or the model's way of making up for a fault.
    """
    changes = _from_references({name: each.pooled for name, each in effects.items()}, layout, users)
    weights, enough = {}, any if adequate else all
    main = MAIN_QUESTIONS | dict.fromkeys(users.parameters if users else (), 1)
    for place, own in changes.items():
        tested = []
        for name, change in own.items():
            known = [estimates[at][name].identified for at in (layout.baselines[place], place)]
            tests = change.identified and enough(known) and name not in OF_THE_MOVIE
            own[name] = dataclasses.replace(
                change,
                identified=change.identified and all(known),
                p_value=change.p_value if tests else None,
            )
            tested += [name] * tests
        n_rest = sum(name not in main for name in tested)
        shares = {n: main.get(n) or _WEIGHT_OF_THE_REST / n_rest for n in tested}
        weights[place] = {name: share / sum(shares.values()) for name, share in shares.items()}
    return _judged(changes, weights)


def _from_references(
    pooled: Mapping[str, Pooled], layout: Layout, own: Own | None
) -> dict[int, dict[str, Change]]:
    places = np.flatnonzero(layout.changes.any(axis=1)).tolist()
    every = {
        name: changes_in(quantities_with(own)[name].compared_by_ratio, each, layout.changes[places])
        for name, each in pooled.items()
    }
    return {at: {name: each[row] for name, each in every.items()} for row, at in enumerate(places)}


def _judged(
    changes: dict[int, dict[str, Change]], weights: dict[int, dict[str, float]]
) -> dict[int, Contrast]:
    """`weights` are of those that are tested."""
    tests = [(place, name) for place, own in weights.items() for name in own]
    p_values = np.array([changes[place][name].p_value for place, name in tests])
    shares = np.array([weights[place][name] for place, name in tests])
    every = adjusted_p_values(p_values, [name for _, name in tests], shares)
    found = {place: Contrast(dict(own), [*weights[place]], []) for place, own in changes.items()}
    for (place, name), adjusted in zip(tests, every.tolist(), strict=True):
        change = dataclasses.replace(changes[place][name], p_adjusted=adjusted)
        found[place].changes[name] = change
        found[place].beyond_chance.extend([name] * (change.changed and adjusted <= TUNING.level))
    return found


def adjusted_p_values(
    p_values: np.ndarray, names: Sequence[str], weights: np.ndarray
) -> np.ndarray:
    """From tests of these quantities; NaN is one that was not made.

    The measures in the plane, those in 3D, and the model's quantities are adjusted apart. They ask
    much the same questions, and so one's answers do not depend on whether the others were asked.
    """
    families = np.array([2 * (name in MEASURES) + name.endswith("_3d") for name in names])
    found = p_values.copy()
    for own in (np.isfinite(p_values) & (families == one) for one in set(families)):
        found[own] = _holm(p_values[own], weights[own])
    return found


def _holm(p_values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """P-values that allow for all of these tests, by Holm's step-down method with weights."""
    order, adjusted = np.argsort(p_values / weights), np.empty(len(p_values))
    left = np.cumsum(weights[order][::-1])[::-1]
    adjusted[order] = np.maximum.accumulate(p_values[order] / weights[order] * left)
    return np.minimum(adjusted, 1)
