"""Joining the tracks of several files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxprot._wording import listed, option, quoted
from jaxprot.tracks._data.convert import in_units
from jaxprot.tracks._data.ids import tidy
from jaxprot.tracks._data.ragged import offsets_from
from jaxprot.tracks._data.subsets import added_up
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import standard

_SAME_INTERVAL = 0.02


def pool(parts: dict[str, Tracks]) -> Tracks:
    """All the tracks, in the units of the first part, each id prefixed with its part's label."""
    first_label, first = next(iter(parts.items()))
    timed = next((part for part in parts.values() if part.n_points > len(part)), first)
    notes: list[str] = []
    converted = {}
    for label, part in parts.items():
        try:
            converted[label] = in_units(part, first.time_unit, first.space_unit)
        except ValueError as error:
            raise ValueError(
                f"{label} cannot be pooled with {first_label}, as their units differ. {error}"
            ) from None
        notes += [f"{label}: {note}" for note in part.notes]
        notes += [
            f"{label}: Converted from {quoted(old)} to {quoted(new)}."
            for old, new in ((part.time_unit, first.time_unit), (part.space_unit, first.space_unit))
            if standard(old) != standard(new)
        ]
    interval = in_units(timed, first.time_unit, first.space_unit).frame_interval
    for label, part in converted.items():
        mismatch = abs(part.frame_interval / interval - 1) if part.n_points > len(part) else 0
        if mismatch > _SAME_INTERVAL:
            raise ValueError(
                f"{label} cannot be pooled with {first_label}, as their frame intervals differ: "
                f"{part.frame_interval:g} and {interval:g} (unit {quoted(first.time_unit)}). Read "
                f"them apart or, if one is wrong, replace both with {option('frame_interval')}."
            )
        if mismatch > 1e-6:
            notes.append(
                f"{label}: Took its frame interval {part.frame_interval:g} as {interval:g}."
            )
    every = converted.values()
    depths = [part.z for part in every if part.z is not None]
    flat = [label for label, part in converted.items() if part.z is None]
    if depths and flat:
        notes.append(
            f"z was dropped, since there is none in {listed(flat, 4)}. To keep it, read the tracks "
            "that have z by themselves."
        )
    return Tracks(
        ids=tuple(f"{label}:{name}" for label, part in converted.items() for name in part.ids),
        times=np.concatenate([part.times for part in every]),
        positions=np.concatenate([part.positions for part in every]),
        z=None if flat else np.concatenate(depths),
        offsets=offsets_from(np.concatenate([part.lengths for part in every])),
        frames=np.concatenate([part.frames for part in every]),
        frame_interval=interval,
        time_unit=first.time_unit,
        space_unit=first.space_unit,
        notes=tuple(notes),
        _left_out=added_up(count for part in every for count in part._left_out),
    )


def labels_of(paths: Sequence[Path | None]) -> list[str]:
    """The shortest names that tell sources apart; one that is no file goes by its number."""
    for depth in (1, 2, 3):
        labels = [
            str(number) if path is None else tidy("/".join(path.absolute().parts[-depth:]))
            for number, path in enumerate(paths, 1)
        ]
        if len(set(labels)) == len(labels):
            return labels
    return [f"{number}-{label.rpartition('/')[2]}" for number, label in enumerate(labels, 1)]
