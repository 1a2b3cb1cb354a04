"""Real tracks, laid out as simulated ones are."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import checked, coordinate_grid, movie_frames
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.tracker import common_motion, search_radius

# No summary spans a longer gap, so the two sides of one are simulated as separate cells.
_LONGEST_GAP = 32
# Tracks are padded to one length, so one far longer than the rest is cut into pieces.
_ALWAYS_WHOLE = 640
_FEWEST_POINTS = 3
_FEWEST_TURNS = 30


class Observed(NamedTuple):
    """Tracks as a fit sees them."""

    positions: np.ndarray  # (cells, frames, 2), from each cell's first point; 0 where not seen
    design: Design
    scales: Scales
    notes: tuple[str, ...]
    tracks: Tracks  # as they were given
    first_points: np.ndarray  # (cells,): the index in those of each cell's first point
    n_markers: int = 0  # immobile objects that showed the stage, if they were looked for

    @property
    def with_gaps(self) -> np.ndarray:
        """The positions, with NaN where they were not seen."""
        return np.where(self.design.seen[..., None], self.positions, np.nan)

    @property
    def possible_additions(self) -> list[str]:
        """All but those that these tracks plainly cannot have."""
        seen, lengths = self.design.seen, self.design.lengths
        steps = np.diff(self.positions, axis=1)[seen[:, 1:] & seen[:, :-1]]
        absent = {
            "click_distance": np.mean(~steps.any(axis=1)) < 0.01,
            "fast_loss": lengths.std() < 0.1 * lengths.mean(),
        }
        return [name for name in ADDITIONS if not absent.get(name)]

    @property
    def tracks_on_a_still_stage(self) -> Tracks:
        """All the tracks in the user's units, less any common motion that the design holds."""
        if (stage := self.design.stage) is None:
            return self.tracks
        frames = np.minimum(movie_frames(self.tracks), len(stage.path) - 1).astype(int)
        positions = self.tracks.positions - self.scales.length * stage.path[frames]
        return dataclasses.replace(self.tracks, positions=positions)

    def with_tracker(self) -> "Observed":
        """The same, with any common motion and search radius in the design."""
        seen, grid = self.design.seen, self.design.grid
        starts = np.minimum(movie_frames(self.tracks)[self.first_points], 2**31).astype(int)
        design = common_motion(self.positions, self.design._replace(stage=None), starts)
        radius = search_radius(self.positions, seen, grid)
        return self._replace(design=design._replace(search_radius=radius))

    def with_cue(self, radians: float | None) -> "Observed":
        return self._replace(design=self.design._replace(cue=radians))

    def without_stage(self) -> "Observed":
        """With the common motion taken out of the positions, unless that would spoil their grid."""
        design = self.design
        if design.stage is None or design.grid:
            return self
        moved = design.stage.carried(design.seen.shape[1]) * design.seen[..., None]
        positions = self.positions - moved.astype(np.float32)
        return self._replace(positions=positions, design=design._replace(stage=None))

    def in_frames_of(self, interval: float) -> "Observed":
        """For a model that counts time in frames of another length."""
        return self._replace(
            design=self.design._replace(interval=self.scales.time / interval),
            scales=self.scales._replace(time=interval),
        )


def mean_step(tracks: Tracks) -> float:
    """The mean distance moved in one frame."""
    single = np.diff(tracks.frames) == 1
    steps = np.linalg.norm(np.diff(tracks.positions, axis=0)[single], axis=1)
    if steps.size and not steps.any():
        raise ValueError(
            "No cell ever moves, so there is nothing to fit. Check the x and y columns."
        )
    return float(steps.mean()) if steps.size else 1.0


def observe(tracks: Tracks, length: float | None = None) -> Observed:
    """Lay the tracks out by frame, in units of `length` (by default their own mean step)."""
    first, frame, n_cut = _pieces(checked(tracks))
    piece = np.cumsum(first) - 1
    kept = (np.bincount(piece) >= _FEWEST_POINTS)[piece]
    single = (np.diff(frame) == 1) & ~first[1:]
    n_turns = int(np.sum(single[1:] & single[:-1]))
    if n_turns < _FEWEST_TURNS:
        raise ValueError(
            f"Too little data to fit: the tracks hold {n_turns} runs of three consecutive frames, "
            f"and at least {_FEWEST_TURNS} are needed. Add tracks, or check the frame interval."
        )
    own_length = mean_step(tracks)
    scales = Scales(
        tracks.frame_interval, length or own_length, tracks.time_unit, tracks.space_unit
    )
    row = np.cumsum(first[kept]) - 1
    shape = (row[-1] + 1, frame[kept].max() + 1)
    seen, positions = np.zeros(shape, bool), np.zeros((*shape, 2), np.float32)
    seen[row, frame[kept]] = True
    moved = tracks.positions - tracks.positions[first][piece]
    positions[row, frame[kept]] = moved[kept] / scales.length
    grid = float(f"{(coordinate_grid(tracks) or 0.0) / scales.length:.4g}")

    notes = []
    if n_cut:
        notes.append(f"{n_cut} cuts were made at very long gaps or in very long tracks.")
    if not kept.all():
        notes.append(
            f"{piece[-1] + 1 - shape[0]} tracks of fewer than {_FEWEST_POINTS} points "
            f"({np.sum(~kept)} points in all) were left out of the fit."
        )
    uneven = abs(np.diff(tracks.times)[single] / tracks.frame_interval - 1) > 0.2
    if uneven.mean() > 0.05:
        notes.append(
            f"{uneven.mean():.0%} of steps differ from the frame interval by more than a fifth. "
            "The fit takes frames as evenly spaced, so it will overstate how much speeds vary."
        )
    return Observed(
        positions, Design(seen, grid), scales, tuple(notes), tracks, np.flatnonzero(first & kept)
    )


def _pieces(tracks: Tracks) -> tuple[np.ndarray, np.ndarray, int]:
    """Which points begin a piece, each point's frame within its piece, and the number of cuts."""

    def from_first(first: np.ndarray) -> np.ndarray:
        return tracks.frames - tracks.frames[first][np.cumsum(first) - 1]

    first = (tracks.frames == 0) | (np.diff(tracks.frames, prepend=0) > _LONGEST_GAP)
    frame = from_first(first)
    longest = max(_ALWAYS_WHOLE, 4 * int(frame[np.roll(first, -1)].mean()))
    first |= np.diff(frame // longest, prepend=0) > 0
    return first, from_first(first), int(first.sum()) - len(tracks)
