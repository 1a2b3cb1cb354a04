"""The persistence time: that of the persistent random walk whose MSD steepens as much.

Steepening is the MSD's greatest slope between the lags that are measured, over its first. For a
walk it rises from 1 with the persistence time, towards the value of a cell that never turns.
"""

import numpy as np

# In frames. Tracks give only a bound long before either end.
_TIMES = np.geomspace(0.01, 1e5, 500)


def lags_to(horizon: int) -> np.ndarray:
    """1 and the horizon, and its halves, quarters and so on between them."""
    return np.unique(np.maximum(horizon >> np.arange(10), 1))


def steepening(msd: np.ndarray, horizon: int) -> np.ndarray:
    """From the MSD at `lags_to(horizon)` along the last axis, in any unit."""
    return np.max(np.diff(msd) / np.diff(lags_to(horizon)), axis=-1) / msd[..., 0]


def persistence_time(steepened: np.ndarray, horizon: int) -> np.ndarray:
    """In frames."""
    walks = steepening(walk_msd(lags_to(horizon), _TIMES[:, None]), horizon)
    return np.interp(steepened, walks, _TIMES)


def walk_msd(lag: np.ndarray | int, persistence: np.ndarray) -> np.ndarray:
    """Fürth's formula, over 4D."""
    return lag + persistence * np.expm1(-lag / persistence)
