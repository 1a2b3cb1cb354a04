"""Cutting a lineage graph into paths of single cells."""

import numpy as np
import pandas as pd

from jaxprot._wording import counted
from jaxprot.tracks._reading.points import Points


def find_rows(nodes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The row of each wanted node, or -1."""
    index = pd.Index(nodes)
    if not index.is_unique:
        raise ValueError("Two points have the same id, so the links are unclear. Export it again.")
    return index.get_indexer(wanted)


def cut_lineages(points: Points) -> None:
    """Make each unbranched stretch a track; the point of a split stays with the mother."""
    assert points.links is not None
    size = len(points.track)
    first, second = points.links.T
    forward = points.time[first] < points.time[second]
    backward = points.time[first] > points.time[second]
    pairs = np.concatenate([(first * size + second)[forward], (second * size + first)[backward]])
    source, target = np.divmod(pd.unique(pairs), size)
    children, parents = np.bincount(source, minlength=size), np.bincount(target, minlength=size)
    plain = (children[source] == 1) & (parents[target] == 1)
    plain &= points.track[source] == points.track[target]

    head = np.arange(size)
    head[target[plain]] = source[plain]
    # Every link goes forward in time, so there is no cycle and this ends in log(size) rounds.
    while not np.array_equal(further := head[head], head):
        head = further
    heads = np.flatnonzero(head == np.arange(size))
    keys = (points.y, points.x, points.time, points.track)
    heads = heads[np.lexsort([key[heads] for key in keys])]
    piece = np.empty(size, np.int64)
    piece[heads] = np.arange(len(heads))

    points.names = _piece_names(points.names, points.track[heads])
    points.track, points.links = piece[head], None
    splits, merges = int((children > 1).sum()), int((parents > 1).sum())
    if splits or merges:
        points.notes.append(
            f"Cut the lineages at {counted(splits, 'split')} and {counted(merges, 'merge')}; "
            "each unbranched stretch is a track."
        )


def _piece_names(names: list[str], lineage: np.ndarray) -> list[str]:
    numbers = np.arange(len(lineage)) - np.searchsorted(lineage, lineage) + 1
    if names == [""]:
        return [str(number) for number in numbers.tolist()]
    whole = np.bincount(lineage) == 1
    mark = "#"
    while any(mark in name for name in names):
        mark += "#"
    return [
        names[index] if whole[index] else f"{names[index]}{mark}{number}"
        for index, number in zip(lineage.tolist(), numbers.tolist(), strict=True)
    ]
