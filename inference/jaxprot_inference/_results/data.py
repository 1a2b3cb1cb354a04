"""What every kind of fit records about its tracks."""

from typing import NamedTuple

from jaxprot._plumbing import left_out, quality_warnings
from jaxprot_inference._summaries.observed import Observed


class Data(NamedTuple):
    tracks: int
    points: int
    frame_interval: float
    time_unit: str
    space_unit: str
    grid: float | None
    warnings: list[str]
    # From format 7.
    left_out: dict[str, int] | None = (
        None  # how many tracks the user's choice of cells did, and why
    )
    has_z: bool | None = None


def describe_data(observed: Observed, cued: bool = False) -> tuple[Data, list[str]]:
    """The description, and those of its warnings that were not given when the tracks were read."""
    tracks = observed.tracks
    cautions = [*observed.notes, *quality_warnings(tracks, cued or observed.design.cue is not None)]
    data = Data(
        tracks=len(tracks),
        points=tracks.n_points,
        frame_interval=tracks.frame_interval,
        time_unit=tracks.time_unit,
        space_unit=tracks.space_unit,
        grid=observed.design.grid * observed.scales.length or None,
        warnings=[*tracks.notes, *cautions],
        left_out=left_out(tracks) or None,
        has_z=tracks.z is not None or None,
    )
    return data, cautions
