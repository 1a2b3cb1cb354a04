"""Lifetimes as the groups that their likelihood takes, and as other cells would have shown them."""

import numpy as np
import pandas as pd

from jaxprot._plumbing import POOLED, Lives
from jaxprot_inference._filopodia.observed import Movies, Sightings

# Pooled lifetimes within a factor of 2 fall into so many groups.
_BINS_AN_OCTAVE = 2
# Exact times are taken as frames of this share of a lifetime.
FINEST = 1e-4
_NORMALS = np.linspace(-6, 6, 241)


def groups_of(lives: Lives) -> np.ndarray:
    """Rows as in `_posterior/lifetimes.py`.

    A filopodium of no known cell is a pick from all that were seen to be born, of which a fast cell
    makes more. The chance of such a birth has the form of one more death, and is divided out.
    """
    rows = pd.DataFrame(lives._asdict()).assign(weight=1.0)
    rows["interval"] = rows.interval.clip(lower=FINEST * (rows.beyond + rows.shortest).mean())
    pooled, named = rows[rows.cell == POOLED], rows[rows.cell != POOLED]
    by_cell = named.groupby("cell").agg(
        died=("died", "sum"),
        beyond=("beyond", "sum"),
        interval=("interval", "first"),
        weight=("weight", "first"),
    )
    sizes = np.log2(1 + 8 * pooled.beyond / (pooled.beyond.mean() + 1e-300))
    pooled = pooled.assign(unseen=_unseen(pooled), size=np.ceil(_BINS_AN_OCTAVE * sizes))
    alike = pooled.groupby(["interval", "unseen", "died", "size"], as_index=False)
    picks = alike.agg(beyond=("beyond", "mean"), weight=("weight", "sum"))
    births = pooled.groupby(["interval", "unseen"], as_index=False).weight.sum()
    parts = [
        by_cell.to_numpy(float),
        np.column_stack(
            [picks.died + 1, picks.beyond + picks.unseen, picks.interval, picks.weight]
        ),
        np.column_stack([1 + 0 * births.weight, births.unseen, births.interval, -births.weight]),
    ]
    return np.vstack(parts).astype(float)


def _unseen(lives: Lives | pd.DataFrame) -> np.ndarray:
    """How long one must last after its first frame, to be seen."""
    return np.maximum(lives.shortest - lives.interval, 0)


def lives_in(seen: Sightings, movies: Movies) -> Lives:
    """Of one set."""
    interval, shortest, duration = (
        each[seen.row] for each in (movies.interval, movies.shortest, movies.duration)
    )
    beyond = np.maximum(seen.end - seen.start - shortest, 0)
    return Lives(
        seen.row, beyond, seen.end < duration - interval / 2, seen.start > 0, interval, shortest
    )


def rough_rates(lives: Lives) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's death rate, the pooled lives counting as one, and each life's place in those."""
    cells = np.unique(lives.cell, return_inverse=True)[1]
    interval = np.bincount(cells, lives.interval) / np.bincount(cells) + 1e-9
    deaths = np.maximum(np.bincount(cells, lives.died), 0.5)
    survived = np.maximum(np.bincount(cells, lives.beyond), interval / 2)
    return np.log1p(interval * deaths / survived) / interval, cells


def redrawn(
    rng: np.random.Generator, lives: Lives, rate: float, variation: float, same_cells: bool = False
) -> Lives:
    """As many in each cell, and cut off about as often, at this rate and spread of tempos.

    The `same_cells` keep the tempos that their lives suggest, so the fast ones still have the most.
    """
    if same_cells:
        (own, cells), weight = rough_rates(lives), 1 / max(variation, 1e-3) ** 2
        deaths = np.bincount(cells, lives.died)
        exposure = np.maximum(deaths, 0.5) / own
        rates = rng.gamma(weight + 0.5 + deaths, 1 / (weight / rate + exposure))[cells]
    else:
        normals = rng.standard_normal(lives.cell.max(initial=0) + 1)
        rates = rate * np.exp(variation * normals)[lives.cell]
    possible, unseen = rate * np.exp(variation * _NORMALS), _unseen(lives)
    pooled = lives.cell == POOLED
    for interval, brief in set(zip(lives.interval[pooled], unseen[pooled], strict=True)):
        own = pooled & (lives.interval == interval) & (unseen == brief)
        births = (
            np.log(-np.expm1(-possible * max(interval, 1e-9))) - possible * brief - _NORMALS**2 / 2
        )
        weights = np.exp(births - births.max())
        rates[own] = rng.choice(possible, own.sum(), p=weights / weights.sum())
    cutting = (np.sum(~lives.died) + 1e-9) / (lives.beyond.sum() + lives.interval.sum() / 2 + 1e-9)
    interval = np.where(lives.interval > 0, lives.interval, 1e-9)
    death, cut = (
        np.floor(rng.exponential(1 / each, len(rates)) / interval) for each in (rates, cutting)
    )
    if same_cells:
        cut = np.rint(lives.beyond / interval) + lives.died * (1 + cut)
    return lives._replace(beyond=np.minimum(death, cut) * interval, died=death < cut)
