"""Reading tracks."""

from typing import Any

import pandas as pd

from jaxprot.tracks._ragged import offsets_from
from jaxprot.tracks._timing import count_frames, estimate_interval
from jaxprot.tracks._tracks import Tracks


def read_tracks(source: Any, **options: Any) -> Tracks:
    """Read one table of track, time, x and y."""
    (source,) = source if isinstance(source, list) else [source]
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype={0: str})
    table = table.set_axis(["id", "t", "x", "y"], axis=1).sort_values(["id", "t"])
    sizes = table.groupby("id").size()
    offsets, times = offsets_from(sizes.to_numpy()), table["t"].to_numpy(float)
    interval = estimate_interval(times, offsets) or 1.0
    return Tracks(
        ids=tuple(sizes.index),
        times=times,
        positions=table[["x", "y"]].to_numpy(float),
        offsets=offsets,
        frames=count_frames(times, offsets, interval),
        frame_interval=interval,
    )
