"""The tracks that are no cell's own path: debris, wrong links and copies."""

from typing import NamedTuple

import numpy as np

from jaxprot.tracks._data.ragged import at_start, within
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._quality.motion import Motion

IMMOBILE, WITH_JUMPS, DUPLICATES = "immobile", "with jumps", "duplicates"


def flagged_tracks(tracks: Tracks) -> dict[str, np.ndarray]:
    """For each reason, the indices of its tracks. A track is listed under its first reason only."""
    motion = Motion(tracks)
    immobile, jumping, copies = np.zeros((3, len(tracks)), bool)
    if tracks.n_points > len(tracks):
        immobile = still(motion)
    if motion.moving.size:
        jumping[jumps(motion).tracks] = True
        # Of two copies the sound one stays, then the longer, then the first.
        rank = np.argsort(np.lexsort((-tracks.lengths, immobile | jumping)))
        one, other = twins(motion)
        copies[np.where(rank[one] > rank[other], one, other)] = True
    return {
        IMMOBILE: np.flatnonzero(immobile),
        WITH_JUMPS: np.flatnonzero(jumping & ~immobile),
        DUPLICATES: np.flatnonzero(copies & ~jumping & ~immobile),
    }


def still(motion: Motion) -> np.ndarray:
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


class Jumps(NamedTuple):
    tracks: np.ndarray  # of each jump
    sizes: np.ndarray
    usual: float  # the step that 90% are below


def jumps(motion: Motion) -> Jumps:
    """A fast run has fast neighbours; a wrong link is one long step, or two for out and back."""
    tracks, same = motion.tracks, within(motion.tracks.offsets)
    sizes = np.where(same, np.abs(np.diff(motion.places)) / np.diff(tracks.frames).clip(min=1), 0)
    usual = np.quantile(sizes[sizes > 0], 0.9, method="lower")
    long = np.flatnonzero(sizes > 5 * usual)
    nearby = (long[:, None] + [-2, 2]).clip(0, len(sizes) - 1)
    others = (motion.owner[nearby] == motion.owner[long, None]) & (nearby != long[:, None])
    found = long[sizes[long] > 5 * (sizes[nearby] * others).max(axis=1, initial=0)]
    return Jumps(motion.owner[found], sizes[found], usual)


def twins(motion: Motion) -> tuple[np.ndarray, np.ndarray]:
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
    same = shared >= np.maximum(0.5 * fewer, 5)
    return one[same], other[same]
