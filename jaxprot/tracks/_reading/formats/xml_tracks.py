"""The XML of TrackMate (model and tracks), the ISBI challenge and Icy."""

import math
import re
from typing import TextIO

import numpy as np
import pyarrow as pa

from jaxprot._wording import counted, quoted
from jaxprot.tracks._data.units import FRAME, PIXEL, UNKNOWN, standard
from jaxprot.tracks._data.version import check_version
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.formats.xml_stream import Attributes, Handlers, walk
from jaxprot.tracks._reading.limits import check_rows
from jaxprot.tracks._reading.lineage import find_rows
from jaxprot.tracks._reading.points import NoCellsError, NoTracksError, Points
from jaxprot.tracks._reading.tables.labels import encode


def read_xml(file: TextIO) -> Points:
    readers: list[_Model | _Particles] = []

    def choose(root: str) -> Handlers:
        if root not in ("TrackMate", "Tracks", "root", "TrackContestISBI2012"):
            # Microscopes leave XML beside their images.
            of_cells = re.search("track|traj|cell|particle|spot", root, re.IGNORECASE)
            raise (NoTracksError if of_cells else NoCellsError)(
                f"It holds no tracks that can be read: its XML root is {quoted(root)}, not that of "
                "TrackMate, ISBI or Icy. Export the tracks as CSV or xlsx."
            )
        readers.append(_Model() if root == "TrackMate" else _Particles())
        return readers[0].handlers()

    walk(file, choose)
    return readers[0].points()


def _number(text: str | None) -> float:
    try:
        return float(text.replace(",", ".")) if text else math.nan
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a number. Export the tracks again.") from None


def _positive(text: str | None) -> float | None:
    value = _number(text)
    return value if 0 < value < math.inf else None


class _Rows:
    """Rows of numbers, converted from text in bulk, which is faster than one by one."""

    def __init__(self, width: int) -> None:
        self._width, self._count = width, 0
        self._texts: list[str] = []
        self._blocks: list[np.ndarray] = []

    def __len__(self) -> int:
        return self._count + len(self._texts) // self._width

    def add(self, *texts: str) -> None:
        self._texts += texts
        if len(self._texts) > 10_000:
            self._convert()

    def _convert(self) -> None:
        self._count = len(self)
        check_rows(self._count)
        try:
            self._blocks.append(pa.array(self._texts, pa.string()).cast(pa.float64()).to_numpy())
        except pa.ArrowInvalid:
            self._blocks.append(np.array([_number(text) for text in self._texts]))
        self._texts = []

    def array(self) -> np.ndarray:
        self._convert()
        return np.concatenate(self._blocks).reshape(-1, self._width)


class _Particles:
    """Formats that list each track's detections inside it."""

    def __init__(self) -> None:
        self.header: Attributes = {}
        self.names: list[str | None] = []
        self.starts: list[int] = []
        self.rows = _Rows(6)
        self.is_icy = False

    def handlers(self) -> Handlers:
        return {
            "Tracks": self.header.update,
            "particle": self._track,
            "track": self._icy_track,
            "detection": self._detection,
        }

    def _track(self, tag: Attributes) -> None:
        self.names.append(tag.get("name"))
        self.starts.append(len(self.rows))

    def _icy_track(self, tag: Attributes) -> None:
        self.is_icy = True
        self._track({"name": tag["id"]} if "id" in tag else {})

    def _detection(self, tag: Attributes) -> None:
        get = tag.get
        kind = get("type", "1") if self.is_icy else "1"
        self.rows.add(tag["t"], tag["x"], tag["y"], get("z", "nan"), get("time", "nan"), kind)

    def points(self) -> Points:
        frame, x, y, z, stamp, kind = self.rows.array().T
        names = [name for name in self.names if name is not None]
        if len(set(names)) < len(self.names):
            names = [str(number) for number in range(len(self.names))]
        header = self.header
        interval = _positive(header.get("frameInterval"))
        points = Points(
            names=names,
            track=np.searchsorted(self.starts, np.arange(len(x)), side="right") - 1,
            time=frame * (interval or 1),
            frame=frame,
            x=x,
            y=y,
            z=z,
            invented=kind == 2,  # Icy's "virtual" detections
            time_unit=standard(header.get("timeUnits")) if interval else FRAME,
            space_unit=PIXEL if self.is_icy else standard(header.get("spaceUnits")),
            keep_order=True,
        )
        if "jaxprotFormatVersion" in header:
            check_version(_number(header["jaxprotFormatVersion"]))
            points.time = np.where(np.isnan(stamp), points.time, stamp)
            points.interval = interval
            points.time_unit = header.get("timeUnits", UNKNOWN)
            points.space_unit = header.get("spaceUnits", UNKNOWN)
        points.depth = Depth(points.space_unit)
        return points


class _Model:
    """TrackMate's whole model: spots, the edges of each track, and the tracks that passed."""

    def __init__(self) -> None:
        self.root: Attributes = {}
        self.spot_names: list[str] = []
        self.model: Attributes = {}
        self.image: Attributes = {}
        self.spots, self.edges = _Rows(6), _Rows(2)
        self.ids: list[float] = []
        self.starts: list[int] = []
        self.passed: list[float] | None = None

    def handlers(self) -> Handlers:
        return {
            "TrackMate": self.root.update,
            "Model": self.model.update,
            "ImageData": self.image.update,
            "Spot": self._spot,
            "Track": self._track,
            "Edge": lambda tag: self.edges.add(tag["SPOT_SOURCE_ID"], tag["SPOT_TARGET_ID"]),
            "FilteredTracks": self._filter,
            "TrackID": self._pass,
        }

    def _spot(self, tag: Attributes) -> None:
        get = tag.get
        place = (tag["POSITION_X"], tag["POSITION_Y"], get("POSITION_Z", "nan"))
        self.spots.add(tag["ID"], *place, get("POSITION_T", "nan"), get("FRAME", "nan"))
        if "jaxprotFormatVersion" in self.root:
            self.spot_names.append(tag["name"])

    def _track(self, tag: Attributes) -> None:
        self.ids.append(_number(tag.get("TRACK_ID", str(len(self.ids)))))
        self.starts.append(len(self.edges))

    def _filter(self, _: Attributes) -> None:
        self.passed = []

    def _pass(self, tag: Attributes) -> None:
        if self.passed is not None:
            self.passed.append(_number(tag["TRACK_ID"]))

    def _as_we_wrote_it(self) -> Points:
        """Our spots are numbered along each track in turn, and named after it."""
        check_version(_number(self.root["jaxprotFormatVersion"]))
        spots = self.spots.array()
        order = np.argsort(spots[:, 0])
        _, x, y, z, time, frame = spots[order].T
        names, track = encode(pa.array(self.spot_names, pa.string()).take(order), verbatim=True)
        return Points(
            names=names,
            track=track,
            time=time,
            frame=frame,
            x=x,
            y=y,
            z=z,
            depth=Depth(self.model.get("spatialunits", UNKNOWN)),
            interval=_positive(self.image.get("timeinterval")),
            time_unit=self.model.get("timeunits", UNKNOWN),
            space_unit=self.model.get("spatialunits", UNKNOWN),
            keep_order=True,
        )

    def points(self) -> Points:
        if "jaxprotFormatVersion" in self.root:
            return self._as_we_wrote_it()
        spot, x, y, z, time, frame = self.spots.array().T
        ends = find_rows(spot, self.edges.array().ravel()).reshape(-1, 2)
        owner = np.searchsorted(self.starts, np.arange(len(ends)), side="right") - 1
        whole = (ends >= 0).all(axis=1) & (owner >= 0)
        ids, index = np.unique(self.ids, return_inverse=True)
        track = np.full(len(spot), -1)
        track[ends[whole]] = index[owner[whole], None]
        width = _positive(self.image.get("pixelwidth"))
        height = _positive(self.image.get("pixelheight"))
        points = Points(
            names=[f"{number:.15g}" for number in ids],
            track=track,
            time=time,
            frame=frame,
            x=x,
            y=y,
            z=z,
            depth=Depth(
                standard(self.model.get("spatialunits")), _positive(self.image.get("voxeldepth"))
            ),
            links=ends[whole],
            time_unit=standard(self.model.get("timeunits")),
            space_unit=standard(self.model.get("spatialunits")),
            pixel_size=(width, height or width) if width else None,
        )
        if not whole.all():
            lost = counted(int((~whole).sum()), "edge")
            points.notes.append(f"Dropped {lost} to spots that are not in the file.")
        if self.passed is not None and (hidden := np.flatnonzero(~np.isin(ids, self.passed))).size:
            unwanted = np.isin(track, hidden)
            points.notes.append(
                f"Dropped {counted(len(hidden), 'track')} "
                f"({counted(int(unwanted.sum()), 'point')}) that TrackMate's track filter left out."
            )
            points.take(~unwanted)
        return points
