"""What every kind of fit records about its tracks."""

from typing import NamedTuple

from jaxprot._plumbing import quality_warnings
from jaxprot_inference._summaries.observed import Observed


class Data(NamedTuple):
    tracks: int
    points: int
    frame_interval: float
    time_unit: str
    space_unit: str
    grid: float | None
    warnings: list[str]


def describe_data(observed: Observed) -> tuple[Data, list[str]]:
    """The description, and those of its warnings that were not given when the tracks were read."""
    tracks = observed.tracks
    cautions = [*observed.notes, *quality_warnings(tracks, observed.design.cue is not None)]
    data = Data(
        tracks=len(tracks),
        points=tracks.n_points,
        frame_interval=tracks.frame_interval,
        time_unit=tracks.time_unit,
        space_unit=tracks.space_unit,
        grid=observed.design.grid * observed.scales.length or None,
        warnings=[*tracks.notes, *cautions],
    )
    return data, cautions
