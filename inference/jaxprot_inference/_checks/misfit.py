"""Does the model describe the data? A test whose null law comes from held-out simulations.

Each set's misses are measured against its own sampling errors as well as the usual ones. A rare
burst of speed then explains itself, and simulations that have one do not outrank a true misfit.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._posterior.emulator import Emulator, Layout, padded
from jaxprot_inference._posterior.likelihood import likelihood_of
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._summaries.statistics import CHECKS, OWN, as_fraction, families
from jaxprot_inference._summaries.summarise import Summaries
from jaxprot_inference._tuning import TUNING

OWN_ASPECT = "values of your own summaries"
ASPECTS = {
    **CHECKS,
    "differences between cells": ("between_cells", "cell_speeds", "each_cell_alike"),
    "common drift": ("drift",),
    "circling": ("circling",),
    OWN_ASPECT: (OWN,),
}
TOGETHER = "all summaries together"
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
    """For each set, at its own best fit."""

    sizes: np.ndarray  # of all its misses together, then of each aspect, and their root mean square
    fitted: np.ndarray  # the usable summaries that it should have had


def residuals(emulator: Emulator, layout: Layout, starts: np.ndarray, sets: Summaries) -> Residuals:
    used, covariance = emulator.informative, emulator.covariance_of(emulator.informative)
    best, _ = optima(likelihood_of(emulator, layout), starts, sets.values)
    values, deviations = (padded(each)[..., emulator.usable] for each in sets)
    misses = np.nan_to_num(values - (fitted := emulator.predict(layout.inputs(best))))
    usable = families(len(used))[emulator.usable]
    aspects = [each for name, each in ASPECTS.items() if name != OWN_ASPECT or OWN in usable]
    members = np.array([np.isin(usable, aspect) for aspect in aspects])
    each = misses**2 / (emulator.errors**2 + np.sum(deviations**2, axis=1))

    # Woodbury's identity gives the distance under the sum of the two covariances.
    white, known = np.linalg.inv(np.linalg.cholesky(covariance)).T, used[emulator.usable]
    left, own = misses[:, known] @ white, deviations[..., known] @ white
    along = np.einsum("sgp,sp->sg", own, left)
    inner = np.eye(own.shape[1]) + own @ own.transpose(0, 2, 1)
    explained = np.sum(along * np.linalg.solve(inner, along[..., None])[..., 0], axis=1)
    together = np.sum(left**2, axis=1) - explained
    rms = np.sqrt(np.mean((misses / emulator.errors) ** 2, axis=1))
    return Residuals(np.column_stack([together, each @ members.T, rms]), fitted)


def nearest(null: Residuals, fitted: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The sizes of those sets whose best fits are most like this one.

    The emulator may err in far ones, whose misses would then hide any misfit. A set's misses are
    independent of its best fit, so picking by that keeps the test's level.
    """
    order = np.argsort(np.sum(((null.fitted - fitted) / errors) ** 2, axis=1))
    return null.sizes[order[: round(TUNING.null_share * len(order))]]


def worst_aspects(sizes: np.ndarray, null: np.ndarray) -> tuple[float, list[str]]:
    """The p-value of the worst aspect among each null row's worst, and those that fail in order."""
    names = [TOGETHER, *ASPECTS][: len(sizes) - 1]
    # A cube root makes a sum of squares nearly normal, so the aspects can share one scale.
    every = np.cbrt(np.vstack([sizes[: len(names)], null[:, : len(names)]]))
    middle, high = np.quantile(every, [0.5, 0.95], axis=0)
    own, *others = (every - middle) / (high - middle + 1e-9)
    p_values = (1 + np.sum(np.max(others, axis=1)[:, None] >= own, axis=0)) / len(every)
    failed = [names[i] for i in np.argsort(-own) if p_values[i] <= TUNING.check_level]
    return float(p_values.min()), failed


def judge(
    sizes: np.ndarray, null: np.ndarray, summaries: np.ndarray, extremes: np.ndarray, design: Design
) -> Misfit:
    """The test of one set's `residuals`; `extremes` are the least and greatest of all simulated."""
    sizes, n_cells, drift_allowed = sizes.copy(), len(design.seen), design.drifts
    sizes[1 + list(ASPECTS).index("common drift")] *= not drift_allowed
    p_value, failed = worst_aspects(sizes, null)
    low, high = extremes
    beyond = np.maximum(low - summaries, summaries - high).clip(0) / (high - low + 1e-3)
    # Among thousands of cells even a slight drift is far beyond chance, yet misleads little.
    drift = families(len(summaries)) == "drift"
    beyond[drift & (drift_allowed | (summaries**2 < _STRONG_DRIFT * n_cells))] = 0
    outside = sizes[-1] > OUTSIDE_RMS or np.nansum(beyond) > _OUTSIDE_OVERSHOOT
    return Misfit(p_value, failed, bool(failed and outside))


class MisfitSizes(NamedTuple):
    """The greatest difference between the data's curve and the predicted one, at any point."""

    msd: float  # as a share of the data's
    speeds: float  # in the share of steps below a speed
    turning_angles: float  # in the share of turns below an angle
    autocorrelation: float


def misfit_sizes(observed: np.ndarray, predicted: np.ndarray) -> MisfitSizes:
    usual = np.median(predicted, axis=0)

    def greatest(differences: np.ndarray, *names: str) -> float:
        return float(np.nan_to_num(abs(differences[np.isin(families(len(usual)), names)])).max())

    shares = as_fraction(usual) - as_fraction(observed)
    return MisfitSizes(
        msd=greatest(np.expm1(usual - observed), "msd"),
        speeds=greatest(shares, "steps"),
        turning_angles=greatest(shares, "turns"),
        autocorrelation=greatest(usual - observed, *CHECKS["autocorrelation"]),
    )
