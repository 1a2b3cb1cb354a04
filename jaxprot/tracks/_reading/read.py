"""The one way in for tracks, whatever holds them."""

import contextlib
import dataclasses
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxprot._file_names import as_stored
from jaxprot._wording import printable
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._reading.assemble import assemble
from jaxprot.tracks._reading.calibrate import calibrate, for_each_file
from jaxprot.tracks._reading.depth import Depth
from jaxprot.tracks._reading.drift import remove_drift
from jaxprot.tracks._reading.formats.detect import read_file
from jaxprot.tracks._reading.formats.memory import read_array, read_dataframe
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import Points
from jaxprot.tracks._reading.pool import labels_of, pool

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | np.ndarray | Tracks


def read_tracks(
    source: Source | Sequence[Source],
    *,
    frame_interval: float | None = None,
    pixel_size: float | None = None,
    file_pixel_size: float | None = None,
    z_step: float | None = None,
    time_unit: str | None = None,
    space_unit: str | None = None,
    track_column: str | int | Sequence[str | int] | None = None,
    time_column: str | int | None = None,
    x_column: str | int | None = None,
    y_column: str | int | None = None,
    z_column: str | int | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    correct_drift: bool = False,
) -> Tracks:
    """Read what a tracker saved. The format is recognised from the content.

    All that is dropped or assumed is issued as a warning, and kept in `Tracks.notes`.

    Args:
        source: a file, a GEFF folder, a DataFrame, an array, or `Tracks`; or a list of these, to
            pool. An array is napari's rows of (id, t, [z,] y, x), or (cells, frames, 2 or 3).
        frame_interval: the time between frames. It replaces the file's.
        pixel_size: the length of a pixel. It replaces the file's.
        file_pixel_size: the pixel size that a file was wrongly calibrated with, if the file does
            not record it.
        z_step: the distance between planes, where z counts planes, in the unit that x and y get.
        time_unit: the name of the unit of time. It replaces the file's and converts nothing.
        space_unit: the same for length.
        track_column: the column of track ids, by name or by number from 1; or a list of columns
            that together name a track.
        time_column: the column of times or frames.
        x_column: the column of x positions.
        y_column: the column of y positions.
        z_column: the column of z positions, or of the numbers of planes.
        sheet: the sheet of a workbook, by name or by number from 1.
        decimal: the decimal mark, "." or ",".
        encoding: the encoding of a text file that is neither Unicode nor Western European.
        correct_drift: whether to subtract the motion that all cells of a source share.

    Raises:
        ValueError: the input holds no tracks, is damaged, or is ambiguous.
        OSError: a file cannot be opened.
    """
    options = Options(
        frame_interval=frame_interval,
        pixel_size=pixel_size,
        file_pixel_size=file_pixel_size,
        z_step=z_step,
        time_unit=time_unit,
        space_unit=space_unit,
        track_column=track_column,
        time_column=time_column,
        x_column=x_column,
        y_column=y_column,
        z_column=z_column,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        correct_drift=correct_drift,
    )
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise ValueError("There is nothing to read; name at least one file of tracks.")
    parts = _read_all(sources, options)
    tracks = parts[0]
    if len(parts) > 1:
        tracks = pool(
            dict(
                zip(
                    labels_of([_path(one) if _is_path(one) else None for one in sources]),
                    parts,
                    strict=True,
                )
            )
        )
        paths = Counter(_path(one).resolve() for one in sources if _is_path(one))
        twice = [f"{path.name} was given {n} times." for path, n in paths.items() if n > 1]
        tracks = dataclasses.replace(tracks, notes=(*tracks.notes, *twice))
    for note in tracks.notes:
        warnings.warn(printable(note), stacklevel=2)
    return tracks


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _path(source: Any) -> Path:
    return as_stored(Path(os.path.expanduser(source)))


def _read_all(sources: list[Any], options: Options) -> list[Tracks]:
    raw, parts = [], []
    for source in sources:
        with _named(source):
            raw.append(_read(source, options))
    own = iter(for_each_file([(one, options) for one in raw if isinstance(one, Points)]))
    for source, one in zip(sources, raw, strict=True):
        with _named(source):
            if isinstance(one, Points):
                parts.append(assemble(one, next(own)))
            else:
                tracks = calibrate(one, options, Depth(one.space_unit))
                parts.append(remove_drift(tracks) if options.correct_drift else tracks)
    return parts


@contextlib.contextmanager
def _named(source: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        where = f"{os.fspath(source)}: " if _is_path(source) else ""
        raise ValueError(printable(f"{where}{error}")) from None


def _read(source: Any, options: Options) -> Points | Tracks:
    if _is_path(source):
        return read_file(_path(source), options)
    if isinstance(source, Tracks):
        return source
    if isinstance(source, pd.DataFrame):
        return read_dataframe(source, options)
    if getattr(source, "ndim", None) == 3:
        return Tracks.from_arrays(source)
    if getattr(source, "ndim", None) == 2:
        return read_array(np.asarray(source), options)
    raise ValueError(
        f"Cannot read tracks from this {type(source).__name__}. Give a path, a DataFrame or a "
        "NumPy array of 2 or 3 dimensions; for a simulation, use Tracks.from_run."
    )
