"""How often an experiment would find an effect, if its dishes vary as a pilot's do."""

import math
import numbers
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy.special
import scipy.stats

from jaxprot._plumbing import option
from jaxprot_inference._experiment.hierarchy import GRID, log_prior_of
from jaxprot_inference._experiment.pooled import pool, tail_for
from jaxprot_inference._experiment.questions.stored import stored_layout, stored_readings
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.phrases import change_in_words
from jaxprot_inference._results.quantities import quantities_with
from jaxprot_inference._results.records import ComparisonFindings, Sources
from jaxprot_inference._tuning import TUNING

_TRIALS, _ENOUGH = 4096, 0.8


def power_table(
    findings: ComparisonFindings,
    sources: Sources | None,
    effect: float | str,
    quantity: str,
    days: Sequence[int],
    cells: Sequence[int],
    significance: float,
) -> pd.DataFrame:
    """A row for each number of days, a column for each number of cells, and notes in `attrs`."""
    (readings, usual), layout = stored_readings(sources, quantity), stored_layout(findings)
    by_ratio = quantities_with(findings.own)[quantity].compared_by_ratio
    size = _effect(effect, by_ratio)
    days, cells = _counts("days", days), _counts("cells", cells)
    if not isinstance(significance, numbers.Real) or not 0 < significance < 1:
        raise ValueError(f"{option('significance')} must be a p-value such as 0.05.")
    _, chances, doubts, n_cells, _ = readings[readings[:, 4] > 0].T
    if not n_cells.any() or (quantity in findings.conditions[findings.reference].parameters):
        raise ValueError(
            f"The pilot does not show how {quantity} would vary. That takes a measure, such "
            "as track_speed, and dishes of several cells."
        )
    rng, fitted = np.random.default_rng(0), pool(quantity, layout, readings, usual).tested
    spreads = fitted.spreads.reshape(-1, 2)
    spreads = spreads[rng.choice(len(spreads), _TRIALS, p=fitted.weights.ravel())]
    paired = ((layout.replicates.T @ layout.conditions > 0).sum(axis=1) > 1).any()
    replicated = len(readings) > len(findings.conditions)
    # A pilot without pairs cannot show how much of its variation pairing would take away.
    between = spreads[:, 1] if paired else np.hypot(*spreads.T)
    for_one, unseen = np.mean(chances * n_cells), TUNING.unseen_change**2 * np.mean(doubts)
    shift = math.log(size) if by_ratio else size
    prior = usual, tail_for(quantity)
    table = pd.DataFrame(
        [
            [power(shift, between, for_one / m, unseen, prior, n, significance) for m in cells]
            for n in days
        ],
        pd.Index(days, name="days"),
        pd.Index(cells, name="cells a dish"),
    )
    spread = "{:.0%}" if by_ratio else "{:.2g}"
    low, middle, high = map(spread.format, np.quantile(between, [0.05, 0.5, 0.95]))
    what = change_in_words("ratio" if by_ratio else "difference", size)
    table.attrs["notes"] = [
        _advice(table, f"a {plain_name(quantity)} that is {what}", significance),
        f"This supposes a dish of each of two conditions on every day. Dishes vary by {middle} "
        f"(90% interval {low} to {high}), which more cells do not average away, and cells by "
        f"{spread.format(math.sqrt(for_one))}. The chances allow for that interval.",
        *[
            "The pilot has no replicates, so that variation between dishes is only what is usual "
            "in other experiments."
        ]
        * (not replicated),
        *[
            "The pilot has no paired dishes, so that variation includes the days'. Pairing will "
            "remove some of it, and fewer days may do."
        ]
        * bool(replicated and not paired),
    ]
    return table


def power(
    shift: float,
    between: np.ndarray,
    chance: float,
    unseen: float,
    prior: tuple[float, float],
    n_days: int,
    significance: float,
) -> float:
    """Of the hierarchy's own test, for paired dishes and draws of the spread `between` them.

    That test then rests on the mean of the days' differences and on their sum of squares.
    """
    levels = scipy.stats.qmc.Sobol(2, seed=0).random(len(between))
    true = between**2 + chance
    means = shift + scipy.special.ndtri(levels[:, 0]) * np.sqrt(2 * true / n_days)
    squares = true * scipy.special.chdtri(n_days - 1, levels[:, 1])
    usual, tail = prior
    supposed = (usual * TUNING.spread_of_spreads**GRID) ** 2 + chance
    twice = 2 * log_prior_of(GRID, tail) - (n_days - 1) * np.log(supposed)
    twice = twice - squares[:, None] / supposed
    scores = np.sign(shift) * means[:, None] / np.sqrt(2 * supposed / n_days + unseen)
    tails = np.sum(scipy.special.softmax(twice / 2, axis=1) * scipy.special.ndtr(-scores), axis=1)
    return float(np.mean(2 * tails <= significance))


def _effect(given: float | str, by_ratio: bool) -> float:
    text = str(given).strip().replace("−", "-")
    try:
        size = 1 + float(text[:-1]) / 100 if by_ratio and text.endswith("%") else float(text)
    except ValueError:
        size = math.nan
    if math.isfinite(size) and size != by_ratio and (size > 0 or not by_ratio):
        return size
    form = "a ratio such as 1.3 or 0.7, or a change such as 30% or -30%"
    form = form if by_ratio else "a difference such as 0.1, for this quantity"
    raise ValueError(f"The effect must be {form}; not {given!r}.")


def _counts(name: str, given: Sequence[int] | int) -> list[int]:
    values = sorted(set(np.ravel(given).tolist()))
    if not values or not all(isinstance(one, int) and one >= 2 for one in values):
        raise ValueError(f"{option(name)} must be whole numbers of at least 2, not {given!r}.")
    return values


def _advice(table: pd.DataFrame, what: str, significance: float) -> str:
    aim = f"an {_ENOUGH:.0%} chance of finding {what}, at p < {significance:g}"
    # For each number of days that will do, the fewest cells.
    ways: dict[int, int] = {}
    for n_cells, column in table.items():
        if (column >= _ENOUGH).any():
            ways.setdefault(int((column >= _ENOUGH).idxmax()), int(n_cells))
    if not ways:
        return f"Not even {table.index[-1]} days of {table.columns[-1]} cells a dish give {aim}."
    each = (f"{n} days of {ways[n]} cells a dish" for n in sorted(ways))
    return f"For {aim}, film {', or '.join(each)}."
