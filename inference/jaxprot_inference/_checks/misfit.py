"""Does the model describe the data? A test whose null law comes from held-out simulations.

Each set's misses are measured against its own sampling errors as well as the usual ones. A rare
burst of speed then explains itself, and simulations that have one do not outrank a true misfit.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._posterior.emulator import Emulator, Layout, padded
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.surface import surface
from jaxprot_inference._summaries.statistics import CHECKS, FAMILY, INFORMATIVE, as_fraction
from jaxprot_inference._summaries.summarise import Summaries

LEVEL = 0.01
ASPECTS = {
    **CHECKS,
    "differences between cells": ("between_cells", "cell_speeds", "each_cell_alike"),
    "common drift": ("drift",),
    "circling": ("circling",),
}
_TOGETHER = "all summaries together"
# The data are unlike anything simulated if they miss the best fit by this many standard deviations
# (root mean square), or if summaries overshoot all simulations by this share of their range in all.
OUTSIDE_RMS, _OUTSIDE_OVERSHOOT = 12.0, 0.25
# The share of cells' squared net heading that they have in common.
_STRONG_DRIFT = 0.2


class Misfit(NamedTuple):
    p_value: float
    failed: list[str]  # the aspects that differ beyond chance
    outside: bool  # nothing like the data was simulated


class Residuals(NamedTuple):
    """Of several sets, from each one's own best fit."""

    latents: np.ndarray
    misses: np.ndarray  # (sets, usable summaries)
    sizes: np.ndarray  # (sets, all together and then each aspect)


def residuals(emulator: Emulator, layout: Layout, starts: np.ndarray, sets: Summaries) -> Residuals:
    used = emulator.usable & padded(INFORMATIVE, False)
    covariance = emulator.covariance_of(used)
    best = optima(surface(emulator, layout, used, covariance), starts, sets.values).latents
    values, deviations = (padded(each)[..., emulator.usable] for each in sets)
    misses = np.nan_to_num(values - emulator.predict(layout.inputs(best)))
    families = FAMILY[emulator.usable[: FAMILY.size]]
    members = np.array([np.isin(families, aspect) for aspect in ASPECTS.values()])
    each = misses**2 / (emulator.errors**2 + np.sum(deviations**2, axis=1))

    # Woodbury's identity gives the distance under the sum of the two covariances.
    white, known = np.linalg.inv(np.linalg.cholesky(covariance)).T, used[emulator.usable]
    left, own = misses[:, known] @ white, deviations[..., known] @ white
    along = np.einsum("sgp,sp->sg", own, left)
    inner = np.eye(own.shape[1]) + own @ own.transpose(0, 2, 1)
    explained = np.sum(along * np.linalg.solve(inner, along[..., None])[..., 0], axis=1)
    together = np.sum(left**2, axis=1) - explained
    return Residuals(best, misses, np.column_stack([together, each @ members.T]))


def ranked_among_worst(scores: np.ndarray, null: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each score on a common scale, and its p-value against the worst score of each null row."""
    every = np.vstack([scores, null])
    middle, high = np.quantile(every, [0.5, 0.95], axis=0)
    every = (every - middle) / (high - middle + 1e-9)
    return every[0], (1 + np.sum(every[1:].max(axis=1)[:, None] >= every[0], axis=0)) / len(every)


def worst_aspects(sizes: np.ndarray, null: np.ndarray) -> tuple[float, list[str]]:
    """The p-value of the worst aspect, and those that fail, worst first."""
    # A cube root makes a sum of squares nearly normal, so the aspects can share one scale.
    scores, p_values = ranked_among_worst(np.cbrt(sizes), np.cbrt(null))
    names = [_TOGETHER, *ASPECTS]
    return float(p_values.min()), [names[i] for i in np.argsort(-scores) if p_values[i] <= LEVEL]


def judge(
    emulator: Emulator,
    own: Residuals,
    null: np.ndarray,
    summaries: np.ndarray,
    extremes: np.ndarray,
    n_cells: int,
    drift_allowed: bool,
) -> Misfit:
    """The test of one data set; `extremes` are the least and greatest of all simulated."""
    sizes = own.sizes[0].copy()
    sizes[1 + list(ASPECTS).index("common drift")] *= not drift_allowed
    p_value, failed = worst_aspects(sizes, null)
    low, high = extremes
    beyond = np.maximum(low - summaries, summaries - high).clip(0) / (high - low + 1e-3)
    # Among thousands of cells even a slight drift is far beyond chance, yet misleads little.
    beyond[(FAMILY == "drift") & (drift_allowed | (summaries**2 < _STRONG_DRIFT * n_cells))] = 0
    rms = np.sqrt(np.mean((own.misses / emulator.errors) ** 2))
    outside = rms > OUTSIDE_RMS or np.nansum(beyond) > _OUTSIDE_OVERSHOOT
    return Misfit(p_value, failed, bool(failed and outside))


class MisfitSizes(NamedTuple):
    """The greatest difference between the data's curve and the predicted one, at any point."""

    msd: float  # as a share of the data's
    speeds: float  # in the share of steps below a speed
    turning_angles: float  # in the share of turns below an angle
    autocorrelation: float


def misfit_sizes(observed: np.ndarray, predicted: np.ndarray) -> MisfitSizes:
    usual = np.median(predicted, axis=0)

    def greatest(differences: np.ndarray, *families: str) -> float:
        return float(np.nan_to_num(abs(differences[np.isin(FAMILY, families)])).max())

    shares = as_fraction(usual) - as_fraction(observed)
    return MisfitSizes(
        msd=greatest(np.expm1(usual - observed), "msd"),
        speeds=greatest(shares, "steps"),
        turning_angles=greatest(shares, "turns"),
        autocorrelation=greatest(usual - observed, *CHECKS["autocorrelation"]),
    )
