"""What the columns of a table of filopodia mean."""

import re

import numpy as np
import pandas as pd

from jaxprot._wording import listed
from jaxprot.tracks._data.units import FRAME, TIMES, UNKNOWN, standard
from jaxprot.tracks._reading.filopodia.sheets import Sheet
from jaxprot.tracks._reading.levels import Kind
from jaxprot.tracks._reading.tables.headings import (
    Heading,
    candidates,
    parse_heading,
    words_for_axes,
)
from jaxprot.tracks._reading.tables.vocabulary import (
    COUNTS,
    FILOPODIA,
    FILOPODIUM,
    OF_FILOPODIA,
    kind_of,
)

_ID = "(?:id|no|nr|num|number|index|idx|name|label)"
_WHEN = "(?:t|time|frame|slice)?"
# For each role, patterns for the bare heading, the most trusted first.
_ROLES = {
    "count": [*COUNTS, f"{FILOPODIA}|n|number"],
    "lifetime": [
        f"{OF_FILOPODIA}life(?:time|span)s?",
        f"{OF_FILOPODIA}(?:durations?|survivaltime)",
    ],
    "start": [f"{_WHEN}(?:of)?(?:start|birth|born|begin|first|onset|appear(?:s|ed|ance)?){_WHEN}"],
    "end": [f"{_WHEN}(?:of)?(?:end|death|died|stop|last|disappear(?:s|ed|ance)?){_WHEN}"],
    "angle": [f"{OF_FILOPODIA}(?:angle|theta)s?", f"{OF_FILOPODIA}(?:direction|orientation)"],
    "censored": ["(?:is)?(?:right)?(?:censored|censoring|censor|cutoff|truncated|incomplete)"],
    "whole": ["event|(?:death)?observed|complete|status"],
    "filopodium": [f"{FILOPODIUM}{_ID}?|{FILOPODIA}id"],
    "cell": [f"(?:cell|growthcone|zelle|cellule|celula){_ID}?", "cells|neuron"],
}
_PATTERNS = {role: [re.compile(one) for one in each] for role, each in _ROLES.items()}
_ANGLE_UNITS = {"deg(?:rees?)?|[°º]": "degrees", "rad(?:ians?)?": "radians"}
_LAST_WORD = re.compile(r"(.+?)(?:[ _.]in)?[ _./,-]{1,3}([^ _./,-]+)\.?")


def heading_of(text: str) -> Heading:
    """With its unit of time or angle, which may also be its last word."""
    word, unit = parse_heading(text)
    if unit == UNKNOWN and (last := _LAST_WORD.fullmatch(text.strip())):
        named = _as_angle_unit(standard(last[2]))
        if named in (*TIMES, FRAME, *_ANGLE_UNITS.values()):
            word, unit = parse_heading(last[1]).word, named
    if unit == UNKNOWN and re.search("frame|slice", word):
        unit = FRAME
    return Heading(word, _as_angle_unit(unit))


def _as_angle_unit(unit: str) -> str:
    named = (name for form, name in _ANGLE_UNITS.items() if re.fullmatch(form, unit.lower()))
    return next(named, unit)


def has_role(heading: str, *roles: str) -> bool:
    word = heading_of(heading).word
    return any(pattern.fullmatch(word) for role in roles for pattern in _PATTERNS[role])


def is_placed(headings: list[str]) -> bool:
    """Whether there is a column of x positions, as in a table of tracks."""
    return bool(candidates(words_for_axes([parse_heading(name).word for name in headings]), "x"))


class Columns:
    """The place of the column that has each role."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self._headings = sheet, [heading_of(name) for name in sheet.names]
        self._words = [heading.word for heading in self._headings]

    def find(self, role: str) -> int | None:
        if role == "time":
            ranks = candidates(self._words, "time") + candidates(self._words, "frame")
            return ranks[0][0] if ranks else None
        for pattern in _PATTERNS[role]:
            found = [at for at, word in enumerate(self._words) if pattern.fullmatch(word)]
            # One quantity in several units is no choice at all.
            if len({self.unit(at) for at in found}) < len(found):
                raise ValueError(
                    f"The columns {listed([self.sheet.names[at] for at in found])} could each be "
                    f"the {role}. Keep one, with a column of conditions if they are of several."
                )
            if found:
                return min(found, key=lambda at: self.unit(at) == FRAME)
        return None

    def unit(self, column: int) -> str:
        return self._headings[column].unit

    def cell(self, may_be_unique: bool) -> int | None:
        """An id or a track may be the filopodium's own, unless it recurs or rows are cells."""
        if (named := self.find("cell")) is not None:
            return named
        for at in (at for rank in candidates(self._words, "track") for at in rank):
            if may_be_unique or len(set(self.sheet.text(at))) < len(self.sheet):
                return at
        return None

    def names(self, cell: int | None) -> pd.DataFrame:
        """Each row's condition, replicate and cell. Movies and fields tell cells apart too."""
        kinds = [kind_of(name)[0] for name in self.sheet.names]

        def joined(separator: str, *wanted: Kind) -> pd.Series:
            own = [self._filled(at) for at, kind in enumerate(kinds) if kind in wanted]
            rows = zip(*own, strict=True) if own else [()] * len(self.sheet)
            return pd.Series([separator.join(filter(None, row)) for row in rows], dtype=object)

        groups = joined("/", Kind.FACTOR, Kind.REPLICATE, Kind.MOVIE, Kind.FIELD)
        ids = groups if cell is None else pd.Series(self._filled(cell), dtype=object)
        if cell is not None and (groups.groupby(ids).nunique() > 1).any():
            ids = (groups + "/" + ids).where(ids != "", "")
        factors, replicates = joined(" ", Kind.FACTOR), joined(" ", Kind.REPLICATE)
        return pd.DataFrame({"condition": factors, "replicate": replicates, "cell": ids})

    def _filled(self, column: int) -> np.ndarray:
        """A name that is written only on its first row, as in merged cells, holds for the rest."""
        names = pd.Series(self.sheet.labels(column), dtype=object)
        above = np.maximum.accumulate(np.where(names != "", np.arange(len(names)), 0))
        return names.to_numpy()[above]
