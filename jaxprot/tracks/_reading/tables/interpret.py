"""From a table to points."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import counted, listed, option, quoted
from jaxprot.tracks._data.ids import NO_TRACK, TOTALS
from jaxprot.tracks._data.units import FRAME, LENGTHS, UNKNOWN, factor, standard
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import NoTracksError, Points
from jaxprot.tracks._reading.tables import labels, numbers
from jaxprot.tracks._reading.tables.headings import candidates, implied_units
from jaxprot.tracks._reading.tables.layout import starts_block
from jaxprot.tracks._reading.tables.links import cellprofiler_links, node_links
from jaxprot.tracks._reading.tables.roles import Roles
from jaxprot.tracks._reading.tables.table import Table
from jaxprot.tracks._reading.tables.unnamed import infer_columns


def interpret(table: Table, options: Options) -> Points:
    roles = Roles(table, options)
    chosen = roles.track or roles.columns
    roles.guess()
    if not chosen and {"x", "y"} <= set(roles.missing()):
        infer_columns(roles)
    if roles.missing():
        raise roles.complaint()
    return _Reading(roles, options).points()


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
        self.in_seconds = False

    def cell(self, role: str) -> pa.Array:
        return self.cells[self.roles.columns[role]]

    def points(self) -> Points:
        words = self._read_numbers()
        time, x, y = (self.values[role] for role in ("time", "x", "y"))
        blank = np.isnan(time) & np.isnan(x) & np.isnan(y)
        names, track = self._tracks(headings=words & blank)
        for row in self._totals():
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
            time=time,
            x=x,
            y=y * stretch,
            z=self.values.get("z"),
            frame=self.values.get("frame"),
            invented=self._invented(),
            time_unit=time_unit,
            space_unit=space_unit,
            notes=self.notes,
        )
        self._link(points)
        if blank.any():
            points.take(~blank)
        return points

    def _read_numbers(self) -> np.ndarray:
        """Fill `values`, and say which rows have words where the time or position belongs."""
        roles = [role for role in ("time", "x", "y", "z", "frame") if role in self.roles.columns]
        marks = [self.options.decimal or "."] * len(roles)
        if self.options.decimal is None:
            marks = numbers.decimal_marks([self.cell(role) for role in roles], self.table.delimiter)
        self.unread = {}
        for role, mark in zip(roles, marks, strict=True):
            if role == "time" and (seconds := numbers.to_seconds(self.cell(role))) is not None:
                self.values[role], self.in_seconds = seconds, True
                continue
            convert = numbers.to_times if role == "time" else numbers.to_numbers
            self.values[role], unread = convert(self.cell(role), mark)
            if role in ("time", "x", "y"):
                self.unread[role] = unread
        if "frame" in self.values and np.isnan(self.values["time"]).all():
            self.unread.pop("time", None)
        return np.any(list(self.unread.values()), axis=0)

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
                raise ValueError(
                    f"Column {quoted(self.table.names[index] or index + 1)} holds "
                    f"{quoted(self.cell(role)[wrong[0]])} in row {wrong[0] + 1} of the data, which "
                    f"is not a number. Correct or empty that cell, or choose another column with "
                    f"{option(f'{role}_column')}."
                )

    def _encode(self, index: int) -> labels.Labels:
        guarded = self.table.delimiter is not None
        return labels.encode(self.cells[index], verbatim=self.table.verbatim, guarded=guarded)

    def _tracks(self, headings: np.ndarray) -> labels.Labels:
        time = self.values["time"]
        if self.table.blocks:
            marks, codes = self._encode(0)
            starts = np.isin(codes, [at for at, mark in enumerate(marks) if starts_block(mark)])
            numbered, numbers_at = self._encode(1)
            names = [numbered[code] if code >= 0 else "" for code in numbers_at[starts]]
            if "" in names or len(set(names)) < len(names):
                names = [str(number) for number in range(len(names))]
            return names, np.cumsum(starts) - 1
        if not self.roles.track:
            return [""], np.zeros(len(time), np.int64)
        parts = [self._encode(index) for index in self.roles.track]
        self._unmark(*parts[-1])
        groups = {self.table.names[index]: self._encode(index) for index in self.roles.groups}
        # A real group holds whole tracks, so within it no track is at one time twice.
        groups = {name: group for name, group in groups.items() if len(group[0]) > 1}
        if headings.any():
            part = np.cumsum(headings)
            groups["the repeated headings"] = [str(n + 1) for n in range(part[-1] + 1)], part
        plain = labels.combine(parts)
        if groups and labels.has_repeats(plain[1], time):
            for chosen in [*([name] for name in groups), list(groups)]:
                joint = labels.combine([*(groups[name] for name in chosen), plain])
                if not labels.has_repeats(joint[1], time):
                    self.notes.append(f"Track ids are reused; told them apart by {listed(chosen)}.")
                    return joint
        return plain

    def _unmark(self, names: list[str], codes: np.ndarray) -> None:
        """Untrack the points whose id is a tracker's word for none, unless they make a path."""
        trackmate = "positionx" in self.roles.words
        for index, name in enumerate(names):
            if name.lower() in NO_TRACK or name in ("NA", "N/A", "-1"):
                rows = codes == index
                if trackmate or labels.has_repeats(codes[rows], self.values["time"][rows]):
                    codes[rows] = -1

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
            unlinked = lone and not (chosen or self.roles.words[track[0]].startswith("track"))
        else:
            unlinked = not self.table.blocks and labels.has_repeats(points.track, points.time)
            if not self.table.blocks:
                points.names = ["1"]
                self.notes.append("There is no column of track ids, so the rows are one track.")
        if unlinked:
            raise NoTracksError(
                "It holds positions but no tracks: nothing joins one row to another. "
                f"{self.roles.describe()} Export it after tracking, or choose with "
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
        if self.in_seconds:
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
