"""Fitting Fürth's formula, with localisation noise, to a mean squared displacement."""

import numpy as np


def furth_shape(time: np.ndarray, persistence_time: np.ndarray | float) -> np.ndarray:
    """The MSD of a persistent random walk in the plane with a diffusion coefficient of 1."""
    return 4 * (time + persistence_time * np.expm1(-time / persistence_time))


def fit_furth(lags: np.ndarray, msd: np.ndarray) -> np.ndarray:
    """Diffusion coefficient, persistence time and noise variance, with time in frames.

    The formula is linear in the first and last, so a search over the persistence time alone
    finds the best fit, with no starting guess to go wrong.
    """
    # The relative error of an MSD grows about as the root of the lag.
    weights = 1 / (msd * np.sqrt(lags))
    target, noise = msd * weights, 4 * weights
    low, high = _search_range(lags)
    for _ in range(4):
        times = np.geomspace(low, high, 41)
        motion = furth_shape(lags, times[:, None]) * weights
        across = motion - np.outer(motion @ noise, noise) / (noise @ noise)
        diffusion = (across @ target / (across**2).sum(axis=1)).clip(min=0)
        variance = (target - diffusion[:, None] * motion) @ noise / (noise @ noise)
        diffusion = np.where(variance < 0, motion @ target / (motion**2).sum(axis=1), diffusion)
        variance = variance.clip(min=0)
        residuals = diffusion[:, None] * motion + np.outer(variance, noise) - target
        best = int(np.argmin((residuals**2).sum(axis=1)))
        low, high = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
    return np.array([diffusion[best], times[best], variance[best]])


def _search_range(lags: np.ndarray) -> tuple[float, float]:
    return 0.05 * float(lags[0]), 100 * float(lags[-1])
