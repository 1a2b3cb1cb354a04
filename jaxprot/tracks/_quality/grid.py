"""Finding the lattice that hand-clicked or whole-pixel coordinates lie on."""

import numpy as np

from jaxprot.tracks._data.ragged import within
from jaxprot.tracks._data.tracks import Tracks

_SAMPLE = 20_000


def coordinate_grid(tracks: Tracks) -> float | None:
    """The spacing of the square grid that the coordinates lie on, or None if there is none.

    Only differences within a track are used, so each track may have its own origin. The last
    printed digit is a grid too, but one that is a hundred times finer than the steps rounds
    nothing that matters, and does not count.
    """
    return grid_of(tracks.positions, tracks.offsets)


def grid_of(places: np.ndarray, offsets: np.ndarray) -> float | None:
    """The same for any coordinates, one a column."""
    same, signed = within(offsets), np.diff(places, axis=0)
    steps = np.abs(signed.compress(same, axis=0)).ravel()
    if not steps.any():
        return None
    # Single precision blurs a coordinate by about this much.
    blur = 2e-7 * np.quantile(np.abs(_thinned(places)), 0.99, method="lower")
    moves = steps[steps > min(blur, 1e-3 * steps.mean())]
    moves = np.sort(_thinned(moves))
    if len(moves) < 8:
        return None
    # Straight lines at constant speed repeat one step, which is no sign of rounding.
    changes = np.abs(np.diff(signed, axis=0)) > 1e-3 * moves[0]
    if not np.any(changes & (same[1:] & same[:-1])[:, None]):
        return None
    # A grid's spacing is the shortest move, or a small fraction of it if every move is long.
    shortest = np.quantile(moves, [0.5, 0.25, 0.1, 0.02, 0.005, 0], method="lower")
    guesses = np.unique(np.outer(shortest, 1 / np.arange(1, 5)))[::-1]
    for guess in guesses[guesses > np.median(moves) / 100]:
        if (spacing := _refined(moves, guess)) is not None:
            return spacing
    return None


def _thinned(values: np.ndarray) -> np.ndarray:
    # An odd stride takes x and y alike.
    return values[:: len(values) // _SAMPLE | 1]


def _refined(moves: np.ndarray, spacing: float) -> float | None:
    """The spacing near this guess that fits the moves far better than chance would, if any."""
    # A rounded guess miscounts long moves, so it is sharpened on short ones first.
    for reach in (2.5, 4.5, 8.5, 16.5, 64.5, 512.5):
        near = moves[: np.searchsorted(moves, reach * spacing)]
        counts = np.rint(near / spacing)
        close = (np.abs(near / spacing - counts) < 0.25) & (counts > 0)
        if close.any():
            spacing = float(near[close] @ counts[close] / (counts[close] @ counts[close]))
    counts = np.rint(moves / spacing)
    misfit = np.abs(moves / spacing - counts)
    # A few points may be off the grid: edited by hand, or filled in by the tracker.
    fits = (misfit < 0.2) & (counts > 0)
    if fits.mean() < 0.97:
        return None
    multiples = np.unique(counts[fits])
    if np.gcd.reduce(multiples.astype(np.int64)) > 1:
        return None
    # By chance a misfit is uniform up to 1/2. Repeated values are no further evidence, unless
    # they repeat exactly, which is itself the mark of a grid.
    worst = max(float(np.quantile(misfit, 0.95)), 1e-9)
    if min(len(moves), 4 * len(multiples) + len(moves) // 8) * np.log(2 * worst) > np.log(1e-8):
        return None
    tight = misfit <= worst
    spacing = float(moves[tight] @ counts[tight] / (counts[tight] @ counts[tight]))
    return float(f"{spacing:.12g}")
