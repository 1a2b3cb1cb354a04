"""What in a set of tracks would mislead a fit. No check assumes a scale of length or time."""

from statistics import NormalDist

import numpy as np

from jaxprot._wording import counted, option, printable, quoted
from jaxprot.tracks._data.hopping import hopping_warning
from jaxprot.tracks._data.subsets import left_out
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown
from jaxprot.tracks._quality.coarse_z import coarse_z_warning
from jaxprot.tracks._quality.flagged import IMMOBILE, jumps, still, twins
from jaxprot.tracks._quality.grid import coordinate_grid
from jaxprot.tracks._quality.motion import Motion
from jaxprot.tracks.statistics._change_in_time import change_in_time

_FALSE_ALARMS = 1e-3


def quality_warnings(tracks: Tracks, cued: bool = False) -> list[str]:
    """One message for each problem found, which starts with the problem's name.

    That cells move together is no problem if they are known to be `cued`.
    """
    motion = Motion(tracks)
    checks = [_too_little]
    if motion.moving.size:
        drift = [] if cued else [_steady_drift]
        checks += [
            _hopping,
            *drift,
            _shaking,
            _unsteady,
            _grid,
            _coarse_z,
            _immobile,
            _jumps,
            _duplicates,
        ]
    elif tracks.n_points > len(tracks):
        checks += [_immobile]
    return [printable(message) for check in checks if (message := check(motion))]


def _too_little(motion: Motion) -> str | None:
    usable = motion.n_steps[motion.n_steps > 0]
    if len(usable) >= 10 and usable.sum() >= 500 and usable.max() >= 9:
        return None
    return (
        f"Too little data: {counted(len(usable), 'track')} with "
        f"{counted(int(usable.sum()), 'step')} of one frame, the longest with "
        f"{usable.max(initial=0):,}. With fewer than 10 tracks or 500 steps, or no track of 10 "
        "frames, a fit says little. Track more cells for longer, or pool movies."
    )


def _hopping(motion: Motion) -> str | None:
    return hopping_warning(motion.tracks)


def _steady_drift(motion: Motion) -> str | None:
    """Hotelling's test on the cells' mean steps, which are independent if there is no drift."""
    steps, used = motion.steps[motion.known], motion.n_steps > 0
    totals = np.stack([motion.sums(motion.known, part)[used] for part in (steps.real, steps.imag)])
    cells = int(used.sum())
    if cells < 5:
        return None
    mean = totals.sum(axis=1) / len(steps)
    pulls = (totals - np.outer(mean, motion.n_steps[used])) / len(steps)
    spread = pulls @ pulls.T * cells / (cells - 1) + np.eye(2) * 1e-12 * (mean @ mean)
    squared = mean @ np.linalg.pinv(spread) @ mean
    chance = (1 + squared / (cells - 1)) ** (1 - cells / 2)
    share = (mean @ mean) * (motion.n_steps**2.0).sum() / max((totals**2).sum(), 1e-300)
    if chance > _FALSE_ALARMS or share < 0.03:
        return None
    velocity = mean / motion.tracks.frame_interval
    return (
        f"Common drift: the cells move together at ({velocity[0]:.3g}, {velocity[1]:.3g}) "
        f"{motion.length_unit}/{shown(motion.tracks.time_unit, 'time')}, which makes "
        f"{min(share, 1):.0%} of their squared net displacement. Tracks alone cannot tell a "
        f"drifting stage from taxis. If it is the stage, use {option('correct_drift')}; if the "
        f"cells follow a cue, fit with {option('cue')}."
    )


def _shaking(motion: Motion) -> str | None:
    """Changes of velocity are nearly independent between frames, unlike velocities."""
    changes = np.diff(motion.steps)
    used = np.flatnonzero(np.abs(changes) > 0)
    directions = changes[used] / np.abs(changes[used])
    _, frame, cells = np.unique(motion.frames[used], return_inverse=True, return_counts=True)
    pairs = float((cells * (cells - 1)).sum())
    resultants = np.bincount(frame, directions.real) ** 2 + np.bincount(frame, directions.imag) ** 2
    agreement = (resultants - cells).sum()
    # The score is skewed and neighbouring frames share a step, hence twice the normal limit.
    limit = 2 * NormalDist().inv_cdf(1 - _FALSE_ALARMS) * np.sqrt(pairs)
    if agreement <= max(limit, 0.1 * pairs) or cells.max(initial=0) < 5:
        return None
    return (
        "Common drift that varies: the cells change course together (mean cosine "
        f"{agreement / pairs:.2f} between cells), as when the stage shakes. Register the movie, "
        f"or use {option('correct_drift')}."
    )


def _unsteady(motion: Motion) -> str | None:
    if (change := change_in_time(motion.tracks)) is None:
        return None
    return (
        f"Change in time: {change.in_words(shown(motion.tracks.time_unit, 'time'))}. A fit takes "
        "cells to be steady, and would mistake this for a part of how they move. To compare before "
        f"with after, give {option('change_at')} to compare."
    )


def _grid(motion: Motion) -> str | None:
    spacing = coordinate_grid(motion.tracks)
    if spacing is None or spacing < 0.1 * np.median(motion.sizes[motion.moving]):
        return None
    return (
        f"Coordinate grid: the positions are rounded to {spacing:.4g} {motion.length_unit}, and "
        f"{1 - len(motion.moving) / len(motion.known):.0%} of steps are exactly 0. Speeds and "
        "turning angles over one frame are distorted; a fit rounds its simulations likewise."
    )


def _coarse_z(motion: Motion) -> str | None:
    return coarse_z_warning(motion.tracks)


def immobile_tracks(tracks: Tracks) -> np.ndarray:
    """Which go no further than their jitter."""
    return still(Motion(tracks))


def _remedy(motion: Motion, verb: str) -> str:
    if IMMOBILE in left_out(motion.tracks):
        return "they stand out only among the tracks that were kept, so remove them by hand"
    return f"{option('drop_flagged')} {verb}"


def _immobile(motion: Motion) -> str | None:
    if not (found := still(motion)).any():
        return None
    return (
        f"Immobile objects: {found.sum():,} of {counted(len(found), 'track')} "
        f"({motion.name(np.flatnonzero(found))}) go no further than their jitter. They lower the "
        f"speed and the persistence. If they are debris or dead cells, "
        f"{_remedy(motion, 'removes them')}."
    )


def _jumps(motion: Motion) -> str | None:
    if not (found := jumps(motion)).sizes.size:
        return None
    return (
        f"Tracking jumps: {counted(len(found.sizes), 'isolated step')} of up to "
        f"{found.sizes.max():.3g} {motion.length_unit} a frame, where 90% are below "
        f"{found.usual:.3g}, in tracks {motion.name(np.unique(found.tracks))}. A fit would take "
        "them for bursts of speed. Check those links in the movie; "
        f"{_remedy(motion, 'removes the tracks')}."
    )


def _duplicates(motion: Motion) -> str | None:
    one, other = twins(motion)
    if not one.size:
        return None
    ids, pairs = motion.tracks.ids, zip(one[:3], other[:3], strict=True)
    examples = "; ".join(f"{quoted(ids[a])} and {quoted(ids[b])}" for a, b in pairs)
    return (
        f"Duplicate tracks: {counted(len(one), 'pair')} of tracks with the same path at the same "
        f"times ({examples}). They make the intervals of a fit too narrow; "
        f"{_remedy(motion, 'removes one of each')}."
    )
