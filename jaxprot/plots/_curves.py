"""Statistics against lag, each in a band of one standard error."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from jaxprot.plots._axes import axes, entry, finish, titled
from jaxprot.tracks import statistics
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.units import shown


def msd(
    tracks: Tracks,
    max_lag: int | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The mean squared displacement, on logarithmic axes."""
    curve = statistics.msd(tracks, max_lag)
    return _finish_msd(_draw(curve, ax, entry(label), style)[0], tracks, curve)


def msd_exponent(
    tracks: Tracks,
    max_lag: int | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The mean squared displacement, with a dashed line of the fitted slope."""
    exponent, curve = statistics.msd_exponent(tracks, max_lag), statistics.msd(tracks, max_lag)
    ax, line = _draw(curve, ax, entry(label, f"exponent {exponent}"), style)
    known = curve.values > 0
    power = (curve.lags[known] / tracks.frame_interval) ** exponent.value
    # Weighting by 1/lag spreads the points evenly over the logarithmic axis, as the fit does.
    height = np.average(np.log(curve.values[known] / power), weights=1 / curve.lags[known])
    ax.plot(curve.lags[known], np.exp(height) * power, "--", color=line.get_color())
    return _finish_msd(ax, tracks, curve)


def furth_fit(
    tracks: Tracks,
    max_lag: int | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The mean squared displacement, with Fürth's formula fitted to it as a dashed line."""
    fit, curve = statistics.furth_fit(tracks, max_lag), statistics.msd(tracks, max_lag)
    result = f"P = {fit.persistence_time}" if fit.resolved else "P not resolved"
    ax, line = _draw(curve, ax, entry(label, result), {"linestyle": "none"} | style)
    lags = np.geomspace(curve.lags[0], curve.lags[-1], 100)
    ax.plot(lags, fit.msd(lags), "--", color=line.get_color())
    return _finish_msd(ax, tracks, curve)


def velocity_autocorrelation(
    tracks: Tracks,
    max_lag: int | None = None,
    *,
    normalize: bool = True,
    ax: Axes | None = None,
    label: str | None = None,
    **style: Any,
) -> Axes:
    """The velocity autocorrelation."""
    curve = statistics.velocity_autocorrelation(tracks, max_lag, normalize=normalize)
    ax, _ = _draw(curve, ax, entry(label), style)
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    return finish(ax, _lag_title(tracks), titled("Velocity autocorrelation", curve.unit))


def _draw(
    curve: statistics.Curve, ax: Axes | None, label: str | None, style: dict[str, Any]
) -> tuple[Axes, Line2D]:
    ax = axes(ax)
    (line,) = ax.plot(curve.lags, curve.values, ".-", label=label)
    line.set(**style)
    low, high = curve.values - curve.errors, curve.values + curve.errors
    ax.fill_between(curve.lags, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    return ax, line


def _lag_title(tracks: Tracks) -> str:
    return titled("Lag", shown(tracks.time_unit, "time"))


def _finish_msd(ax: Axes, tracks: Tracks, curve: statistics.Curve) -> Axes:
    if np.any(curve.values > 0):
        ax.set_xscale("log")
        ax.set_yscale("log", nonpositive="mask")
        # The default labels, such as 2×10¹, collide when the lags span less than a decade.
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(_PlainMinor())
    return finish(ax, _lag_title(tracks), titled("Mean squared displacement", curve.unit))


class _PlainMinor(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
