"""Deciding which column is the track, which the time, and which the position."""

import numbers
import re

import pyarrow as pa

from jaxprot._wording import listed, option, quoted
from jaxprot.tracks._data.units import LENGTHS, UNKNOWN, is_unit, standard
from jaxprot.tracks._reading.options import Column, Options
from jaxprot.tracks._reading.points import NoCellsError, NoTracksError
from jaxprot.tracks._reading.tables.clocks import holds_dates
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading, words_for_axes
from jaxprot.tracks._reading.tables.labels import encode
from jaxprot.tracks._reading.tables.numbers import is_text, matches
from jaxprot.tracks._reading.tables.table import Table
from jaxprot.tracks._reading.tables.vocabulary import is_description

_EXTRAS = ("dummy", "unit", "node", "parent")
_CELLPROFILER = ("image", "object", "parent_image", "parent_object")


def _holds_numbers(column: pa.Array) -> bool:
    if is_text(column):
        return bool(matches(column[:100], r"^\s*[-+]?\d*[.,]?\d+([eE][-+]?\d+)?\s*$").any())
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


class Roles:
    """The index of the column that has each role; `track` and `groups` may be several."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self._options = table, options
        headings = [parse_heading(name) for name in table.names]
        self.words = words_for_axes([heading.word for heading in headings])
        self.units = [heading.unit for heading in headings]
        for index, unit in enumerate(table.units[: len(self.units)]):
            if self.units[index] == UNKNOWN:
                self.units[index] = standard(unit)
        self.track = self.named("track_column")
        self.columns = {
            role: self._find(name, f"{role}_column")
            for role in ("time", "x", "y", "z")
            if (name := getattr(options, f"{role}_column")) is not None
        }
        if len(self._taken()) < len(self.track) + len(self.columns):
            raise ValueError("One column was named for two roles; name a different one for each.")
        self.groups: list[int] = []

    def _taken(self) -> set[int]:
        return {*self.track, *self.columns.values()}

    def named(self, flag: str) -> list[int]:
        asked = getattr(self._options, flag)
        wanted = [] if asked is None else [asked] if isinstance(asked, Column) else list(asked)
        return [self._find(name, flag) for name in wanted]

    def design(self) -> tuple[list[int], list[int]]:
        """The columns that name the condition, and those that name the replicate."""
        found = {role: self.named(f"{role}_column") for role in ("condition", "replicate")}
        for role, trusted in (("condition", 2), ("replicate", 1)):
            spare = set(self.spare()) - {*found["condition"], *found["replicate"]}
            ranks = ([at for at in rank if at in spare] for rank in candidates(self.words, role))
            if not found[role] and (guess := next(filter(None, ranks), [])[:trusted]):
                found[role] = guess
                if [self.words[index] for index in guess] != [role] and found["condition"]:
                    self.table.notes.append(
                        f"Took {listed([self.table.names[index] for index in guess])} for the "
                        f"{role}; choose another column with {option(f'{role}_column')}."
                    )
        return found["condition"], found["replicate"]

    def _find(self, name: Column, flag: str) -> int:
        names, text = self.table.names, str(name).strip()
        if not isinstance(name, numbers.Integral):
            for found in (
                [at for at, one in enumerate(names) if one.strip() == text],
                [at for at, one in enumerate(names) if one.strip().lower() == text.lower()],
                [
                    at
                    for at, one in enumerate(self.words)
                    if one and one == parse_heading(text).word
                ],
            ):
                if len(found) == 1 and not (text.isdigit() and "0" in names):
                    return found[0]
        text = text.removeprefix("column ")
        if text.isdecimal() and 1 <= int(text) <= len(names):
            return int(text) - 1
        raise NoTracksError(
            f"{option(flag)} is {quoted(name)}, which is not exactly one column. {self.describe()} "
            f"Give a name, or a number from 1 to {len(names)}."
        )

    def describe(self) -> str:
        if not any(self.table.names):
            return f"Its {len(self.table.names)} columns have no headings."
        return f"Its columns are {listed(self.table.names, 14)}."

    def _free(self, role: str) -> list[int]:
        """The most trusted columns for a role, among those that have none yet."""
        for group in candidates(self.words, role):
            if free := [index for index in group if index not in self._taken()]:
                return free
        return []

    def _only(self, found: list[int], role: str) -> int:
        # CellProfiler prefixes each column with its object; the tracked object is the one meant.
        tracked = {word.partition("trackobjects")[0] for word in self.words if "trackobj" in word}
        if len(found) > 1 and len(tracked) == 1:
            found = [at for at in found if self.words[at].startswith(tuple(tracked))] or found
        if len(found) > 1 and role in ("x", "y"):
            in_pixels = self._options.pixel_size is not None
            found = [at for at in found if (self.units[at] in LENGTHS) != in_pixels] or found
        names = [self.table.names[index] for index in found]
        # One quantity in several units is no choice at all.
        units = {
            self.units[at] for at in found if self.units[at] == UNKNOWN or is_unit(self.units[at])
        }
        # Nor is there one to make in a table that has no positions.
        placed = role in "xy" or "x" in self.columns
        if placed and len(found) > 1 and len(units) < len(found):
            both = role == "x" and len(self._free("y")) > 1
            raise ValueError(
                f"The columns {listed(names)} could each be the {role}. Choose one, by name or "
                f"number, with {option(f'{role}_column')}"
                + (f", and its y with {option('y_column')}." if both else ".")
            )
        return found[0]

    def guess(self) -> None:
        """Fill the roles that the user left open, from the headings."""
        for role in ("x", "y"):
            if role not in self.columns and (found := self._free(role)):
                self.columns[role] = self._only(found, role)
        if "time" not in self.columns:
            if found := self._clocks():
                self.columns["time"] = self._only(found, "time")
            if found := self._free("frame"):
                self.columns["frame" if "time" in self.columns else "time"] = found[0]
        self._guess_track()
        self.groups = self._free("group") if self.track else []
        self._guess_z()
        for role in _EXTRAS:
            if found := self._free(role):
                self.columns[role] = found[0]
        found_all = [candidates(self.words, role) for role in _CELLPROFILER]
        if all(found_all):
            self.columns |= {
                role: found[0][0] for role, found in zip(_CELLPROFILER, found_all, strict=True)
            }

    def _guess_z(self) -> None:
        """Of several, the one that is named like x, and then in its unit."""
        found = [at for rank in candidates(self.words, "z") for at in rank]
        found = [
            at for at in found if at not in self._taken() and "score" not in self.units[at].lower()
        ]
        if found and "z" not in self.columns:
            x = self.columns.get("x", found[0])
            self.columns["z"] = min(
                found,
                key=lambda at: (
                    self.words[at].replace("z", "x") != self.words[x].replace("z", "x"),
                    self.units[at] != self.units[x],
                ),
            )

    def _clocks(self) -> list[int]:
        """The most trusted columns of time; a date gives way to a column of elapsed time."""
        ranks = [
            free
            for group in candidates(self.words, "time")
            if (free := [index for index in group if index not in self._taken()])
        ]
        every = [index for rank in ranks for index in rank]
        if len(every) < 2:
            return every
        cells = dict(zip(every, self.table.load(every), strict=True))
        counted = [index for index in every if _holds_numbers(cells[index])]
        first = [index for index in ranks[0] if index in counted]
        first = first or [index for index in ranks[0] if not holds_dates(cells[index])]
        later = ([index for index in rank if index in counted] for rank in ranks[1:])
        return first or next(filter(None, later), ranks[0])

    def spare(self) -> list[int]:
        """The columns that are not the track, the time or the position."""
        used = {*self.track, *(self.columns.get(role) for role in ("time", "frame", "x", "y", "z"))}
        return [index for index in range(len(self.words)) if index not in used]

    def _guess_track(self) -> None:
        if self.track or self.table.blocks:
            return
        found = self._free("track")
        vague = not found or self.words[found[0]] in ("id", "objectid", "label", "name")
        if vague and "positionx" in self.words and "parent" in self.words:
            found = [self.words.index("parent")]  # Imaris, before it had TrackID
        if found:
            self.track = [self._only(found, "track")]

    def is_frame_count(self) -> bool:
        return bool(candidates([self.words[self.columns["time"]]], "frame"))

    def missing(self) -> list[str]:
        """The roles still open. Links or a single path can stand in for a column of tracks."""
        lacking = [role for role in ("time", "x", "y") if role not in self.columns]
        return ["track", *lacking] if lacking and not self.track else lacking

    def complaint(self) -> NoTracksError:
        missing = self.missing()
        flags = ", ".join(option(f"{role}_column") for role in missing)
        if "x" not in missing and "y" not in missing:
            if not self.spare():
                return NoTracksError(
                    f"It has no column of times or frames. {self.describe()} Add one, or export "
                    "the table again with it."
                )
            return NoTracksError(
                f"Cannot tell which column holds the {' and which the '.join(missing)}. "
                f"{self.describe()} Choose with {flags}."
            )
        kind: type[NoTracksError] = NoCellsError
        if any(re.search("trackobjectstrajectory", word) for word in self.words):
            remedy = "Export from CellProfiler again with Location_Center_X and Location_Center_Y."
        elif {"numberspots", "trackduration"} & set(self.words):
            remedy = "It has one row a track; export the table of spots or positions instead."
        elif "spotsourceid" in self.words:
            remedy = "It is TrackMate's table of edges; export the table of spots instead."
        elif len(self.spare()) < len(set(missing) - {"track"}):
            remedy = "Export a table with one row a point."
        else:
            kind = NoTracksError if self._may_hold_positions() else kind
            remedy = f"Export a table with one row a point or, if this is one, choose with {flags}."
        return kind(
            f"It holds no positions: no columns of x and y coordinates were found. "
            f"{self.describe()} {remedy}"
        )

    def _may_hold_positions(self) -> bool:
        """Whether two columns of numbers are unexplained, unless it has one row for each cell."""
        if {"unit", "category"} <= set(self.words):
            return False  # one of Imaris's many tables of a statistic
        placed = [self.columns[axis] for axis in "xy" if axis in self.columns]
        spare = [at for at in self.spare() if not is_description(self.table.names[at])]
        if len(spare) + len(placed) < 2:
            return False
        if self.track and "time" not in self.columns:
            names, codes = encode(self.table.load(self.track[-1:])[0])
            if len(names) == len(codes):
                return False
        return sum(map(_holds_numbers, self.table.load(spare + placed))) >= 2
