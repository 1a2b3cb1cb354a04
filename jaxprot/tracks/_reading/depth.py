"""Bringing z to the unit of x and y, or dropping it with the reason."""

import re
from typing import NamedTuple

import numpy as np

from jaxprot._wording import option, quoted
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import FRAME, LENGTHS, PIXEL, UNKNOWN, factor, standard
from jaxprot.tracks._reading.options import Options

_PLANES = re.compile(rf"(?:z[ _-]?)?(?:planes?|slices?|sections?|steps?|index)|{PIXEL}|{FRAME}")
_REMEDY = f"give the distance between planes with {option('z_step')}"


class Depth(NamedTuple):
    """What a file says of its z."""

    unit: str = UNKNOWN
    step: float | None = None  # the distance between planes that it was calibrated with


class _Scaled(NamedTuple):
    by: float | None  # None if z cannot be kept
    note: str = ""


def calibrated_z(
    tracks: Tracks, depth: Depth, options: Options, stretch: float, unit: str, notes: list[str]
) -> np.ndarray | None:
    """The z of tracks whose x is about to be multiplied by `stretch`, and so be in `unit`."""
    if tracks.z is None:
        if options.z_column is not None:
            notes.append(
                f"Column {quoted(options.z_column)} holds no numbers that vary within a track, so "
                f"there is no z. Choose another with {option('z_column')}."
            )
        elif options.z_step is not None:
            notes.append(
                f"No z varies within a track, so {option('z_step')} was not used. If a column "
                f"counts the planes, name it with {option('z_column')}."
            )
        return None
    depth = depth._replace(unit=standard(depth.unit))
    if options.z_step is not None and _can_be_replaced(depth, options):
        scaled = _by_step(depth, options.z_step, standard(unit))
    elif depth.unit == UNKNOWN or _counts_planes(depth.unit):
        scaled = _without_a_length(tracks, depth, options, stretch, standard(unit))
    else:
        scaled = _from_a_length(standard(tracks.space_unit), depth, options, standard(unit))
        if options.z_step is not None:
            notes.append(
                f"z is already in {quoted(depth.unit)}, so {option('z_step')} was not applied."
            )
    if scaled.note and scaled.note not in notes:
        notes.append(scaled.note)
    return None if scaled.by is None else tracks.z * scaled.by


def _counts_planes(unit: str) -> bool:
    return _PLANES.fullmatch(unit.lower()) is not None


def _can_be_replaced(depth: Depth, options: Options) -> bool:
    return depth.unit not in LENGTHS or depth.step is not None or options.file_pixel_size == 1


def _by_step(depth: Depth, step: float, unit: str) -> _Scaled:
    by = step / (depth.step or 1)
    if unit == PIXEL:
        return _Scaled(by, f"x and y are in pixels, so {option('z_step')} was taken to be too.")
    if depth.step not in (None, 1, step):
        return _Scaled(by, f"Replaced the distance between planes {depth.step:g} by {step:g}.")
    return _Scaled(by)


def _without_a_length(
    tracks: Tracks, depth: Depth, options: Options, stretch: float, unit: str
) -> _Scaled:
    old, rescaled = standard(tracks.space_unit), options.pixel_size is not None
    in_pixels = old in (PIXEL, UNKNOWN) if rescaled else PIXEL in (old, unit)
    if in_pixels:
        return _Scaled(
            stretch,
            f"z was scaled like x and y, as if planes were one pixel apart. If not, {_REMEDY}.",
        )
    if depth.unit != UNKNOWN:
        return _Scaled(
            None,
            f"z counts planes or pixels, unlike x and y, and was dropped. To keep it, {_REMEDY}.",
        )
    if not _are_plane_numbers(tracks):
        return _from_a_length(old, depth._replace(unit=old), options, unit)
    if old == UNKNOWN:
        return _Scaled(
            1,
            f"z is in whole numbers, and was taken to be in x's unit. If it counts planes, "
            f"{_REMEDY}.",
        )
    return _Scaled(
        None,
        "z has no unit and is in whole numbers, as if it counted planes, so it was dropped. To "
        f"keep it, {_REMEDY}: 1 if it is in {quoted(old)} already.",
    )


def _are_plane_numbers(tracks: Tracks) -> bool:
    """Whole numbers that share no factor, beside an x and y that are not whole."""
    assert tracks.z is not None
    z = tracks.z[~np.isnan(tracks.z)]
    if np.any(z % 1 != 0) or np.all(tracks.positions % 1 == 0) or np.any(abs(z) > 2**53):
        return False
    return bool(np.gcd.reduce(np.diff(z).astype(np.int64)) == 1)


def _from_a_length(old: str, depth: Depth, options: Options, unit: str) -> _Scaled:
    rescaled = options.pixel_size is not None
    if depth.unit == old and not rescaled:
        return _Scaled(1)
    # A unit that is only renamed is renamed for z too.
    target = unit if rescaled or old in (PIXEL, UNKNOWN) else old
    by = factor(depth.unit, target, LENGTHS)
    if by is None and target == UNKNOWN and depth.unit in LENGTHS and not rescaled:
        return _Scaled(
            1,
            f"z is in {quoted(depth.unit)}, and x and y were taken to be too. If not, name their "
            f"unit with {option('space_unit')}.",
        )
    if by is None:
        calibrate = f"calibrate x and y with {option('pixel_size')} and {option('space_unit')}"
        return _Scaled(
            None,
            f"z is in {quoted(depth.unit)} but x and y are in {quoted(target)}, so it was dropped. "
            f"To keep it, {calibrate if depth.unit in LENGTHS else _REMEDY}.",
        )
    if rescaled and old not in (PIXEL, UNKNOWN):
        return _Scaled(by, f"z keeps its length: {option('pixel_size')} applies to x and y alone.")
    return _Scaled(by)
