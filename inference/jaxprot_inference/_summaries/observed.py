"""What the microscope saw: which frames of which cells, with what error and rounding."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxprot import Tracks
from jaxprot.tracks._data.tracks import checked
from jaxprot.tracks._quality.grid import coordinate_grid
from jaxprot_inference._models.parameter import Scales

# No summary spans a longer gap, so the two sides of one are simulated as separate cells.
_LONGEST_GAP = 32
# Tracks are padded to one length, so one far longer than the rest is cut into pieces.
_ALWAYS_WHOLE = 640
_FEWEST_POINTS = 3
_FEWEST_TURNS = 30


class Design(NamedTuple):
    """The part of the data that simulations copy, in frames and mean steps."""

    seen: np.ndarray  # (cells, frames): whether each point was recorded
    grid: float  # the spacing that coordinates were rounded to, or 0

    @property
    def lengths(self) -> np.ndarray:
        """The frames from each cell's first point to its last."""
        return self.seen.shape[1] - np.argmax(self.seen[:, ::-1], axis=1)

    @property
    def times(self) -> np.ndarray:
        """Each cell's frames, for `simulate`."""
        frames = np.arange(self.seen.shape[1], dtype=float)
        return np.where(frames < self.lengths[:, None], frames, np.nan)

    @property
    def n_steps(self) -> int:
        return int(np.sum(self.seen[:, 1:] & self.seen[:, :-1]))

    def subset(self, n_cells: int) -> "Design":
        """Fewer cells with the same spread of lengths."""
        if n_cells >= len(self.seen):
            return self
        ranks = ((np.arange(n_cells) + 0.5) * len(self.seen) / n_cells).astype(int)
        return self._replace(seen=self.seen[np.argsort(self.lengths, kind="stable")[ranks]])


class Observed(NamedTuple):
    """Tracks as a fit sees them."""

    positions: np.ndarray  # (cells, frames, 2), from each cell's first point; 0 where not seen
    design: Design
    scales: Scales
    notes: tuple[str, ...]


def mean_step(tracks: Tracks) -> float:
    """The mean distance moved in one frame."""
    single = np.diff(tracks.frames) == 1
    steps = np.linalg.norm(np.diff(tracks.positions, axis=0)[single], axis=1)
    if steps.size and not steps.any():
        raise ValueError(
            "No cell ever moves, so there is nothing to fit. Check the x and y columns."
        )
    return float(steps.mean()) if steps.size else 1.0


def prepare(tracks: Tracks, length: float | None = None) -> Observed:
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
    return Observed(positions, Design(seen, grid), scales, tuple(notes))


def _pieces(tracks: Tracks) -> tuple[np.ndarray, np.ndarray, int]:
    """Which points begin a piece, each point's frame within its piece, and the number of cuts."""

    def from_first(first: np.ndarray) -> np.ndarray:
        return tracks.frames - tracks.frames[first][np.cumsum(first) - 1]

    first = (tracks.frames == 0) | (np.diff(tracks.frames, prepend=0) > _LONGEST_GAP)
    frame = from_first(first)
    longest = max(_ALWAYS_WHOLE, 4 * int(frame[np.roll(first, -1)].mean()))
    first |= np.diff(frame // longest, prepend=0) > 0
    return first, from_first(first), int(first.sum()) - len(tracks)


def observe(
    key: jax.Array,
    path: Float[Array, "frames 2"],
    noise: Float[Array, ""],
    speed_variation: Float[Array, ""],
    grid: Float[Array, ""],
) -> Float[Array, "frames 2"]:
    """One cell's true path as it would be recorded."""
    speed_key, noise_key, offset_key = jax.random.split(key, 3)
    path = path * jnp.exp(speed_variation * jax.random.normal(speed_key, dtype=path.dtype))
    blurred = path + noise * jax.random.normal(noise_key, path.shape, path.dtype)
    # A cell starts anywhere between grid lines.
    offset = jax.random.uniform(offset_key, (1, 2), path.dtype)
    rounded = grid * jnp.round(blurred / jnp.where(grid > 0, grid, 1) + offset)
    return jnp.where(grid > 0, rounded, blurred)
