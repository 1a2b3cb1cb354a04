"""What in a set of tracks would mislead a fit."""

from jaxprot.tracks._grid import coordinate_grid
from jaxprot.tracks._tracks import Tracks

__all__ = ["coordinate_grid", "quality_warnings"]


def quality_warnings(tracks: Tracks) -> list[str]:
    """One sentence or two for each problem found."""
    grid = coordinate_grid(tracks)
    return [] if grid is None else [f"The coordinates lie on a grid of {grid:.4g}."]
