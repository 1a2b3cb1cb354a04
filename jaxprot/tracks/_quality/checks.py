"""What in a set of tracks would mislead a fit. No check assumes a scale of length or time."""

from statistics import NormalDist

import numpy as np

from jaxprot._wording import counted, listed, option, printable, quoted
from jaxprot.tracks._data.hopping import hopping_warning
from jaxprot.tracks._data.lags import Lags, as_complex, movie_frames
from jaxprot.tracks._data.ragged import at_start, within
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown
from jaxprot.tracks._quality.coarse_z import coarse_z_warning
from jaxprot.tracks._quality.grid import coordinate_grid
from jaxprot.tracks.statistics._change_in_time import change_in_time

_FALSE_ALARMS = 1e-3


def quality_warnings(tracks: Tracks, cued: bool = False) -> list[str]:
    """One message for each problem found, which starts with the problem's name.

    That cells move together is no problem if they are known to be `cued`.
    """
    motion = _Motion(tracks)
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


class _Motion:
    """What several checks need. Positions and steps are complex numbers."""

    def __init__(self, tracks: Tracks) -> None:
        lags = Lags(tracks)
        self.tracks, self.owner, self.steps = tracks, lags.owner, lags.steps()
        self.places = as_complex(tracks.positions)
        self.sizes = np.abs(self.steps)
        self.known = np.flatnonzero(~np.isnan(self.sizes))
        self.moving = np.flatnonzero(self.sizes > 0)
        self.n_steps = np.bincount(self.owner[self.known], minlength=len(tracks))
        self.frames = movie_frames(tracks) if len(tracks) else np.zeros(0)
        self.length_unit = shown(tracks.space_unit, "length")

    def sums(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.owner[points], values, len(self.tracks))

    def name(self, indices: np.ndarray) -> str:
        return listed([self.tracks.ids[index] for index in indices], 5)


def _too_little(motion: _Motion) -> str | None:
    usable = motion.n_steps[motion.n_steps > 0]
    if len(usable) >= 10 and usable.sum() >= 500 and usable.max() >= 9:
        return None
    return (
        f"Too little data: {counted(len(usable), 'track')} with "
        f"{counted(int(usable.sum()), 'step')} of one frame, the longest with "
        f"{usable.max(initial=0):,}. With fewer than 10 tracks or 500 steps, or no track of 10 "
        "frames, a fit says little. Track more cells for longer, or pool movies."
    )


def _hopping(motion: _Motion) -> str | None:
    return hopping_warning(motion.tracks)


def _steady_drift(motion: _Motion) -> str | None:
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


def _shaking(motion: _Motion) -> str | None:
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


def _unsteady(motion: _Motion) -> str | None:
    if (change := change_in_time(motion.tracks)) is None:
        return None
    return (
        f"Change in time: {change.in_words(shown(motion.tracks.time_unit, 'time'))}. A fit takes "
        "cells to be steady, and would mistake this for a part of how they move. To compare before "
        f"with after, give {option('change_at')} to compare."
    )


def _grid(motion: _Motion) -> str | None:
    spacing = coordinate_grid(motion.tracks)
    if spacing is None or spacing < 0.1 * np.median(motion.sizes[motion.moving]):
        return None
    return (
        f"Coordinate grid: the positions are rounded to {spacing:.4g} {motion.length_unit}, and "
        f"{1 - len(motion.moving) / len(motion.known):.0%} of steps are exactly 0. Speeds and "
        "turning angles over one frame are distorted; a fit rounds its simulations likewise."
    )


def _coarse_z(motion: _Motion) -> str | None:
    return coarse_z_warning(motion.tracks)


def immobile_tracks(tracks: Tracks) -> np.ndarray:
    """Which go no further than their jitter."""
    return _still(_Motion(tracks))


def _still(motion: _Motion) -> np.ndarray:
    """Pure noise about a point spreads half a squared step; a random walk of n steps, n/6."""
    tracks, everywhere = motion.tracks, np.arange(motion.tracks.n_points)
    places = motion.places - at_start(motion.places, tracks.offsets)
    centres = motion.sums(everywhere, places.real) + 1j * motion.sums(everywhere, places.imag)
    squares = motion.sums(everywhere, np.abs(places) ** 2)
    spread = squares / tracks.lengths - np.abs(centres / tracks.lengths) ** 2
    step = motion.sums(motion.known, motion.sizes[motion.known] ** 2) / motion.n_steps.clip(min=1)
    judged = motion.n_steps >= 7
    if not judged.any():
        return judged
    small = spread < 0.02 * np.quantile(spread[judged], 0.75)
    return judged & (spread <= 0.75 * step) & (small | (motion.n_steps >= 24) | (step == 0))


def _immobile(motion: _Motion) -> str | None:
    if not (still := _still(motion)).any():
        return None
    return (
        f"Immobile objects: {still.sum():,} of {counted(len(still), 'track')} "
        f"({motion.name(np.flatnonzero(still))}) go no further than their jitter. If they are "
        "debris or dead cells, remove them: they lower the speed and the persistence."
    )


def _jumps(motion: _Motion) -> str | None:
    """A fast run has fast neighbours; a wrong link is one long step, or two for out and back."""
    tracks, same = motion.tracks, within(motion.tracks.offsets)
    sizes = np.where(same, np.abs(np.diff(motion.places)) / np.diff(tracks.frames).clip(min=1), 0)
    usual = np.quantile(sizes[sizes > 0], 0.9, method="lower")
    long = np.flatnonzero(sizes > 5 * usual)
    nearby = (long[:, None] + [-2, 2]).clip(0, len(sizes) - 1)
    others = (motion.owner[nearby] == motion.owner[long, None]) & (nearby != long[:, None])
    jumps = long[sizes[long] > 5 * (sizes[nearby] * others).max(axis=1, initial=0)]
    if not jumps.size:
        return None
    return (
        f"Tracking jumps: {counted(len(jumps), 'isolated step')} of up to {sizes[jumps].max():.3g} "
        f"{motion.length_unit} a frame, where 90% are below {usual:.3g}, in tracks "
        f"{motion.name(np.unique(motion.owner[jumps]))}. Check those links in the movie; a fit "
        "would take them for bursts of speed."
    )


def _duplicates(motion: _Motion) -> str | None:
    """Pairs of tracks that make the same steps in the same place at the same time."""
    points = motion.moving
    typical = np.median(motion.sizes[points])
    # Sorting by frame, then by a band of y, then by x brings coinciding points side by side.
    places = motion.places[points]
    bands = np.floor((places.imag - places.imag.min()) / (4 * typical))
    points = points[np.lexsort((places.real, bands + motion.frames[points] * (bands.max() + 1)))]
    first, second = points[:-1], points[1:]
    near = np.abs(motion.places[first] - motion.places[second]) < typical / 2
    first, second = first[near], second[near]
    alike = np.abs(motion.steps[first] - motion.steps[second]) < motion.sizes[first] / 2
    alike &= motion.frames[first] == motion.frames[second]
    ends = np.sort([motion.owner[first[alike]], motion.owner[second[alike]]], axis=0)
    size = len(motion.tracks)
    pairs, shared = np.unique(ends[0] * size + ends[1], return_counts=True)
    one, other = np.divmod(pairs, size)
    moves = np.bincount(motion.owner[points], minlength=size)
    fewer = np.minimum(moves[one], moves[other])
    twins = np.flatnonzero(shared >= np.maximum(0.5 * fewer, 5))
    if not twins.size:
        return None
    ids = motion.tracks.ids
    examples = "; ".join(f"{quoted(ids[one[at]])} and {quoted(ids[other[at]])}" for at in twins[:3])
    return (
        f"Duplicate tracks: {counted(len(twins), 'pair')} of tracks with the same path at the same "
        f"times ({examples}). Remove one of each, or the intervals of a fit will be too narrow."
    )
