"""Immobile objects as markers of the stage: the one way that tracks can tell drift from taxis."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot.tracks._data.lags import Lags, as_complex, movie_frames
from jaxprot.tracks._data.ragged import at_start
from jaxprot.tracks._data.tracks import Tracks

_FEWEST, _MOST, _FEWEST_IN_VIEW, _FEWEST_POINTS = 5, 15, 3, 8
# Markers stay within this share of the distance that the livelier cells cover.
_STILL = 0.12
# A slow cell wanders off in time, but a marker stays within so many of its own steps.
_JITTERS = 2.0
# A drift is subtracted if that brings the markers this many times closer to rest.
_CALMER = 1.5
_TRIES = 8


class Steadied(NamedTuple):
    tracks: Tracks
    n_markers: int  # 0 if there are too few to show the stage


def steadied(tracks: Tracks) -> Steadied:
    """The tracks less the motion of those that keep still among themselves, if they have any."""
    lengths = tracks.lengths
    usual = np.quantile(lengths, 0.5, weights=lengths, method="inverted_cdf")
    judged = np.flatnonzero(lengths >= max(_FEWEST_POINTS, 0.75 * usual))
    if len(judged) < 3 * _FEWEST:
        return Steadied(tracks, 0)
    movie, n = _Movie(tracks), int(np.clip(len(judged) // 10, _FEWEST, _MOST))

    def stillest(drift: np.ndarray) -> np.ndarray:
        return judged[np.argsort(movie.radii(drift)[judged], kind="stable")[:n]]

    # The stage is either nearly still, or moves much as the middle of the cells does.
    found = []
    for drift in (np.zeros(tracks.n_points, complex), movie.drift(judged)):
        for _ in range(_TRIES):
            drift = movie.drift(markers := stillest(drift))
        found.append((np.median(movie.radii(drift)[markers]), markers, drift))
    radius, markers, drift = min(found, key=lambda each: each[0])
    wanders = np.median((movie.radii(drift) - _JITTERS * movie.jitters(drift))[markers]) > 0
    if wanders or radius > _STILL * np.quantile(movie.radii(drift)[judged], 0.9):
        return Steadied(tracks, 0)
    if np.median(movie.radii(0 * drift)[markers]) > _CALMER * radius:
        end = drift[np.argmax(movie.frames)]
        note = (
            f"Subtracted the drift of {n} immobile objects, ({end.real:.3g}, {end.imag:.3g}) over "
            "the movie."
        )
        positions = tracks.positions - np.column_stack([drift.real, drift.imag])
        tracks = dataclasses.replace(tracks, positions=positions, notes=(*tracks.notes, note))
    return Steadied(_in_focus(tracks, movie, markers), n)


def _in_focus(tracks: Tracks, movie: "_Movie", markers: np.ndarray) -> Tracks:
    """Less the markers' motion in z, which a stage that is still in the plane may have too."""
    if (z := tracks.z) is None:
        return tracks
    single = ~np.isnan(movie.steps)
    drift = movie.drift(markers, np.where(single, np.diff(z, append=np.nan), np.nan)).real
    own = [np.flatnonzero((movie.owner == one) & ~np.isnan(z)) for one in markers]
    spreads = [(z[at].std(), (z[at] - drift[at]).std()) for at in own if at.size]
    before, after = np.median(spreads or [(0, 0)], axis=0)
    if before <= _CALMER * after:
        return tracks
    note = (
        f"Subtracted the drift in z of {len(markers)} immobile objects, "
        f"{drift[np.argmax(movie.frames)]:.3g} over the movie."
    )
    return dataclasses.replace(tracks, z=z - drift, notes=(*tracks.notes, note))


class _Movie:
    def __init__(self, tracks: Tracks) -> None:
        lags, places = Lags(tracks), as_complex(tracks.positions)
        self.owner, self.steps, self.lengths = lags.owner, lags.steps(), tracks.lengths
        self.frames, self.places = movie_frames(tracks), places - at_start(places, tracks.offsets)

    def drift(self, markers: np.ndarray, steps: np.ndarray | None = None) -> np.ndarray:
        """At each point, the markers' mean steps added up; their usual one if few are in view."""
        steps = self.steps if steps is None else steps
        used = np.isin(self.owner, markers) & ~np.isnan(steps)
        if not used.any():
            return np.zeros_like(self.places)
        steady = steps[used].mean()
        frames, group, counts = np.unique(
            self.frames[used], return_inverse=True, return_counts=True
        )
        totals = np.zeros(len(frames), complex)
        np.add.at(totals, group, steps[used] - steady)
        travelled = np.append(0, np.cumsum(totals / counts * (counts >= _FEWEST_IN_VIEW)))
        return self.frames * steady + travelled[np.searchsorted(frames, self.frames)]

    def jitters(self, drift: np.ndarray) -> np.ndarray:
        """Each track's root mean square move from one point to the next, without the drift."""
        moves = abs(np.diff(self.places - drift, append=0)) * (np.diff(self.owner, append=-1) == 0)
        return np.sqrt(np.bincount(self.owner, moves**2) / np.maximum(self.lengths - 1, 1))

    def radii(self, drift: np.ndarray) -> np.ndarray:
        """Each track's root mean square distance from its own centre, without the drift."""
        places = self.places - drift
        x, y, square = (
            np.bincount(self.owner, each) / self.lengths
            for each in (places.real, places.imag, abs(places) ** 2)
        )
        return np.sqrt(np.maximum(square - x**2 - y**2, 0))
