"""Statistics of tracks.

Lags are counted in frames, so a gap is never taken for a step. Every `error` is a standard error
over cells: the steps of one cell are not treated as independent. It is NaN with only one cell.
Measures are of the x-y plane, unless one is asked for with `in_3d`.
"""

from jaxprot.tracks.statistics._change_in_time import ChangeInTime
from jaxprot.tracks.statistics._curves import (
    FurthFit,
    furth_fit,
    msd,
    msd_exponent,
    velocity_autocorrelation,
)
from jaxprot.tracks.statistics._estimates import Curve, Estimate, Sample
from jaxprot.tracks.statistics._measures import explored_area, speeds, straightness, turning_angles
from jaxprot.tracks.statistics._regimes import Regimes, regimes
from jaxprot.tracks.statistics._taxis import Taxis, taxis
from jaxprot.tracks.statistics._time_course import TimeCourse, time_course

__all__ = [
    "ChangeInTime",
    "Curve",
    "Estimate",
    "FurthFit",
    "Regimes",
    "Sample",
    "Taxis",
    "TimeCourse",
    "explored_area",
    "furth_fit",
    "msd",
    "msd_exponent",
    "regimes",
    "speeds",
    "straightness",
    "taxis",
    "time_course",
    "turning_angles",
    "velocity_autocorrelation",
]
