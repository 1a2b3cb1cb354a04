"""As many of a dish's tracks as a page can hold, for playing back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxprot import Tracks
from jaxprot._plumbing import movie_frames
from jaxprot_inference._summaries.stretches import stretches

# In all the films of a page; each point takes 9 bytes there.
MOST_POINTS = 300_000
_MOST_FRAMES = 600
# A cell is running if it keeps so straight for so many frames.
RUN_FRAMES, RUN_DIRECTNESS = 6, 0.6


class Film(NamedTuple):
    """Its points lie end to end, as in `Tracks`."""

    ids: list[str]
    tracks: np.ndarray  # the index of each among all of the dish's
    offsets: np.ndarray
    times: np.ndarray  # of the frames
    frames: np.ndarray  # each point's index into those
    positions: np.ndarray
    states: np.ndarray  # each point's: 1 in a run, 0 not, and -1 if that is not known


def film_of(
    tracks: Tracks, most_points: int = MOST_POINTS, in_runs: np.ndarray | None = None
) -> Film:
    """Of tracks picked at random. `in_runs` are a fit's probabilities, in place of the measure."""
    states = np.full(tracks.n_points, -1, np.int8)
    owner = np.repeat(np.arange(len(tracks)), tracks.lengths)
    if in_runs is None:
        own = stretches(tracks, RUN_FRAMES)
        # The ends of a track take the state of its nearest stretch.
        running = (
            pd.Series(own.directness > RUN_DIRECTNESS, own.middle, float).groupby(level=0).max()
        )
        running = (
            running.reindex(range(tracks.n_points)).groupby(owner).ffill().groupby(owner).bfill()
        )
        in_runs = running.to_numpy()
    states[np.isfinite(in_runs)] = in_runs[np.isfinite(in_runs)] > 0.5
    _, firsts, frames = np.unique(movie_frames(tracks), return_index=True, return_inverse=True)
    stride = -(-len(firsts) // min(_MOST_FRAMES, most_points))
    kept = frames % stride == 0
    lengths = np.bincount(owner[kept], minlength=len(tracks))
    order = np.random.default_rng(0).permutation(np.flatnonzero(lengths))
    chosen = np.sort(order[np.cumsum(lengths[order]) <= most_points])
    kept &= np.isin(owner, chosen)
    return Film(
        ids=[tracks.ids[at] for at in chosen],
        tracks=chosen,
        offsets=np.append(0, np.cumsum(lengths[chosen])),
        times=tracks.times[firsts[::stride]],
        frames=(frames[kept] // stride).astype(np.uint16),
        positions=tracks.positions[kept].astype(np.float32),
        states=states[kept],
    )
