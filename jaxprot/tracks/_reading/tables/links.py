"""The lineage graph of tables that name each point's parent."""

import numpy as np
import pandas as pd

from jaxprot.tracks._reading.lineage import find_rows
from jaxprot.tracks._reading.tables.labels import has_repeats


def _pairs(parents: np.ndarray) -> np.ndarray:
    children = np.flatnonzero(parents >= 0)
    return np.column_stack([parents[children], children])


def cellprofiler_links(
    image: np.ndarray, number: np.ndarray, parent_image: np.ndarray, parent_number: np.ndarray
) -> np.ndarray | None:
    span = np.nanmax([number, parent_number], initial=0) + 1
    return _links(image * span + number, parent_image * span + parent_number)


def _links(nodes: np.ndarray, parents: np.ndarray) -> np.ndarray | None:
    rows = np.flatnonzero(np.isfinite(nodes))
    if not pd.Index(nodes[rows]).is_unique:
        return None
    return _pairs(np.append(rows, -1)[find_rows(nodes[rows], parents)])


def node_links(
    nodes: np.ndarray, parents: np.ndarray, track: np.ndarray | None, time: np.ndarray
) -> np.ndarray | None:
    """The links, or None if `parents` names something other than points, such as tracks."""
    links = _links(nodes, parents)
    if links is None or not len(links):
        return None
    links = links[time[links[:, 0]] < time[links[:, 1]]]
    if track is None:
        return links if len(links) else None
    inside = track[links[:, 0]] == track[links[:, 1]]
    if inside.sum() <= 0.5 * ((track >= 0).sum() - len(np.unique(track))):
        return None
    if has_repeats(track, time):
        return links
    # Rows deleted from the table break the chain of parents, but not the track.
    order = np.lexsort((time, track))
    chain = np.column_stack([order[:-1], order[1:]])[np.diff(track[order]) == 0]
    return np.concatenate([links[~inside], chain])
