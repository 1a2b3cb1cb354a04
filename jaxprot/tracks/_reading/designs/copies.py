"""Files that hold the same movie, found by their tracks rather than by their names."""

from collections import Counter

import numpy as np

from jaxprot.tracks._reading.designs.parts import Source
from jaxprot.tracks._reading.points import Points

# Of the width of a usual track. Two exports differ by their rounding alone.
_TOLERANCE = 0.02
_NEIGHBOURS = 6


def same_movies(sources: list[Source]) -> list[tuple[Source, Source]]:
    """The pairs in which over half of the tracks of one are also in the other."""
    from scipy.spatial import KDTree

    marks = [_marks(source.points) for source in sources]
    if sum(len(each) > 0 for each in marks) < 2:
        return []
    owner = np.repeat([*range(len(sources)), -1], [*map(len, marks), 1])
    tree, pairs = KDTree(np.concatenate(marks)), set()
    for at, own in enumerate(marks):
        if len(own):
            reach = _TOLERANCE * np.median(own[:, 2:].sum(axis=1))
            near = owner[tree.query(own, _NEIGHBOURS, p=np.inf, distance_upper_bound=reach)[1]]
            shared = Counter(other for row in near.tolist() for other in set(row) - {at, -1})
            pairs |= {(min(at, b), max(at, b)) for b, n in shared.items() if n > len(own) / 2}
    return [(sources[one], sources[other]) for one, other in sorted(pairs)]


def _marks(points: Points) -> np.ndarray:
    """The mean and the standard deviation of x and y, for each track that moves."""
    known = (points.track >= 0) & np.isfinite(points.x) & np.isfinite(points.y)
    track = np.unique(points.track[known], return_inverse=True)[1]
    lengths, columns = np.bincount(track), []
    with np.errstate(over="ignore", invalid="ignore"):
        for values in (points.x[known], points.y[known]):
            mean = np.bincount(track, values) / lengths
            columns.append(
                [mean, np.sqrt(np.bincount(track, (values - mean[track]) ** 2) / lengths)]
            )
    marks = np.transpose(columns, (2, 1, 0)).reshape(-1, 4)
    return marks[np.isfinite(marks).all(axis=1) & (marks[:, 2:].sum(axis=1) > 0)]
