"""Plots of tracks and their statistics.

Each takes `Tracks`, draws on `ax` or on a new figure, and returns the axes. Call one twice with
the same `ax` and different `label`s to compare conditions. Other keywords go to matplotlib.
"""

from jaxprot.plots._curves import furth_fit, msd, msd_exponent, velocity_autocorrelation
from jaxprot.plots._histograms import explored_area, speeds, straightness, turning_angles
from jaxprot.plots._paths import tracks

__all__ = [
    "explored_area",
    "furth_fit",
    "msd",
    "msd_exponent",
    "speeds",
    "straightness",
    "tracks",
    "turning_angles",
    "velocity_autocorrelation",
]
