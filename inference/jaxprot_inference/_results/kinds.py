"""Kinds of cell as estimates, in words and as a table."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.special

from jaxprot_inference._checks.estimates import DETERMINED, Estimate
from jaxprot_inference._kinds.kinds import Kinds, OwnCells
from jaxprot_inference._results.cue import interval_around, interval_of
from jaxprot_inference._results.records import Kind

_PLAIN = "dimensionless"


def spread_like(rng: np.random.Generator, few: np.ndarray, n: int) -> np.ndarray:
    """Many draws from the normal law of a few."""
    return rng.normal(few.mean(), few.std(ddof=1), n)


def kind_estimates(
    rng: np.random.Generator, kinds: Kinds, speed: Estimate, speeds: np.ndarray, cued: bool
) -> list[Kind]:
    """`speed` is that of all the cells, and `speeds` its draws."""

    def around(draws: np.ndarray, back: Any = np.array, note: str = DETERMINED) -> Estimate:
        median, low, high = back(interval_around(draws.mean(), draws.std(ddof=1))).tolist()
        return Estimate(median, low, high, _PLAIN, True, note)

    def kind(at: int, name: str) -> Kind:
        share, own = Estimate(1.0, 1.0, 1.0, _PLAIN, True, DETERMINED), speed
        if name:
            share = around(
                scipy.special.logit(kinds.shares[at].clip(1e-6, 1 - 1e-6)), scipy.special.expit
            )
            factors = np.exp(spread_like(rng, np.log(kinds.speeds[at]), len(speeds)))
            own = dataclasses.replace(speed, **interval_of(speeds * factors)._asdict())
        strength = around(kinds.advances[at] / kinds.speeds[at]) if cued else None
        return Kind(
            name or "all", share, own, around(kinds.persistences[at], note="measured"), strength
        )

    return [kind(*each) for each in enumerate(kinds.sorting.names)]


def kinds_in_words(kinds: Sequence[Kind]) -> str:
    if len(kinds) == 1:
        return (
            "The tracks show no distinct kinds of cell, though kinds that overlap would be missed."
        )

    def words(kind: Kind) -> str:
        share, speed, strength = kind.share, kind.speed, kind.cue_strength
        return (
            f"{kind.name}, {share.median:.0%} of the cells ({share.low:.0%} to {share.high:.0%})"
            + f", with a speed of {speed.median:.3g} {speed.unit}" * speed.identified
            + (f" and {strength.median:z.0%} of its speed towards the cue" if strength else "")
        )

    return (
        f"There are {len(kinds)} kinds of cell: {'; '.join(map(words, kinds))}. The model has one "
        "kind, so its other estimates describe their mixture; cells.csv gives each cell's kind."
    )


def own_columns(cells: OwnCells, n_kinds: int) -> dict[str, np.ndarray]:
    """Kinds that another condition has, and this one lacks, are empty."""
    kinds = np.pad(
        cells.kinds, ((0, 0), (0, n_kinds - cells.kinds.shape[1])), constant_values=np.nan
    )
    return {f"kind_{number}": each for number, each in enumerate(kinds.T, 1)} | {
        "speed": cells.speed,
        "persistence": cells.persistence,
        "immobile": cells.immobile,
    }


def cells_table(cells: OwnCells) -> dict[str, list[Any]]:
    """A fit's cells.csv, by columns."""
    columns = {"points": cells.points} | own_columns(cells, cells.kinds.shape[1])
    return {"track_id": cells.ids} | {name: each.tolist() for name, each in columns.items()}
