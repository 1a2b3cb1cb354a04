"""Parquet tables, ours and anyone's."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from jaxprot.tracks._data.version import check_version
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.formats.memory import flat
from jaxprot.tracks._reading.limits import check_rows
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import Points
from jaxprot.tracks._reading.tables.interpret import interpret
from jaxprot.tracks._reading.tables.table import Table


def read_parquet(path: Path, options: Options) -> Points:
    with path.open("rb") as file:
        try:
            return _read(pq.ParquetFile(file, page_checksum_verification=True), options)
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise ValueError(
                f"This Parquet file is truncated or damaged ({error}). Copy or export it again."
            ) from None


def _read(file: pq.ParquetFile, options: Options) -> Points:
    check_rows(file.metadata.num_rows)
    names = file.schema_arrow.names

    def load(indices: Sequence[int]) -> list[pa.Array]:
        return [flat(file.read([names[at]], use_threads=False).column(0)) for at in indices]

    ours = (file.schema_arrow.metadata or {}).get(b"jaxprot")
    points = interpret(Table(names=names, load=load, verbatim=ours is not None), options)
    if ours is not None:
        try:
            description = json.loads(ours)
            check_version(description["format_version"])
            interval = float(description["frame_interval"])
            points.time_unit = str(description["time_unit"])
            points.space_unit = str(description["space_unit"])
        except (KeyError, TypeError, json.JSONDecodeError):
            raise ValueError("Its jaxprot metadata is damaged. Write it again.") from None
        points.interval = interval if 0 < interval < math.inf else None
        points.depth = Depth(points.space_unit)
        points.keep_order = True
    return points
