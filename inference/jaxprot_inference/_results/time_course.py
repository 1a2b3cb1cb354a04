"""Speed and direction through a movie, as they are stored and worded."""

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import shown
from jaxprot.tracks import statistics
from jaxprot_inference._results.records import Course


def course_of(tracks: Tracks) -> tuple[Course, statistics.ChangeInTime | None]:
    """A period with only one cell is left out."""
    found = statistics.time_course(tracks)
    known = np.isfinite(found.speed_error)
    arrays = found.times, found.speed, found.speed_error, found.heading, found.heading_error
    return Course(*(each[known].tolist() for each in arrays)), found.change


def change_in_words(change: statistics.ChangeInTime, time_unit: str) -> str:
    return change.in_words(shown(time_unit, "time"))
