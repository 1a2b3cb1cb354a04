"""The one type that holds tracks."""

import dataclasses
import pkgutil
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxprot._notebook import as_html
from jaxprot._wording import counted, listed
from jaxprot.tracks._data.ragged import offsets_from, owners, varies
from jaxprot.tracks._data.timing import count_frames, estimate_interval, unevenness, widen
from jaxprot.tracks._data.units import FRAME, UNKNOWN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jaxprot.engine._run import Run

_SHOWN = 5
_ARRAYS = {
    "times": np.float64,
    "positions": np.float64,
    "z": np.float64,
    "offsets": np.int64,
    "frames": np.int64,
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tracks:
    """Paths of cells, of any lengths and with any gaps. Immutable.

    Make one with `read_tracks`, `from_dataframe`, `from_arrays` or `from_run`. The points of all
    tracks lie end to end: track i is `offsets[i]:offsets[i + 1]`, in time order.

    Attributes:
        ids: each track's name.
        times: each point's time, in `time_unit`.
        positions: each point's x and y, in `space_unit`.
        z: each point's z, in `space_unit`, and NaN where it is missing; None for tracks in a plane.
        offsets: where each track starts, and where the last ends.
        frames: each point's frame, counted from the first point of its own track.
        frame_interval: the time between frames.
        time_unit: the unit of time; "frame" or "unknown" if there is no calibration.
        space_unit: the unit of length; "pixel" or "unknown" if there is no calibration.
        notes: all that was dropped or assumed on reading.
    """

    ids: tuple[str, ...]
    times: np.ndarray
    positions: np.ndarray
    z: np.ndarray | None = None
    offsets: np.ndarray
    frames: np.ndarray
    frame_interval: float
    time_unit: str = UNKNOWN
    space_unit: str = UNKNOWN
    notes: tuple[str, ...] = ()
    _left_out: tuple[tuple[str, int], ...] = ()

    def __post_init__(self) -> None:
        for name, dtype in _ARRAYS.items():
            if name == "z" and self.z is None:
                continue
            array = np.asarray(getattr(self, name), dtype).view()
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        points = len(self.times)
        if not (
            self.positions.shape == (points, 2)
            and (self.z is None or self.z.shape == (points,))
            and self.frames.shape == (points,)
            and self.offsets.shape == (len(self.ids) + 1,)
            and self.offsets[-1] == points
        ):
            raise ValueError("The arrays do not fit together; use Tracks.from_arrays.")

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def n_points(self) -> int:
        """The number of points in all tracks."""
        return len(self.times)

    @property
    def lengths(self) -> np.ndarray:
        """The number of points in each track."""
        return np.diff(self.offsets)

    def __repr__(self) -> str:
        return (
            f"<Tracks: {counted(len(self), 'track')}, {counted(self.n_points, 'point')}, "
            f"frame_interval={self.frame_interval:g}, time_unit={self.time_unit!r}, "
            f"space_unit={self.space_unit!r}, {counted(len(self.notes), 'note')}>"
        )

    def _repr_html_(self) -> str:
        first = self.select(slice(_SHOWN)).to_dataframe().head(_SHOWN)
        units = {"t": self.time_unit} | dict.fromkeys("xyz", self.space_unit)
        first = first.rename(columns={name: f"{name} ({unit})" for name, unit in units.items()})
        about = (
            f"{counted(len(self), 'track')} and {counted(self.n_points, 'point')}, with a frame "
            f"interval of {self.frame_interval:g} ({self.time_unit}). The first points:"
        )
        return as_html([*self.notes, about], first, index=False)

    def plot(self, **options: Any) -> "Axes":
        """Draw the tracks from a common origin; the options are those of `plots.tracks`."""
        return pkgutil.resolve_name("jaxprot.plots:tracks")(self, **options)

    def select(self, which: ArrayLike | slice) -> "Tracks":
        """Some of the tracks, chosen by indices, a slice, or a mask with one value a track."""
        if not isinstance(which, slice):
            which = np.atleast_1d(which)
            which = which if which.size else which.astype(int)
        try:
            chosen = np.arange(len(self))[which]
        except IndexError:
            raise ValueError(
                f"Select with indices below {len(self)}, or with a mask of {len(self)} values."
            ) from None
        if chosen.ndim != 1 or len(np.unique(chosen)) < len(chosen):
            raise ValueError("Select each track at most once, in a flat list.")
        lengths = self.lengths[chosen]
        offsets = offsets_from(lengths)
        points = np.arange(offsets[-1]) + np.repeat(self.offsets[chosen] - offsets[:-1], lengths)
        return dataclasses.replace(
            self,
            ids=tuple(self.ids[index] for index in chosen),
            times=self.times[points],
            positions=self.positions[points],
            z=None if self.z is None else self.z[points],
            offsets=offsets,
            frames=self.frames[points],
        )

    def to_dataframe(self) -> pd.DataFrame:
        """One row a point, with columns track_id, t, x, y and any z, and the units in `attrs`."""
        table = pd.DataFrame(
            {
                "track_id": pd.Index(self.ids, dtype=str).take(owners(self.offsets)),
                "t": self.times,
                **coordinates(self),
            }
        )
        table.attrs.update(time_unit=self.time_unit, space_unit=self.space_unit)
        return table

    @classmethod
    def from_dataframe(cls, table: pd.DataFrame, **options: Any) -> "Tracks":
        """Tracks from a table with one row a point; the options are those of `read_tracks`."""
        if not isinstance(table, pd.DataFrame):
            raise ValueError(f"Expected a pandas DataFrame, not {type(table).__name__}.")
        # The readers are built on this type, so it knows them only by their public name.
        return pkgutil.resolve_name("jaxprot:read_tracks")(table, **options)

    @classmethod
    def from_arrays(
        cls,
        positions: ArrayLike,
        times: ArrayLike | None = None,
        *,
        ids: Sequence[object] | None = None,
        time_unit: str | None = None,
        space_unit: str = UNKNOWN,
    ) -> "Tracks":
        """Tracks from a padded array. For napari's rows of (id, t, y, x), use `read_tracks`.

        Args:
            positions: x and y, of shape (cells, frames, 2) or (frames, 2); or x, y and z, with 3
                in place of 2. NaN in x or y marks an absent frame.
            times: of shape (frames,) or (cells, frames), increasing; NaN marks an absent frame.
                By default 0, 1, 2, ... in frames.
            ids: a name for each cell; by default its index.
            time_unit: the unit of `times`.
            space_unit: the unit of `positions`.
        """
        xy = np.ma.filled(np.ma.asarray(positions, np.float64), np.nan)
        xy = xy[None] if xy.ndim == 2 else xy
        if xy.ndim != 3 or xy.shape[2] not in (2, 3):
            raise ValueError(
                f"positions must have shape (cells, frames, 2), or 3 with z, not "
                f"{np.shape(positions)}."
            )
        stamps = widen(np.arange(xy.shape[1]) if times is None else np.asarray(times))
        if stamps.shape not in (xy.shape[:2], xy.shape[1:2]):
            raise ValueError(
                f"times must have shape {xy.shape[1:2]} or {xy.shape[:2]}, not {stamps.shape}."
            )
        names = [str(name) for name in (range(len(xy)) if ids is None else ids)]
        if len(names) != len(xy) or len(set(names)) != len(xy):
            raise ValueError(f"ids must be {len(xy)} different names, one a cell.")
        if np.isinf(xy).any() or np.isinf(stamps).any():
            raise ValueError("Positions and times must be finite; mark an absent frame with NaN.")
        clock = np.atleast_2d(stamps)
        if np.any(clock[:, 1:] <= np.fmax.accumulate(clock, axis=1)[:, :-1]):
            raise ValueError("times must increase along each track; sort them first.")
        present = ~(np.isnan(xy[..., 0]) | np.isnan(xy[..., 1]) | np.isnan(stamps))
        lengths = present.sum(axis=1)
        if not lengths.any():
            raise ValueError("There are no points: every position is NaN or the array is empty.")
        empty = [name for name, length in zip(names, lengths, strict=True) if not length]
        ticks = (~np.isnan(clock)).sum(axis=1)
        interval = estimate_interval(clock[~np.isnan(clock)], offsets_from(ticks[ticks > 0])) or 1.0
        offsets = offsets_from(lengths[lengths > 0])
        flat = np.broadcast_to(stamps, present.shape)[present]
        frames = count_frames(flat, offsets, interval)
        notes = [f"Left out cells with no points: {listed(empty)}."] if empty else []
        z = xy[present, 2] if xy.shape[2] == 3 else None
        return cls(
            ids=tuple(name for name, length in zip(names, lengths, strict=True) if length),
            times=flat,
            positions=xy[..., :2][present],
            z=z if z is not None and varies(z, owners(offsets)) else None,
            offsets=offsets,
            frames=frames,
            frame_interval=interval,
            time_unit=time_unit or (FRAME if times is None else UNKNOWN),
            space_unit=space_unit,
            notes=(*notes, *unevenness(flat, offsets, frames, interval)),
        )

    @classmethod
    def from_run(
        cls, run: "Run", *, time_unit: str = UNKNOWN, space_unit: str = UNKNOWN
    ) -> "Tracks":
        """The tracks of a simulation, named by cell index. Every cell must have succeeded."""
        failed = np.flatnonzero(np.asarray(run.status))
        if failed.size:
            raise ValueError(
                f"{counted(failed.size, 'cell')} of the run failed ({listed(failed.tolist())}), "
                "and leaving them out would bias the rest. See run.status, and simulate again "
                "outside jit or with a larger capacity."
            )
        return cls.from_arrays(run.positions, run.times, time_unit=time_unit, space_unit=space_unit)


def coordinates(tracks: Tracks) -> dict[str, np.ndarray]:
    """The columns x, y and, if there is one, z."""
    plane = {"x": tracks.positions[:, 0], "y": tracks.positions[:, 1]}
    return plane if tracks.z is None else plane | {"z": tracks.z}


def checked(tracks: Tracks) -> Tracks:
    """The argument of a public function, if it really is `Tracks`."""
    if not isinstance(tracks, Tracks):
        raise ValueError(
            f"Expected Tracks, not {type(tracks).__name__}; make them with read_tracks or "
            "Tracks.from_run."
        )
    return tracks
