"""DataFrames and arrays."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxprot.tracks._data.units import UNKNOWN
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import Points
from jaxprot.tracks._reading.tables.interpret import interpret
from jaxprot.tracks._reading.tables.table import Table


def flat(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column in one piece and with no dictionary."""
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    textual = pa.types.is_string_view(column.type) or pa.types.is_binary(column.type)
    return column.cast(pa.large_string()) if textual else column


def _column(series: pd.Series | pd.Index) -> pa.Array:
    try:
        # The copy keeps the tracks from changing when their DataFrame does.
        return flat(pa.array(series.copy(), from_pandas=True))
    except (pa.ArrowException, OverflowError):
        return pa.array([None if pd.isna(cell) is True else str(cell) for cell in series])


def read_dataframe(frame: pd.DataFrame, options: Options) -> Points:
    # trackpy keeps "frame" both as the index and as a column.
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    columns += [frame.index.get_level_values(name) for name in levels]
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    names = ["" if unnamed else str(name) for name in frame.columns]

    def load(indices: Sequence[int]) -> list[pa.Array]:
        return [_column(columns[index]) for index in indices]

    table = Table(
        names=names + [str(name) for name in levels],
        load=load,
        time_unit=str(frame.attrs.get("time_unit", UNKNOWN)),
        space_unit=str(frame.attrs.get("space_unit", UNKNOWN)),
        verbatim="time_unit" in frame.attrs,
    )
    return interpret(table, options)


def read_array(array: np.ndarray, options: Options) -> Points:
    """napari's layout, unless the options name the columns."""
    frame = pd.DataFrame(array)
    if options.x_column is not None and options.y_column is not None:
        return read_dataframe(frame, options)
    if array.shape[1] not in (4, 5):
        raise ValueError(
            f"An array of shape {array.shape} is not napari's rows of (id, t, [z,] y, x). Number "
            "its columns with track_column=, time_column=, x_column= and y_column=, or use "
            "Tracks.from_arrays."
        )
    frame.columns = ["track_id", "t", *["z", "y", "x"][5 - array.shape[1] :]]
    return read_dataframe(frame, options)
