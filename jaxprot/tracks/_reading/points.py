"""What every format is read into, before any cleaning."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxprot.tracks._data.units import UNKNOWN
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.levels import Level


class NoTracksError(ValueError):
    """The input is intact, but is not a table of positions that can be recognised."""


class NoCellsError(NoTracksError):
    """And it is plain that no option would find any in it: it is a note, or a table of results."""


class SeveralSheetsError(ValueError):
    """A workbook has tracks on each of these `sheets`."""

    def __init__(self, message: str, sheets: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.sheets = sheets


@dataclasses.dataclass(kw_only=True)
class Points:
    """Detections in the order of the file. NaN is a missing value.

    Attributes:
        names: the track ids.
        track: each point's index into `names`; -1 if it is in no track.
        depth: what the file says of z, which may be in another unit than x and y.
        frame: frame numbers, if the file has them beside `time`.
        invented: which points the tracker made up to fill a gap.
        links: pairs of points that are joined, if the file has a lineage graph.
        interval: the frame interval, if the file is one of ours and so gives it exactly.
        pixel_size: the width and height that the file was calibrated with, if it says.
        keep_order: whether the order of `names` means something.
        levels: the table's groupings, if they were asked for.
        part: each point's index into their values.
        movie: a number for each point's movie, if the table may hold several.
    """

    names: list[str]
    track: np.ndarray
    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray | None = None
    depth: Depth = dataclasses.field(default_factory=Depth)
    frame: np.ndarray | None = None
    invented: np.ndarray | None = None
    links: np.ndarray | None = None
    time_unit: str = UNKNOWN
    space_unit: str = UNKNOWN
    interval: float | None = None
    pixel_size: tuple[float, float] | None = None
    keep_order: bool = False
    levels: list[Level] = dataclasses.field(default_factory=list)
    part: np.ndarray | None = None
    movie: np.ndarray | None = None
    notes: list[str] = dataclasses.field(default_factory=list)

    def take(self, rows: np.ndarray) -> None:
        """Keep only these rows, given as indices or as a mask."""
        if self.links is not None:
            place = np.full(len(self.track), -1)
            kept = np.arange(len(place))[rows]
            place[kept] = np.arange(len(kept))
            moved = place[self.links]
            self.links = moved[(moved >= 0).all(axis=1)]
        for name in ("track", "time", "x", "y", "z", "frame", "invented", "part", "movie"):
            if (column := getattr(self, name)) is not None:
                setattr(self, name, column[rows])
