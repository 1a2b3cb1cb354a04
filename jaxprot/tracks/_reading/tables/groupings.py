"""The columns by which a table groups its tracks: its conditions, replicates and fields."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxprot._wording import counted, option, quoted
from jaxprot.tracks._reading.levels import Kind, Level, spelled_alike
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.tables.labels import Labels, combine, encode
from jaxprot.tracks._reading.tables.reused_ids import Rows
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.vocabulary import is_description, is_within_a_movie, kind_of

# An id starts so until the table is split, which keeps those of different dishes apart.
MARK = r"dish\x00\d+/"
# As a share of a movie.
_LATE_START = 0.1


class _Grouping(NamedTuple):
    kind: Kind
    depth: int
    leads: bool
    labels: Labels


class Groupings:
    """Those that the user or the headings name come first; the rest are found from the tracks."""

    def __init__(self, roles: Roles, options: Options, rows: Rows, placed: np.ndarray) -> None:
        """Only the `placed` rows hold points, and so need a group."""
        self._roles, self._table, self._rows, self._placed = roles, roles.table, rows, placed
        self._found: dict[int, _Grouping] = {}
        self._loaded: dict[int, Labels] = {}
        self._mingled: set[int] = set()  # columns that sort the cells of one movie
        conditions, replicates = roles.design() if options.by_dish and placed.any() else ([], [])
        if conditions or options.grouped:
            for kind, indices in ((Kind.FACTOR, conditions), (Kind.REPLICATE, replicates)):
                for index in indices:
                    self._add(index, kind)
                    self._check_is_filled(index, kind)
        for index in roles.named("group_columns"):
            self._add(index)
        self.wanted = placed.any() and bool(self._found or options.grouped or options.correct_drift)

    def marked(self, ids: Labels) -> Labels:
        """The ids, set apart by dish."""
        if not self._found:
            return ids
        known = self._spare(Kind.FACTOR, Kind.REPLICATE)
        marked = combine([self._marks(), ids])
        for index in [at for at in known if self._rows.separates(self._loaded[at], marked)]:
            self._add(index)
        return combine([self._marks(), ids])

    def complete(self, joined: tuple[np.ndarray, np.ndarray], told_apart_by: list[str]) -> None:
        """Add every other column that groups whole tracks; `joined` pairs rows of one track."""
        spare = self._spare(*Kind, needed=told_apart_by)
        for index in sorted(spare, key=lambda at: self._kind(at)[0]):
            codes, kind, name = self._loaded[index][1], self._kind(index)[0], self._name(index)
            if np.any(codes[joined[0]] != codes[joined[1]]):
                if kind == Kind.FACTOR:
                    self._table.notes.append(
                        f"Column {quoted(name)} changes along tracks, so it groups none."
                    )
            elif kind != Kind.UNKNOWN or name in told_apart_by:
                self._add(index)
            else:
                self._consider(index, self._placed.sum() - len(joined[0]))

    def parts(self) -> tuple[list[Level], np.ndarray]:
        """The groupings, with a value for each of their combinations; and each row's of those."""
        part = self._combined(self._found)
        numbers, first = np.unique(part, return_index=True)
        first = first[numbers >= 0]
        levels = [
            Level(
                self._name(index),
                kind,
                np.array([*names, ""], object)[codes[first]].tolist(),
                leads,
                depth,
            )
            for index, (kind, depth, leads, (names, codes)) in self._found.items()
        ]
        return levels, part

    def movies(self, pasted: np.ndarray) -> np.ndarray:
        """Each row's movie, given which of several tables `pasted` together it is from."""
        apart = [at for at in self._found if at not in self._mingled]
        apart = [at for at in apart if not is_within_a_movie(self._name(at))]
        return pd.factorize(self._combined(apart) * (pasted.max(initial=0) + 1) + pasted)[0]

    def _name(self, index: int) -> str:
        return self._table.caption(index)

    def _kind(self, index: int) -> tuple[Kind, int]:
        return kind_of(self._table.names[index])

    def _spare(self, *kinds: Kind, needed: Iterable[str] = ()) -> list[int]:
        """The unused columns of these kinds, which it loads."""
        taken = {*self._found, *self._roles.columns.values()}
        spare = [
            at
            for at in self._roles.spare()
            if at not in taken and self._kind(at)[0] in kinds
            if self._kind(at)[0] != Kind.UNKNOWN
            or self._name(at) in needed
            or not is_description(self._table.names[at])
        ]
        self._load(spare)
        return spare

    def _load(self, indices: list[int]) -> None:
        new, guarded = [at for at in indices if at not in self._loaded], self._table.delimiter
        for index, column in zip(new, self._table.load(new) if new else [], strict=True):
            if pa.types.is_nested(column.type):
                column = pa.nulls(len(column), pa.string())
            self._loaded[index] = encode(column, guarded=guarded is not None, keep_words=True)

    def _add(self, index: int, leads_as: Kind | None = None) -> None:
        if index in self._found:
            return
        self._load([index])
        names, codes = self._loaded[index]
        merged, distinct = pd.factorize(np.array(spelled_alike(names, self._table.notes), object))
        self._loaded[index] = distinct.tolist(), np.append(merged, -1)[codes]
        kind, depth = self._kind(index)
        kind = kind if leads_as is None else leads_as
        self._found[index] = _Grouping(kind, depth, leads_as is not None, self._loaded[index])

    def _check_is_filled(self, index: int, kind: Kind) -> None:
        role = "condition" if kind == Kind.FACTOR else "replicate"
        if (empty := np.flatnonzero(self._placed & (self._loaded[index][1] < 0))).size:
            raise ValueError(
                f"Column {quoted(self._table.names[index] or index + 1)} gives no {role} for "
                f"{counted(empty.size, 'row')}, the first being row {empty[0] + 1} of the data. "
                f"Fill it in on every row, or choose another with {option(f'{role}_column')}."
            )

    def _combined(self, indices: Iterable[int]) -> np.ndarray:
        """A number for each combination of these columns, in the order of the table; else -1."""
        codes, every = np.zeros(self._placed.sum(), np.int64), np.full(len(self._placed), -1)
        for names, own in (self._loaded[index] for index in indices):
            codes = pd.factorize(codes * (len(names) + 1) + own[self._placed] + 1)[0]
        every[self._placed] = codes
        return every

    def _marks(self) -> Labels:
        dish = self._combined(self._found)
        return [f"dish\0{number}" for number in range(dish.max(initial=0) + 1)], dish

    def _consider(self, index: int, n_tracks: int) -> None:
        """Add a column of no known name if it is a grouping, and not a property of each cell."""
        names, known = self._loaded[index][0], self._combined(self._found)[self._placed]
        own = self._combined([*self._found, index])[self._placed]
        if own.max() == known.max():
            is_grouping = bool(names)
        elif own.max() + 1 > n_tracks / 2:
            is_grouping = False
        elif self._are_movies(own, known):
            is_grouping = True
        else:
            is_grouping = not all(map(_is_number, names))
            self._mingled.add(index)
        if is_grouping:
            self._add(index)

    def _are_movies(self, groups: np.ndarray, dishes: np.ndarray) -> bool:
        """Whether the groups are blocks of rows that each start about when their dish does."""
        time = pd.Series(self._rows.time[self._placed])
        first, last = (time.groupby(dishes).transform(end) for end in ("min", "max"))
        late = time.groupby(groups).transform("min") - first > _LATE_START * (last - first)
        return np.count_nonzero(np.diff(groups)) == groups.max() and not late.any()


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", "."))
    except ValueError:
        return False
    return True
