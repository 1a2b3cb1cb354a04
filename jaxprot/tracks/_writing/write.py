"""Writing tracks to files that `read_tracks` gives back unchanged."""

import json
import os
import re
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from jaxprot._files import replacing
from jaxprot._version import __version__
from jaxprot._wording import quoted
from jaxprot.tracks._data.ids import guard
from jaxprot.tracks._data.ragged import at_start, owners
from jaxprot.tracks._data.tracks import Tracks, checked
from jaxprot.tracks._data.version import FORMAT_VERSION

_BLOCK = 1 << 18
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_tracks(tracks: Tracks, path: str | os.PathLike[str]) -> None:
    """Write tracks in the format that the extension names, replacing any file of that name.

    `.csv` has the columns track_id,t,x,y and no units. `.parquet` has the same columns, and keeps
    the units and frame interval. `.xml` is TrackMate's tracks XML, which keeps them too.
    """
    check_extension(path)
    if not len(checked(tracks)):
        raise ValueError("There are no tracks to write; select at least one.")
    with replacing(path) as scratch:
        _WRITERS[Path(path).suffix.lower()](tracks, scratch)


def check_extension(path: str | os.PathLike[str]) -> None:
    """Refuse a name that no format has; a caller can ask before it does long work."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise ValueError(f"Cannot tell which format {path} is: end it in .csv, .parquet or .xml.")


def _csv_field(name: str) -> str:
    text = guard(name)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"\s]', text) else text


def _write_csv(tracks: Tracks, path: Path) -> None:
    names = pa.array([_csv_field(name) for name in tracks.ids], pa.large_string())
    owner = owners(tracks.offsets)
    comma, newline = (pa.scalar(mark, pa.large_string()) for mark in ",\n")
    with path.open("wb") as file:
        file.write(b"track_id,t,x,y\n")
        for start in range(0, tracks.n_points, _BLOCK):
            part = slice(start, start + _BLOCK)
            # Arrow prints the shortest decimal that reads back exactly, far faster than pandas.
            numbers = [
                pa.array(values).cast(pa.large_string())
                for values in (tracks.times[part], *tracks.positions[part].T)
            ]
            rows = pc.binary_join_element_wise(names.take(owner[part]), *numbers, comma)
            block = pa.LargeListArray.from_arrays([0, len(rows)], rows)
            file.write(pc.binary_join(block, newline)[0].as_buffer())
            file.write(b"\n")


def _write_parquet(tracks: Tracks, path: Path) -> None:
    description = {
        "format_version": FORMAT_VERSION,
        "frame_interval": tracks.frame_interval,
        "time_unit": tracks.time_unit,
        "space_unit": tracks.space_unit,
    }
    columns = {
        "track_id": pa.array(tracks.ids, pa.large_string()).take(owners(tracks.offsets)),
        "t": tracks.times,
        "x": tracks.positions[:, 0],
        "y": tracks.positions[:, 1],
    }
    with path.open("wb") as file:
        pq.write_table(pa.table(columns, metadata={"jaxprot": json.dumps(description)}), file)


def _attribute(text: str) -> str:
    if _NOT_XML.search(text):
        raise ValueError(f"XML cannot hold the control characters of {quoted(text)}; use .parquet.")
    return quoteattr(text)


def _write_xml(tracks: Tracks, path: Path) -> None:
    interval = float(tracks.frame_interval)
    starts = at_start(tracks.times, tracks.offsets)
    # TrackMate reads t as a 32-bit frame number, which a clock such as Unix time would overflow.
    fits = starts.min() >= 0 and tracks.times.max() / interval < 2**31 - 1
    origin = 0.0 if fits else starts.min()
    frames = np.rint((starts - origin) / interval).astype(np.int64) + tracks.frames
    on_grid = np.array_equal(frames * interval, tracks.times)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<Tracks nTracks="{len(tracks)}" spaceUnits={_attribute(tracks.space_unit)} '
            f'frameInterval="{interval!r}" timeUnits={_attribute(tracks.time_unit)} '
            f'from="jaxprot {__version__}" jaxprotFormatVersion="{FORMAT_VERSION}">\n'
        )
        for name, start, end in zip(tracks.ids, tracks.offsets, tracks.offsets[1:], strict=False):
            file.write(f'  <particle nSpots="{end - start}" name={_attribute(name)}>\n')
            columns = (frames[start:end], tracks.times[start:end], *tracks.positions[start:end].T)
            for frame, time, x, y in zip(*(column.tolist() for column in columns), strict=True):
                stamp = "" if on_grid else f' time="{time!r}"'
                file.write(f'    <detection t="{frame}" x="{x!r}" y="{y!r}" z="0.0"{stamp} />\n')
            file.write("  </particle>\n")
        file.write("</Tracks>\n")


_WRITERS = {".csv": _write_csv, ".parquet": _write_parquet, ".xml": _write_xml}
