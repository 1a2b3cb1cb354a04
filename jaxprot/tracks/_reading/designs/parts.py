"""The smallest sets of tracks that a design tells apart: a file, a sheet, or some rows."""

import copy
import dataclasses
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from jaxprot._wording import listed, printable
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._reading.assemble import assemble
from jaxprot.tracks._reading.calibrate import for_each_file
from jaxprot.tracks._reading.formats.detect import read_file
from jaxprot.tracks._reading.levels import Kind, Level, splits
from jaxprot.tracks._reading.options import Column, Options
from jaxprot.tracks._reading.points import Points
from jaxprot.tracks._reading.tables.groupings import MARK


@dataclasses.dataclass(eq=False)
class Source:
    """One file or sheet, read but not yet cleaned. A DataFrame's path is only a name."""

    path: Path
    options: Options
    points: Points
    _assembled: dict[tuple[int, ...], Tracks] = dataclasses.field(default_factory=dict)

    @classmethod
    def read(cls, path: Path, options: Options) -> Self:
        try:
            return cls(path, options, read_file(path, options))
        except ValueError as error:
            raise ValueError(printable(f"{path}: {error}")) from None

    @property
    def place(self) -> tuple[Path, Column | None]:
        return self.path, self.options.sheet

    @property
    def parts(self) -> list["Part"]:
        levels = self.points.levels
        return [Part(self, number) for number in range(len(levels[0].values) if levels else 1)]

    @property
    def varying(self) -> list[Level]:
        return [level for level in self.points.levels if len(set(level.values)) > 1]

    def pooling(self, parts: list["Part"], dishes: list[int]) -> list[str]:
        """A note if these parts, put in these dishes, are pooled across more than fields."""
        pooled = [
            level.name
            for level in self.varying
            if level.kind != Kind.FIELD
            and splits((level.values[one.number] for one in parts), dishes)
        ]
        remedy = "To keep them apart, give each a row in a sheet of files, with the column 'rows'."
        note = f"{self.path.name}: Tracks that differ in {listed(pooled)} were pooled. {remedy}"
        return [note] if pooled else []

    def tracks(self, parts: Iterable["Part"] | None = None) -> Tracks:
        """Those of some of its parts; by default, all."""
        numbers = tuple(part.number for part in (self.parts if parts is None else parts))
        if numbers not in self._assembled:
            self._assembled[numbers] = assemble(self._select(numbers), self.options)
        return self._assembled[numbers]

    def _select(self, numbers: tuple[int, ...]) -> Points:
        own = copy.copy(self.points)
        own.notes = list(own.notes)
        if own.part is None or not own.levels:
            return own
        if len(numbers) < len(own.levels[0].values):
            own.take(np.isin(own.part, numbers))
        used, first = np.unique(own.track, return_index=True)
        used, first = used[used >= 0], first[used >= 0]
        marked = [own.names[at] for at in used]
        own.names = [re.sub(MARK, "", name) or (name and "1") for name in marked]
        if len(set(own.names)) < len(marked):
            # Dishes that were set apart have been pooled after all.
            apart = [one.values for one in own.levels if len({one.values[n] for n in numbers}) > 1]
            own.names = [
                "/".join([*(values[part] for values in apart), name])
                for name, part in zip(own.names, own.part[first], strict=True)
            ]
        own.track = np.where(own.track >= 0, np.searchsorted(used, own.track), -1)
        return own


class Part(NamedTuple):
    source: Source
    number: int  # among the combinations of the source's groupings


def share_calibration(sources: list[Source]) -> None:
    """Settle which of an experiment's files its options are meant for."""
    for source, options in zip(
        sources, for_each_file([(one.points, one.options) for one in sources]), strict=True
    ):
        source.options = options
