"""Arithmetic on tracks stored end to end, track i being `offsets[i]:offsets[i + 1]`."""

import numpy as np


def offsets_from(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def owners(offsets: np.ndarray) -> np.ndarray:
    """The track of each point."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def within(offsets: np.ndarray) -> np.ndarray:
    """For each pair of neighbouring points, whether they are of one track."""
    same = np.ones(max(offsets[-1] - 1, 0), bool)
    same[offsets[1:-1] - 1] = False
    return same


def varies(values: np.ndarray, track: np.ndarray) -> bool:
    """Whether the values differ within any track, given each one's; -1 is no track."""
    known = np.isfinite(values) & (track >= 0)
    last = np.zeros(track.max(initial=0) + 1)
    last[track[known]] = values[known]
    return bool(np.any(values[known] != last[track[known]]))


def at_start(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """For each point, the value at the first point of its track."""
    return np.repeat(values[offsets[:-1]], np.diff(offsets), axis=0)
