"""What a user can say about a file that the file does not say itself."""

import dataclasses
import math
import numbers
from collections.abc import Sequence

from jaxprot._wording import option

Column = str | int


@dataclasses.dataclass(frozen=True)
class Options:
    """The arguments of `read_tracks` and `read_experiment`, checked."""

    frame_interval: float | None = None
    pixel_size: float | None = None
    file_pixel_size: float | None = None
    z_step: float | None = None
    time_unit: str | None = None
    space_unit: str | None = None
    track_column: Column | Sequence[Column] | None = None
    time_column: Column | None = None
    x_column: Column | None = None
    y_column: Column | None = None
    z_column: Column | None = None
    sheet: Column | None = None
    decimal: str | None = None
    encoding: str | None = None
    correct_drift: bool = False
    condition_column: Column | Sequence[Column] | None = None
    replicate_column: Column | Sequence[Column] | None = None
    # The rest are for reading experiments, and are not the user's.
    by_dish: bool = False  # whether to look for a table's conditions and replicates
    grouped: bool = False  # whether to find its groupings even if it has no conditions
    group_columns: tuple[Column, ...] = ()  # columns to take for groupings, whatever they hold

    def __post_init__(self) -> None:
        for name in ("frame_interval", "pixel_size", "file_pixel_size", "z_step"):
            value = getattr(self, name)
            if value is None:
                continue
            is_number = isinstance(value, numbers.Real) or getattr(value, "shape", None) == ()
            if not (is_number and math.isfinite(value) and value > 0):
                raise ValueError(f"{option(name)} must be a positive number, not {value!r}.")
            object.__setattr__(self, name, float(value))
        for name in ("time_unit", "space_unit"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str) and value.strip()):
                raise ValueError(f"{option(name)} must be the name of a unit, not {value!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"{option('decimal')} must be '.' or ',', not {self.decimal!r}.")
        if self.file_pixel_size is not None and self.pixel_size is None:
            raise ValueError(
                f"{option('file_pixel_size')} is the calibration to replace; give the right "
                f"one too, with {option('pixel_size')}."
            )
