"""Whether z is measured so much worse than x and y that measures in 3D mislead."""

import numpy as np

from jaxprot.tracks._data.lags import Lags
from jaxprot.tracks._data.subsets import with_points
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown
from jaxprot.tracks._quality.grid import coordinate_grid, grid_of
from jaxprot.tracks.statistics._estimates import sample_of

# z is coarse if its error is so many times that of x and y, and makes this share of the mean
# squared step in 3D, which adds about 5% to the speed.
_WORSE, _SHARE = 2.0, 0.1
_STANDARD_ERRORS, _FEWEST_STEPS = 3.0, 30


def coarse_z_warning(tracks: Tracks) -> str | None:
    if tracks.z is None:
        return None
    tracks = with_points(tracks, ~np.isnan(tracks.z))
    z, lags = np.asarray(tracks.z), Lags(tracks)
    earlier, _, moves = lags.in_3d(1, z)
    if len(moves) < _FEWEST_STEPS:
        return None
    steps = np.full((tracks.n_points, 3), np.nan)
    steps[earlier] = moves
    square = float((moves**2).sum(axis=1).mean())
    if (cause := _planes(tracks, z, square) or _noise(lags, steps, square)) is None:
        return None
    return (
        f"Coarse z: {cause}. That inflates speeds and turns in 3D, and lowers directness. Prefer "
        "the measures in the x-y plane, which a fit uses, or measure over several frames."
    )


def _planes(tracks: Tracks, z: np.ndarray, square: float) -> str | None:
    """Rounding both ends of a step adds a sixth of the squared spacing to its square."""
    spacing = grid_of(z[:, None], tracks.offsets)
    if spacing is None or spacing**2 / 6 < _SHARE * square:
        return None
    if spacing < _WORSE * (coordinate_grid(tracks) or 0):
        return None
    return (
        f"z lies on planes {spacing:.3g} {shown(tracks.space_unit, 'length')} apart, where the "
        f"root mean square step is {np.sqrt(square):.3g}"
    )


def _noise(lags: Lags, steps: np.ndarray, square: float) -> str | None:
    """An error's variance is what it takes from the covariance of successive steps.

    What that would be without it is extrapolated from the steps two and three frames apart.
    """
    # The step after a track's last point is NaN, so no product spans two tracks or a gap.
    first, second, third, fourth = (steps[at : len(steps) - 3 + at] for at in range(4))
    terms = first * (2 * third - fourth - second)
    known = np.flatnonzero(~np.isnan(terms[:, 2]))
    if len(known) < _FEWEST_STEPS:
        return None
    plane, depth = terms[known, :2].mean(axis=1), terms[known, 2]
    of_plane, of_z = max(plane.mean(), 0), depth.mean()
    if of_z < _WORSE**2 * of_plane or 2 * of_z < _SHARE * square:
        return None
    excess = sample_of(lags.tracks, depth - plane, lags.owner[known], "").mean
    if not of_z - of_plane > _STANDARD_ERRORS * excess.error:
        return None
    beside = f"{np.sqrt(of_plane):.2g}" if of_plane else "too little to measure"
    return (
        f"its localisation error is about {np.sqrt(of_z):.2g} "
        f"{shown(lags.tracks.space_unit, 'length')}, against {beside} in x and y, and makes "
        f"{min(2 * of_z / square, 1):.0%} of the squared steps"
    )
