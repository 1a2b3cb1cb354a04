"""The flags of every command that reads track files."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import cyclopts

from jaxprot._file_names import expanded

if TYPE_CHECKING:
    from jaxprot.tracks._data.filopodia import MeasuredFilopodia
    from jaxprot.tracks._data.tracks import Tracks


@dataclasses.dataclass(frozen=True, kw_only=True)
class Flags:
    def flags(self) -> list[str]:
        """The options that are set, as the words of a command line."""
        words = []
        for name, setting in dataclasses.asdict(self).items():
            flag = f"--{name.replace('_', '-')}"
            for value in setting if isinstance(setting, list) else [setting]:
                if value is True:
                    words.append(flag)
                elif value is not None and value is not False:
                    text = str(value)
                    words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
        return words


@cyclopts.Parameter(name="*", group="Reading")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadOptions(Flags):
    """How to read track files.

    Attributes:
        frame_interval: The time between frames; replaces the file's.
        pixel_size: The length of a pixel; replaces the file's.
        file_pixel_size: The pixel size that a file was wrongly calibrated with, if it does not
            record it.
        z_step: The distance between planes, where z counts planes.
        time_unit: The name of the unit of time, such as min; replaces the file's.
        space_unit: The name of the unit of length, such as um; replaces the file's.
        track_column: The column of track ids, by name or by number from 1. Repeat it if several
            columns together name a track.
        time_column: The column of times or frames.
        x_column: The column of x positions.
        y_column: The column of y positions.
        z_column: The column of z positions, or of the numbers of planes.
        sheet: The sheet of a workbook, by name or by number from 1.
        decimal: The decimal mark, a point or a comma.
        encoding: The encoding of a text file, such as cp1251.
        correct_drift: Subtract the motion that all cells of a file share.
    """

    frame_interval: float | None = None
    pixel_size: float | None = None
    file_pixel_size: float | None = None
    z_step: float | None = None
    time_unit: str | None = None
    space_unit: str | None = None
    track_column: list[str] | None = None
    time_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    z_column: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    correct_drift: bool = False

    def read(self, files: Sequence[str | Path]) -> "Tracks":
        """The tracks of these files, pooled."""
        from jaxprot.tracks._reading.read import read_tracks

        paths = expanded(files)
        try:
            return read_tracks(paths, **dataclasses.asdict(self))
        except ValueError:
            from jaxprot.tracks._reading.filopodia.read import holds_only_filopodia

            for path in (one for one in paths if holds_only_filopodia(one, self.encoding)):
                raise ValueError(
                    f"{path} holds filopodia, and no tracks. Give it after --filopodia."
                ) from None
            raise


@cyclopts.Parameter(name="*", group="Reading")
@dataclasses.dataclass(frozen=True, kw_only=True)
class DesignOptions(Flags):
    """How to read an experiment's table.

    Attributes:
        condition_column: The column of conditions, by name or by number from 1. Repeat it if
            several columns together name a condition.
        replicate_column: The column of replicates, likewise.
    """

    condition_column: list[str] | None = None
    replicate_column: list[str] | None = None


@cyclopts.Parameter(name="*", group="Filopodia")
@dataclasses.dataclass(frozen=True, kw_only=True)
class FilopodiaOptions(Flags):
    """Measured filopodia.

    Attributes:
        filopodia: A table of counts, lifetimes or whole histories of filopodia, in the tracks'
            units; or an export of FiloQuant or Filopodyan. Repeatable.
        filopodia_interval: The time between the filopodia's frames, if their times are frame
            numbers.
    """

    filopodia: list[Path] | None = None
    filopodia_interval: float | None = None

    def read(self, reading: ReadOptions, time_unit: str | None) -> "MeasuredFilopodia | None":
        """In the tracks' unit of time. With no tracks, the calibration is theirs."""
        from jaxprot.tracks._reading.filopodia.read import read_filopodia

        interval = self.filopodia_interval
        if interval is not None and not 0 < interval < math.inf:
            raise ValueError(f"--filopodia-interval must be a positive number, not {interval:g}.")
        if not self.filopodia:
            return None
        alone = time_unit is None
        return read_filopodia(
            self.filopodia,
            frame_interval=interval or (reading.frame_interval if alone else None),
            time_unit=reading.time_unit if alone else time_unit,
            sheet=reading.sheet if alone else None,
            decimal=reading.decimal,
            encoding=reading.encoding,
        )


AS_SAVED, AS_NAMED, NO_FILOPODIA = ReadOptions(), DesignOptions(), FilopodiaOptions()


def cue_from(given: object) -> float | Literal["fit"] | None:
    """A cue's direction in degrees, or that it is to be found."""
    if given is None:
        return None
    text = str(given).strip().lower()
    if text == "fit":
        return "fit"
    try:
        if math.isfinite(degrees := float(text.removesuffix("°"))):
            return degrees
    except ValueError:
        pass
    raise ValueError(
        f"cue is {given!r}. Give its direction in degrees from +x towards +y, such as 0 or 90, or "
        "the word fit."
    )


def point_from(given: object) -> tuple[float, float]:
    """A point in the plane, from "X,Y" or from a pair of numbers."""
    parts: Any = given
    if isinstance(given, str):
        parts = given.replace("−", "-").strip().strip("()[]").split(",")
    with contextlib.suppress(TypeError, ValueError):
        x, y = map(float, parts)
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    raise ValueError(
        f"The point is {given!r}. Give its x and y in the tracks' unit of length, as two numbers "
        "with a comma between them, such as 250,-40.5."
    )
