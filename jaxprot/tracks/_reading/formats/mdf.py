"""MTrackJ's data file."""

from array import array
from collections import Counter
from typing import TextIO

import numpy as np

from jaxprot._wording import quoted
from jaxprot.tracks._data.units import FRAME, PIXEL
from jaxprot.tracks._reading.limits import MAX_LINE, check_rows
from jaxprot.tracks._reading.points import Points


def read_mdf(file: TextIO) -> Points:
    """Tracks are numbered within clusters, and a point is "Point n x y z t channel"."""
    cluster = ""
    keys: dict[tuple[str, str], int] = {}
    track, rows = -1, array("d")
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1):
        check_rows(len(rows) // 5)
        kind, *fields = line.lower().split() or [""]
        try:
            if kind == "point":
                _, x, y, z, time, *_ = (float(field.replace(",", ".")) for field in fields)
                rows.extend((track, x, y, z, time))
            elif kind == "track":
                track = keys.setdefault((cluster, fields[0]), len(keys))
            elif kind == "cluster":
                cluster = fields[0]
            elif kind == "end":
                break
        except (IndexError, ValueError):
            raise ValueError(
                f"It is truncated or damaged at line {number}, {quoted(line.strip())}. Save it "
                "again from MTrackJ."
            ) from None
    else:
        raise ValueError("It is truncated: MTrackJ's last line is missing. Save or copy it again.")
    reused = max(Counter(name for _, name in keys).values(), default=0) > 1
    owner, xs, ys, zs, times = np.array(rows).reshape(-1, 5).T
    return Points(
        names=["/".join(key) if reused else key[1] for key in keys],
        track=owner.astype(np.int64),
        time=times,
        x=xs,
        y=ys,
        z=zs,
        time_unit=FRAME,
        space_unit=PIXEL,
    )
