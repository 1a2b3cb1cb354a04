"""Telling apart cells that share an id, by another column or by the order of rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxprot.tracks._data.hopping import hops
from jaxprot.tracks._reading.tables.labels import Labels, combine, has_repeats

_LEAP = 10
_SHORTEST_PIECE = 3
# Fewer rows than this often fall into rising runs by chance: 6 shuffled rows do one time in 12.
_ROWS_THAT_SHOW_ORDER = 8
_STEPS_THAT_SHOW_LEAPS = 30


class _Steps(NamedTuple):
    """From each row `before` to the next in time with its id, `after`."""

    before: np.ndarray
    after: np.ndarray
    wait: np.ndarray
    length: np.ndarray


class Rows:
    """The time and place of each row of a table, which show whether an id is one cell."""

    def __init__(self, time: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        self.time, self.x, self.y = time, x, y
        self.known = np.isfinite(time) & np.isfinite(x) & np.isfinite(y)

    def steps(self, track: np.ndarray) -> _Steps:
        rows = np.flatnonzero(self.known & (track >= 0))
        ahead = np.diff(track[rows])
        if np.any((ahead < 0) | ((ahead == 0) & (np.diff(self.time[rows]) < 0))):
            rows = rows[np.lexsort((self.time[rows], track[rows]))]
        same = np.diff(track[rows]) == 0
        before, after = rows[:-1][same], rows[1:][same]
        with np.errstate(over="ignore"):
            length = np.hypot(self.x[after] - self.x[before], self.y[after] - self.y[before])
            return _Steps(before, after, self.time[after] - self.time[before], length)

    def are_mixed(self, track: np.ndarray) -> bool:
        """Whether a tenth of the ids are in two places at once, leap, or hop to and fro."""
        steps = self.steps(track)
        if not (moves := steps.length[steps.length > 0]).size:
            return False
        odd = (steps.wait == 0) | (steps.length > _LEAP * np.median(moves))
        places = self.x[steps.after] + 1j * self.y[steps.after]
        odd |= hops(places, track[steps.after])
        return bool(_count(track[steps.after[odd]]) >= 0.1 * _count(track[steps.after]))

    def joined_share(self, track: np.ndarray) -> float:
        """The share of the tracked points that share their id with another."""
        lengths = np.bincount(track[self.known & (track >= 0)])
        return float(lengths[lengths > 1].sum() / max(lengths.sum(), 1))

    def leap(self, track: np.ndarray) -> bool:
        """Whether a usual step is about as long as the way to another cell of the same frame."""
        steps = self.steps(track)
        rows = steps.after[np.argsort(self.time[steps.after], kind="stable")]
        apart = np.hypot(np.diff(self.x[rows]), np.diff(self.y[rows]))
        apart = apart[np.diff(self.time[rows]) == 0]
        enough = len(apart) >= _STEPS_THAT_SHOW_LEAPS
        return bool(enough and np.median(steps.length) > np.median(apart) / 2)

    def separates(self, group: Labels, ids: Labels) -> bool:
        """Whether rows of one id are different cells where this column differs.

        A treatment added during a movie, or a label for each point, changes along one path.
        """
        steps = self.steps(ids[1])
        crossing = group[1][steps.before] != group[1][steps.after]
        if not crossing.any():
            return False
        inner = self.steps(combine([group, ids])[1])
        if not (inner.wait > 0).any():
            return bool((steps.wait[crossing] == 0).all() and not inner.wait.size)
        pace = steps.wait[crossing] / np.median(inner.wait[inner.wait > 0])
        joined = (steps.length[crossing] <= _reach(inner)) & (pace >= 0.5) & (pace <= 3.5)
        return bool(joined.mean() < 2 / 3)

    def makes_paths(self, ids: Labels) -> bool:
        """Whether these ids give tracks of some length, none in two places at once."""
        lengths = np.bincount(ids[1][ids[1] >= 0])
        return bool(np.median(lengths) >= _SHORTEST_PIECE) and not has_repeats(ids[1], self.time)

    def restarts(self, track: np.ndarray) -> np.ndarray | None:
        """For each row, how often its id has started again above it; None if none does."""
        rows = np.flatnonzero(self.known & (track >= 0))
        if len(rows) < _ROWS_THAT_SHOW_ORDER:
            return None
        begins_run = np.diff(track[rows], prepend=-1) != 0
        by_track = np.argsort(track[rows], kind="stable")
        rows, in_runs = rows[by_track], begins_run.sum() * _SHORTEST_PIECE <= len(rows)
        first = np.diff(track[rows], prepend=-1) != 0
        again = np.diff(self.time[rows], prepend=0) < 0
        again = ~first & (again | (begins_run[by_track] & in_runs))
        lengths = np.diff(np.flatnonzero(np.append(first | again, True)))
        if not again.any() or np.median(lengths[again[first | again]]) < _SHORTEST_PIECE:
            return None
        count = np.cumsum(again)
        pieces = np.full(len(track), -1)
        pieces[rows] = np.cumsum(first | again)
        if not self._are_other_cells(track, pieces, starts=rows[again]):
            return None
        restarts = np.zeros(len(track), np.int64)
        restarts[rows] = count - np.maximum.accumulate(np.where(first, count, 0))
        return restarts

    def _are_other_cells(self, track: np.ndarray, pieces: np.ndarray, starts: np.ndarray) -> bool:
        """Not if the later pieces copy the earlier, carry them on, or branch from them."""
        steps, inner = self.steps(track), self.steps(pieces)
        far = steps.length > _reach(inner)
        soon = steps.wait < 0.5 * np.median(inner.wait)
        crossing = pieces[steps.before] != pieces[steps.after]
        earliest = np.full(track.max() + 1, np.inf)
        np.fmin.at(earliest, track[track >= 0], self.time[track >= 0])
        late = self.time[starts] > earliest[track[starts]]
        attached = late & np.isin(starts, steps.after[~far])
        apart = (far | (soon & (steps.length > 0)))[crossing]
        return bool(apart.mean() > 1 / 3 and attached.mean() < 0.5)

    def runs(self, breaks: Sequence[int] = ()) -> np.ndarray | None:
        """With no ids, each row's track: a new one starts where time falls back or place leaps.

        So does one after a row with no point, or at one of the `breaks`, unless the path goes on.
        """
        rows = np.flatnonzero(self.known)
        wait = np.diff(self.time[rows])
        if len(rows) < _ROWS_THAT_SHOW_ORDER or np.mean(wait > 0) < 1 - 1 / _SHORTEST_PIECE:
            return None
        length = np.hypot(np.diff(self.x[rows]), np.diff(self.y[rows]))
        usual, interval = np.quantile(length[wait > 0], 0.9, method="lower"), np.median(wait)
        leaps, late = (length > _LEAP * usual) & (usual > 0), wait > 1.5 * interval
        empty = np.isnan(self.time)
        parted = np.isin(rows[1:], breaks) | (np.diff(np.cumsum(empty)[rows]) > 0)
        # Some programs leave a blank line after every row.
        parted &= parted.mean() <= 1 / _SHORTEST_PIECE
        begins = (wait < 0) | (parted & ((wait <= 0) | late | (length > 2 * usual)))
        # A leap alone may be one cell's, or the tracker's slip.
        if not (begins | (leaps & (length > 2 * usual * wait / interval) & late)).any():
            return None
        starts = np.zeros(len(self.time), bool)
        starts[rows[1:]] = begins | leaps
        return np.cumsum(starts)

    def is_path(self, rows: np.ndarray, track: np.ndarray) -> bool:
        """Whether these rows move as the table's other tracks do."""
        own, others = self.steps(np.where(rows, 0, -1)), self.steps(np.where(rows, -1, track))
        if (own.wait == 0).any():
            return False
        judged = own.length.size and others.length.any()
        return not judged or bool(np.median(own.length) <= _LEAP * _reach(others) / 2)


def _count(values: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(values)))


def _reach(steps: _Steps) -> float:
    """A length that an ordinary step seldom passes."""
    moves = steps.length[steps.length > 0]
    return 2 * float(np.quantile(moves, 0.9, method="lower")) if moves.size else 0.0


def needed_groups(groups: dict[str, Labels], ids: Labels, rows: Rows) -> list[str]:
    """The fewest of these columns that tell the cells apart."""
    chosen = [name for name, group in groups.items() if rows.separates(group, ids)]
    for name in chosen[::-1] if len(chosen) > 1 else []:
        others = [groups[other] for other in chosen if other != name]
        if not rows.separates(groups[name], combine([*others, ids])):
            chosen.remove(name)
    return chosen
