"""A table whose columns are loaded only when they are wanted."""

import dataclasses
from collections.abc import Callable, Sequence

import pyarrow as pa

from jaxprot.tracks._data.units import UNKNOWN

Loader = Callable[[Sequence[int]], list[pa.Array]]


@dataclasses.dataclass(kw_only=True)
class Table:
    """Named columns.

    Attributes:
        names: the headings; empty strings if there are none.
        load: gives the columns at these indices, as text or already typed.
        units: the row of units under the headings, if there is one.
        blocks: whether it is Icy's layout, in which a row "track #" starts each track.
        delimiter: what separates the fields, if the table is a text file.
        time_unit: the unit if the headings give none; `space_unit` likewise.
        verbatim: whether the ids are exactly as their owner wants them.
        after_blank_lines: gives the rows that follow one, if `load` passes over such lines.
    """

    names: list[str]
    load: Loader
    units: list[str] = dataclasses.field(default_factory=list)
    after_blank_lines: Callable[[], list[int]] = list
    blocks: bool = False
    delimiter: str | None = None
    time_unit: str = UNKNOWN
    space_unit: str = UNKNOWN
    verbatim: bool = False
    notes: list[str] = dataclasses.field(default_factory=list)

    def caption(self, index: int) -> str:
        """A name that is this column's alone."""
        name = self.names[index].strip()
        return name if name and self.names.count(self.names[index]) == 1 else f"column {index + 1}"
