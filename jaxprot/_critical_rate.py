"""Where the number of filopodia starts to grow without bound."""

import functools
import math

import numpy as np
import scipy.special

from jaxprot._params import Params


def critical_reproduction_rate(params: Params) -> np.ndarray:
    """The r* above which filopodia multiply without bound when there is no carrying capacity.

    A crowded cell is fully polarised (κ = κ_max, or 0 if α = 0), and its expected density of
    filopodia then obeys a linear equation. This is the r* at which that equation's leading
    eigenvalue is 0. It is computed with NumPy, so it cannot be used inside `jit` or `grad`.
    """
    kappa = np.where(np.asarray(params.alpha) > 0, params.kappa_max, 0.0)
    offspring = np.vectorize(_offspring_rate, otypes=[float])
    return np.asarray(params.death_rate) / offspring(kappa, params.mu, params.mutation_kappa)


@functools.lru_cache(maxsize=1024)
def _offspring_rate(kappa: float, mu: float, mutation_kappa: float) -> float:
    """Leading eigenvalue of reproduction then mutation at r* = 1, over even densities."""
    intervals = int(np.clip(10 * math.sqrt(kappa), 32, 256))
    modes = np.arange(intervals + 1)
    angles = np.pi * modes / intervals
    ends = np.where(modes % intervals == 0, math.sqrt(0.5), 1.0)
    cosines = math.sqrt(2 / intervals) * np.outer(ends, ends) * np.cos(np.outer(modes, angles))
    k = min(mutation_kappa, 1e8)
    inherited = 1 - mu + mu * scipy.special.ive(modes, k) / scipy.special.i0e(k)
    root = np.sqrt(np.exp(kappa * (np.cos(angles) - 1)) / (2 * np.pi * scipy.special.i0e(kappa)))
    operator = np.outer(root, root) * ((cosines * inherited) @ cosines)
    return float(np.linalg.eigvalsh(operator)[-1])
