"""From a table to points."""

import dataclasses
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import counted, listed, option, quoted
from jaxprot.tracks._data.ids import TOTALS
from jaxprot.tracks._data.units import FRAME, LENGTHS, PIXEL, UNKNOWN, factor, standard
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.limits import MAX_VALUE
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import NoCellsError, NoTracksError, Points
from jaxprot.tracks._reading.tables import labels, numbers
from jaxprot.tracks._reading.tables.clocks import Clock, read_clock, run_on
from jaxprot.tracks._reading.tables.groupings import Groupings
from jaxprot.tracks._reading.tables.headings import Z_PLANES, candidates, implied_units
from jaxprot.tracks._reading.tables.identity import ToldApart, tell_apart, written_ids
from jaxprot.tracks._reading.tables.links import cellprofiler_links, node_links
from jaxprot.tracks._reading.tables.reused_ids import Rows
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table
from jaxprot.tracks._reading.tables.track_column import check_paths, truer_column
from jaxprot.tracks._reading.tables.unnamed import infer_columns
from jaxprot.tracks._reading.tables.vocabulary import is_filopodyan, may_count_filopodia
from jaxprot.tracks._reading.tables.wide import one_row_a_point


def interpret(table: Table, options: Options) -> Points:
    if options.x_column is None and is_filopodyan(table.names):
        raise NoCellsError(
            f"It is Filopodyan's table of filopodia, and holds no cell's track. Give it with "
            f"{option('filopodia')}."
        )
    if (long := one_row_a_point(table, options)) is not None:
        table, options = long, dataclasses.replace(options, time_column=None)
    roles = Roles(table, options)
    chosen = roles.track or roles.columns
    roles.guess()
    if not chosen and {"x", "y"} <= set(roles.missing()):
        infer_columns(roles)
    if roles.missing():
        raise roles.complaint()
    table.notes += [
        f"Column {quoted(table.names[at])} is no part of the tracks. If it counts filopodia, give "
        f"this file with {option('filopodia')} too."
        for at in roles.spare()
        if may_count_filopodia(table.names[at])
    ]
    return _Reading(roles, options).points()


def _is_standardised(values: np.ndarray) -> bool:
    """More exactly than a sample of depths would be by chance, with either divisor."""
    known = values[np.abs(values) < MAX_VALUE]
    if len(known) < 10:
        return False
    return bool(abs(known.mean()) < 1e-3 and abs(known.std() - 1) < 1e-3 + 1 / len(known))


class _Reading:
    """The loaded columns of a table whose roles are settled."""

    def __init__(self, roles: Roles, options: Options) -> None:
        self.roles, self.table, self.options = roles, roles.table, options
        if "parent" not in roles.columns:
            roles.columns.pop("node", None)
        wanted = {0, *roles.track, *roles.groups, *roles.columns.values()}
        indices = sorted(wanted | {1} if self.table.blocks else wanted)
        self.cells = dict(zip(indices, self.table.load(indices), strict=True))
        self.notes = self.table.notes
        self.values: dict[str, np.ndarray] = {}
        self.clock: Clock | None = None

    def cell(self, role: str) -> pa.Array:
        return self.cells[self.roles.columns[role]]

    def points(self) -> Points:
        words = self._read_numbers()
        x, y = self.values["x"], self.values["y"]
        blank = np.isnan(self.values["time"]) & np.isnan(x) & np.isnan(y)
        totals, placed = self._totals(), np.isfinite(x) & np.isfinite(y)
        placed[totals] = False
        groupings = Groupings(self.roles, self.options, self._rows(), placed)
        (names, track), told_apart_by, pasted = self._tracks(words & blank, groupings)
        for row in totals:
            blank[row] = words[row] = True
        self._refuse_words(~blank)
        if not self.table.blocks and (skipped := int((blank & (words | (track >= 0))).sum())):
            self.notes.append(
                f"Skipped {counted(skipped, 'row')} of text or totals among the data."
            )
        time_unit, space_unit, stretch = self._units()
        points = Points(
            names=names,
            track=track,
            time=self.values["time"],
            x=x,
            y=y * stretch,
            z=self._z(),
            depth=Depth(self._z_unit()),
            frame=self.values.get("frame"),
            invented=self._invented(),
            time_unit=time_unit,
            space_unit=space_unit,
            notes=self.notes,
        )
        self._link(points)
        if groupings.wanted:
            groupings.complete(self._joined(points), told_apart_by)
            (points.levels, points.part), points.movie = groupings.parts(), groupings.movies(pasted)
        if blank.any():
            points.take(~blank)
        return points

    def _read_numbers(self) -> np.ndarray:
        """Fill `values`, and say which rows have words where the time or position belongs."""
        roles = [role for role in ("time", "x", "y", "z", "frame") if role in self.roles.columns]
        marks = [self.options.decimal or "."] * len(roles)
        if self.options.decimal is None:
            marks = numbers.decimal_marks([self.cell(role) for role in roles], self.table.delimiter)
        self.unread: dict[str, np.ndarray] = {}
        for role, mark in zip(roles, marks, strict=True):
            if role == "time" and (clock := self._read_clock()) is not None:
                self.values[role], self.unread[role], self.clock = *clock[:2], clock
                self.notes += [clock.note] if clock.note else []
                continue
            convert = numbers.to_times if role == "time" else numbers.to_numbers
            self.values[role], unread = convert(self.cell(role), mark)
            if role in ("time", "x", "y"):
                self.unread[role] = unread
        if "frame" in self.values and np.isnan(self.values["time"]).all():
            self.unread.pop("time", None)
        self._count_points_if_timeless()
        return np.any(list(self.unread.values()), axis=0)

    def _count_points_if_timeless(self) -> None:
        """MTrackJ gives every point of an uncalibrated movie the time 0, but numbers them."""
        times, ranks = self.values["time"], candidates(self.roles.words, "point")
        if ranks and "frame" not in self.values and len(np.unique(times[np.isfinite(times)])) == 1:
            name, counts = self.table.names[ranks[0][0]], self.table.load(ranks[0][:1])[0]
            self.values["time"] = self._numeric(counts)
            self.roles.units[self.roles.columns["time"]] = FRAME
            self.notes.append(
                f"The times are all equal, so the points that {quoted(name)} numbers were taken "
                "for successive frames. A frame that was skipped does not show."
            )

    def _read_clock(self) -> Clock | None:
        index = self.roles.columns["time"]
        return read_clock(self.cells[index], f"{self.table.names[index]} {self.roles.units[index]}")

    def _totals(self) -> list[int]:
        """The last rows, if a spreadsheet's user summed the columns there."""
        size = len(self.values["time"])
        captions = [self.cells[index] for index in (0, *self.roles.track)]
        return [
            row
            for row in range(max(size - 4, 1), 0 if self.table.verbatim else size)
            for column in captions
            if str(column[row]).strip(" :").lower() in TOTALS
            and pc.sum(pc.equal(column, column[row])).as_py() == 1
        ]

    def _refuse_words(self, rows: np.ndarray) -> None:
        for role, unread in self.unread.items():
            if (wrong := np.flatnonzero(unread & rows if rows.any() else unread)).size:
                index = self.roles.columns[role]
                others = self.roles.spare() or (role == "time" and "frame" in self.values)
                instead = f", or choose another column with {option(f'{role}_column')}"
                raise ValueError(
                    f"Column {quoted(self.table.names[index] or index + 1)} holds "
                    f"{quoted(self.cell(role)[wrong[0]])} in row {wrong[0] + 1} of the data, which "
                    f"is not a number. Correct or empty that cell{instead if others else ''}."
                )

    def _rows(self) -> Rows:
        return Rows(self.values["time"], self.values["x"], self.values["y"])

    def _tracks(self, headings: np.ndarray, groupings: Groupings) -> ToldApart:
        ids = groupings.marked(written_ids(self.roles, self.cells, self._rows()))
        if (truer := truer_column(self.roles, ids, self._rows())) is not None:
            self.roles.track, self.cells[truer] = [truer], self.table.load([truer])[0]
            ids = groupings.marked(written_ids(self.roles, self.cells, self._rows()))
        if self.clock is not None and self.clock.period is not None:
            shown, frame = self.values["time"], self.values.get("frame")
            self.values["time"] = run_on(shown, self.clock.period, ids[1], frame)
            if np.any(self.values["time"] > shown):
                self.notes.append("The clock starts again, as at midnight; the times run on.")
        told = tell_apart(ids, self.roles, self.cells, self._rows(), headings)
        check_paths(self.roles, told.ids[1], self._rows())
        return told

    def _joined(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of rows that are of one track."""
        if points.links is not None and points.names == [""]:
            return points.links[:, 0], points.links[:, 1]
        return self._rows().steps(points.track)[:2]

    def _invented(self) -> np.ndarray | None:
        if "dummy" not in self.roles.columns:
            return None
        flags, codes = labels.encode(self.cell("dummy"))
        true = [at for at, flag in enumerate(flags) if flag.lower() in ("1", "1.0", "true", "yes")]
        return np.isin(codes, true)

    def _link(self, points: Points) -> None:
        columns, track = self.roles.columns, self.roles.track
        if "parent_object" in columns:
            keys = ("image", "object", "parent_image", "parent_object")
            points.links = cellprofiler_links(*(self._numeric(self.cell(key)) for key in keys))
            return
        own_ids = len(track) == 1 and bool(candidates([self.roles.words[track[0]]], "node"))
        tracked = points.track[points.track >= 0]
        lone = len(track) > 0 and len(tracked) > 1 and np.bincount(tracked).max() == 1
        if "parent" in columns and ("node" in columns or (own_ids and lone)):
            nodes = self.cells[track[0]] if own_ids and lone else self.cell("node")
            named = points.track if track and not lone else None
            ids, parents = self._node_numbers(nodes, self.cell("parent"))
            points.links = node_links(ids, parents, named, points.time)
            if points.links is not None and named is None:
                points.names, points.track = [""], np.zeros_like(points.track)
                return
        if track:
            chosen = self.options.track_column is not None
            hardly = len(tracked) > 1 and self._rows().joined_share(points.track) < 0.1
            unlinked = hardly and not (chosen or self.roles.words[track[0]].startswith("track"))
        else:
            unlinked = not self.table.blocks and labels.has_repeats(points.track, points.time)
            if points.names == [""]:
                points.names = ["1"]
                self.notes.append("There is no column of track ids, so the rows are one track.")
        if unlinked:
            choose = "choose" if self.roles.spare() else "add a column of ids and name it"
            raise NoTracksError(
                "It holds positions but no tracks: nothing joins one row to another. "
                f"{self.roles.describe()} Export it after tracking, or {choose} with "
                f"{option('track_column')}."
            )

    @staticmethod
    def _numeric(column: pa.Array) -> np.ndarray:
        values = numbers.to_numbers(column, numbers.decimal_marks([column], ";")[0])[0]
        return np.where(np.abs(values) < 2**63, values, np.nan)

    def _node_numbers(self, nodes: pa.Array, parents: pa.Array) -> list[np.ndarray]:
        ids = self._numeric(nodes)
        if not np.isnan(ids).all():
            return [ids, self._numeric(parents)]
        both = pa.concat_arrays([pc.cast(one, pa.large_string()) for one in (nodes, parents)])
        codes = labels.encode(both)[1]
        return np.split(np.where(codes < 0, np.nan, codes), 2)

    def _units(self) -> tuple[str, str, float]:
        """The units of time and of x, and the factor that brings y to x's."""
        roles = self.roles
        time_unit, x_unit, y_unit = (
            roles.units[roles.columns[role]] for role in ("time", "x", "y")
        )
        implied_time, implied_space = implied_units(roles.words)
        if self.clock is not None:
            time_unit = "s"
        elif time_unit == UNKNOWN:
            time = self.values["time"]
            counts = roles.is_frame_count() or (
                implied_time == FRAME and "frame" not in self.values
            )
            whole = np.all(time[np.isfinite(time)] % 1 == 0)
            time_unit = FRAME if counts and whole else self.table.time_unit
        stretch = 1.0 if UNKNOWN in (x_unit, y_unit) else factor(y_unit, x_unit, LENGTHS)
        if stretch is None:
            raise ValueError(
                f"x is in {quoted(x_unit)} but y is in {quoted(y_unit)}. Choose columns in one "
                f"unit with {option('x_column')} and {option('y_column')}."
            )
        options = (x_unit, y_unit, self._unit_column(), self.table.space_unit, implied_space)
        return time_unit, next((unit for unit in options if unit != UNKNOWN), UNKNOWN), stretch

    def _z(self) -> np.ndarray | None:
        z = self.values.get("z")
        if z is None or self.options.z_column is not None or self._z_unit() != UNKNOWN:
            return z
        if not _is_standardised(z):
            return z
        self.notes.append(
            f"Column {quoted(self.table.names[self.roles.columns['z']])} has mean 0 and standard "
            f"deviation 1, and was taken for a z-score. If it is depth, name it with "
            f"{option('z_column')}."
        )
        return None

    def _z_unit(self) -> str:
        """Its own, or the whole table's; never one that only x has."""
        if (index := self.roles.columns.get("z")) is None:
            return UNKNOWN
        if (own := self.roles.units[index]) != UNKNOWN:
            return own
        word = self.roles.words[index]
        if re.fullmatch(Z_PLANES, word) or word == "plane" or candidates([word], "frame"):
            return PIXEL
        if self.options.z_column is not None and not candidates([word], "z"):
            return UNKNOWN
        return column if (column := self._unit_column()) != UNKNOWN else self.table.space_unit

    def _unit_column(self) -> str:
        """Imaris gives the unit of length in every row."""
        if "unit" not in self.roles.columns:
            return UNKNOWN
        units = {standard(name) for name in labels.encode(self.cell("unit"))[0]} & set(LENGTHS)
        if len(units) > 1:
            raise ValueError(
                f"Its rows are in different units, {listed(sorted(units))}. Save one file for "
                "each, and read them together."
            )
        return units.pop() if units else UNKNOWN
