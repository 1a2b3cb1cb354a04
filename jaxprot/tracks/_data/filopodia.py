"""The one type that holds measured filopodia."""

import dataclasses
from collections.abc import Callable
from typing import Self

import pandas as pd

from jaxprot._wording import counted, option, quoted
from jaxprot.tracks._data.units import FRAME, TIMES, UNKNOWN, factor

_NAMES: dict[str, type] = {"condition": str, "replicate": str, "cell": str}
_FILMING: dict[str, type] = {"interval": float, "shortest": float}
COLUMNS: dict[str, dict[str, type]] = {
    "counts": _NAMES | {"t": float, "count": int},
    "lifetimes": _NAMES | {"lifetime": float, "censored": bool} | _FILMING,
    "histories": _NAMES
    | dict.fromkeys(("t_start", "t_end", "angle", "movie_start", "movie_end"), float)
    | _FILMING,
}
_TIMES = ("t", "lifetime", "t_start", "t_end", "movie_start", "movie_end", *_FILMING)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeasuredFilopodia:
    """Filopodia that were counted or timed. Make one with `read_filopodia`.

    Each table has the columns `condition`, `replicate` and `cell`, which are empty text where the
    file did not say. `interval` is the time between the frames that filopodia were timed in, or 0
    if they show none, and `shortest` is the briefest whole life that their file holds.

    Attributes:
        counts: a row for each count, with `count` and its time `t`, or NaN.
        lifetimes: a row for each filopodium of a sample, with `lifetime` and `censored`.
        histories: a row for each of some cells' filopodia through a movie, with `t_start`,
            `t_end`, `angle` in radians or NaN, `movie_start` and `movie_end`.
        time_unit: the unit of all times; "unknown" stands for that of the tracks.
        notes: all that was dropped or assumed on reading.
    """

    counts: pd.DataFrame
    lifetimes: pd.DataFrame
    histories: pd.DataFrame
    time_unit: str = UNKNOWN
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<MeasuredFilopodia: {contents(self)}, time_unit={self.time_unit!r}, "
            f"{counted(len(self.notes), 'note')}>"
        )

    def select(
        self, *, condition: str | None = None, replicate: str | None = None
    ) -> "MeasuredFilopodia":
        """Those of one condition, or of one replicate."""
        found = self if condition is None else named(self, "condition", condition)
        return found if replicate is None else named(found, "replicate", replicate)

    def _changed(self, change: Callable[..., pd.DataFrame]) -> Self:
        tables = {kind: change(getattr(self, kind)).reset_index(drop=True) for kind in COLUMNS}
        return dataclasses.replace(self, **tables)


def of_tables(
    time_unit: str = UNKNOWN, notes: tuple[str, ...] = (), **tables: pd.DataFrame
) -> MeasuredFilopodia:
    """Any table may be left out."""
    every = {
        kind: tables.get(kind, pd.DataFrame(columns=list(types)))[list(types)]
        .astype(types)
        .reset_index(drop=True)
        for kind, types in COLUMNS.items()
    }
    return MeasuredFilopodia(**every, time_unit=time_unit, notes=notes)


def names_in(measured: MeasuredFilopodia, column: str) -> list[str]:
    """The conditions or the replicates that the files named."""
    names = (name for kind in COLUMNS for name in getattr(measured, kind)[column].unique())
    return list(filter(None, dict.fromkeys(names)))


def named(measured: MeasuredFilopodia, column: str, name: str, *others: str) -> MeasuredFilopodia:
    """The rows of this condition or replicate, which must have some, and of any others."""
    if name not in (known := names_in(measured, column)):
        choice = f"choose from {', '.join(known)}" if known else "the files name none"
        raise ValueError(f"No filopodia are of the {column} {quoted(name)}; {choice}.")
    return measured._changed(lambda rows: rows[rows[column].isin([name, *others])])


def contents(measured: MeasuredFilopodia) -> str:
    counts, lifetimes, histories = (getattr(measured, kind) for kind in COLUMNS)
    parts = {
        f"{counted(len(counts), 'count')} in {counted(counts.cell.nunique(), 'cell')}": counts,
        counted(len(lifetimes), "lifetime"): lifetimes,
        f"{len(histories):,} filopodia followed in {counted(histories.cell.nunique(), 'cell')}"
        + ", with angles" * bool(histories.angle.notna().any()): histories,
    }
    return ", ".join(words for words, rows in parts.items() if len(rows))


def is_timed(measured: MeasuredFilopodia) -> bool:
    repeated = measured.counts.cell.duplicated().any()
    return bool(len(measured.lifetimes) or len(measured.histories) or repeated)


def with_times_multiplied(measured: MeasuredFilopodia, by: float, unit: str) -> MeasuredFilopodia:
    def multiplied(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{name: rows[name] * by for name in _TIMES if name in rows})

    return dataclasses.replace(measured._changed(multiplied), time_unit=unit)


def in_time_unit(measured: MeasuredFilopodia, unit: str) -> MeasuredFilopodia:
    """Times that have no unit of their own are taken to be in this one."""
    old = measured.time_unit
    by = 1.0 if old == UNKNOWN or not is_timed(measured) else factor(old, unit, TIMES)
    if by is not None:
        return with_times_multiplied(measured, by, unit)
    if old == FRAME:
        raise ValueError(
            f"The filopodia are timed in frames, which cannot be converted to {quoted(unit)}. Give "
            "the time between their frames: with frame_interval= in read_filopodia "
            "(--filopodia-interval), or in a design's column filopodia_interval."
        )
    raise ValueError(
        f"The filopodia are timed in {quoted(old)}, which cannot be converted to {quoted(unit)}. "
        f"State the tracks' calibration with {option('time_unit')}, and with "
        f"{option('frame_interval')} if they are in frames."
    )
