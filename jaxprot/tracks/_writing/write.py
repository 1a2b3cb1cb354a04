"""Writing tracks to files that `read_tracks` gives back unchanged."""

import json
import os
import re
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from jaxprot._files import replacing
from jaxprot.tracks._data.ids import guard
from jaxprot.tracks._data.ragged import owners
from jaxprot.tracks._data.tracks import Tracks, checked, coordinates
from jaxprot.tracks._data.version import FORMAT_VERSION
from jaxprot.tracks._writing.trackmate import write_model_xml, write_tracks_xml

_BLOCK = 1 << 18


def write_tracks(tracks: Tracks, path: str | os.PathLike[str]) -> None:
    """Write tracks in the format that the extension names, replacing any file of that name.

    `.csv` has the columns track_id,t,x,y, with z if there is one, and no units. `.parquet` has the
    same columns, and keeps the units and frame interval. So do TrackMate's two formats:
    `.trackmate.xml` is the model that Fiji's "Load a TrackMate file" opens, and any other `.xml` is
    the simple list of tracks.
    """
    ending = check_extension(path)
    if not len(checked(tracks)):
        raise ValueError("There are no tracks to write; select at least one.")
    with replacing(path) as scratch:
        _WRITERS[ending](tracks, scratch)


def check_extension(path: str | os.PathLike[str]) -> str:
    """Refuse a name that no format has; a caller can ask before it does long work."""
    for ending in _WRITERS:
        if Path(path).name.lower().endswith(ending):
            return ending
    raise ValueError(
        f"Cannot tell which format {path} is: end it in .csv, .parquet or .xml, or in "
        ".trackmate.xml to open it in Fiji."
    )


def _csv_field(name: str) -> str:
    text = guard(name)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"\s]', text) else text


def _write_csv(tracks: Tracks, path: Path) -> None:
    names = pa.array([_csv_field(name) for name in tracks.ids], pa.large_string())
    owner = owners(tracks.offsets)
    comma, newline = (pa.scalar(mark, pa.large_string()) for mark in ",\n")
    columns = {"t": tracks.times, **coordinates(tracks)}
    with path.open("wb") as file:
        file.write(f"track_id,{','.join(columns)}\n".encode())
        for start in range(0, tracks.n_points, _BLOCK):
            part = slice(start, start + _BLOCK)
            # Arrow prints the shortest decimal that reads back exactly, far faster than pandas.
            numbers = [
                pa.array(values[part], from_pandas=True).cast(pa.large_string()).fill_null("")
                for values in columns.values()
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
        **coordinates(tracks),
    }
    with path.open("wb") as file:
        table = pa.table(columns, metadata={"jaxprot": json.dumps(description)})
        pq.write_table(table, file, write_page_checksum=True)


# The longer ending comes before the one that it ends in.
_WRITERS = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".trackmate.xml": write_model_xml,
    ".xml": write_tracks_xml,
}
