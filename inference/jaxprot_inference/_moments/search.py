"""Minimising the distance between simulated and real moments, in the prior's latents.

The objective is r'V⁻¹r/2 + z'z/2, for residuals r and latents z: the second term is the prior,
which keeps parameters that the data say nothing about from wandering off.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optax
import scipy.linalg

from jaxprot_inference._models.model import Model
from jaxprot_inference._moments.model import Moments, Simulated
from jaxprot_inference._posterior.budget import afford, scaled
from jaxprot_inference._posterior.mixture import region_around, whole_prior
from jaxprot_inference._posterior.rounds import finished
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import INFORMATIVE, resolution
from jaxprot_inference._summaries.summarise import summarise_observed, summarise_simulated
from jaxprot_inference._tuning import Plan

_SCOUTING = (Plan(1200, 600, 0.2e9), Plan(600, 2000, 0.2e9))
_N_ELITE = 30
# Steps of the optimiser, and of the engine in each: first to get near, then to average out noise.
_APPROACH, _POLISH = (16, 3e7), (10, 1.2e8)
_FEWEST_CELLS = 600
# However quick cells are to simulate, more of them than this price buys would add no precision.
_LEAST_STEPS_PER_CELL = 4000
_LONGEST_STEP, _FARTHEST = 0.5, 3.2
# The share of each variance added to the diagonal, so that no fine relation is leant on.
_SHRINKAGE = 0.02
_DISCREPANCIES = np.concatenate([[0], np.geomspace(0.05, 1e3, 120)])


class Optimum(NamedTuple):
    latent: np.ndarray
    covariance: np.ndarray  # from the data and from simulation together
    misses: np.ndarray  # of each moment, in the data's standard errors
    discrepancy: float
    settled: bool
    n_cells: int  # simulated on the way


def scout(rng: np.random.Generator, model: Model, observed: Observed, effort: float) -> np.ndarray:
    """A place to start from: amid the prior draws whose summaries are nearest the data's."""
    target = summarise_observed(observed, 0).values[0]
    region = whole_prior(len(model.free))
    for plan in _SCOUTING:
        plan = scaled(plan, effort)
        latents = region.sample_prior(rng, plan.n_sets, model.allows)
        latents, design = afford(plan, model, latents, observed.design)
        summaries = summarise_simulated(rng, model, latents, design)
        ok = finished(summaries, model)
        misses = (summaries[ok] - target)[:, INFORMATIVE]
        misses = misses[:, np.isfinite(misses).all(axis=0)]
        misses /= misses.std(axis=0) + resolution(design.n_steps)
        elite = latents[ok][np.argsort(np.sum(misses**2, axis=1))[:_N_ELITE]]
        region = region_around(rng, elite)
    return elite.mean(axis=0) if model.allows(elite.mean(axis=0)[None])[0] else elite[0]


def minimise(
    rng: np.random.Generator,
    model: Model,
    observed: Observed,
    moments: Moments,
    latent: np.ndarray,
    effort: float,
    progress: Callable[[float], None],
) -> Optimum:
    """Stochastic gradient descent, with gradients scaled by the Gauss-Newton matrix."""
    n_approach, n_polish = _APPROACH[0], _POLISH[0]
    budgets = np.repeat([_APPROACH[1], _POLISH[1]], [n_approach, n_polish])
    # Falling as 1/k, the last steps end at the mean of all the points that they aimed at.
    rates = optax.join_schedules(
        [optax.constant_schedule(0.8), lambda k: 1 / (k + 1)], [n_approach]
    )
    optimiser = optax.chain(optax.clip_by_global_norm(_LONGEST_STEP), optax.sgd(rates))
    state, n_simulated = optimiser.init(latent), 0
    history: list[tuple[np.ndarray, Simulated]] = []
    for number, budget in enumerate(budgets):
        cost = model.cost(latent[None], observed.design)[0]
        n_cells = max(_FEWEST_CELLS, int(effort * budget / max(cost, _LEAST_STEPS_PER_CELL)))
        while (simulated := moments.simulate(rng, latent, n_cells)) is None:
            latent = _retreat(latent, history)
        history.append((latent, simulated))
        recent = [each for _, each in history[min(number, n_approach) :]]
        slopes = np.mean([each.slopes for each in recent], axis=(0, 1))
        residual = simulated.moments - moments.observed
        weights, _, _ = _weights(observed, moments, recent, residual)
        gradient = slopes.T @ weights @ residual + latent
        curvature = slopes.T @ weights @ slopes + np.eye(len(latent))
        direction = np.linalg.solve(curvature, gradient).astype(np.float32)
        step, state = optimiser.update(direction, state)
        latent = _within_prior(model, latent, np.asarray(step, float))
        n_simulated += n_cells
        progress(budget / budgets.sum())
    return _conclude(observed, moments, latent, history[n_approach:])._replace(n_cells=n_simulated)


def _retreat(latent: np.ndarray, history: list[tuple[np.ndarray, Simulated]]) -> np.ndarray:
    if not history or np.linalg.norm(latent - history[-1][0]) < 0.01:
        raise ValueError(
            "Near the best fit, cells grow thousands of filopodia. Lower creation_rate, "
            "reproduction_rate or carrying_capacity in the fixed values and priors."
        )
    return (latent + history[-1][0]) / 2


def _within_prior(model: Model, latent: np.ndarray, step: np.ndarray) -> np.ndarray:
    ends = np.clip(latent + np.linspace(1, 0, 11)[:, None] * step, -_FARTHEST, _FARTHEST)
    return ends[np.argmax(model.allows(ends))] if model.allows(ends).any() else latent


def _weights(
    observed: Observed, moments: Moments, recent: list[Simulated], residual: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """V⁻¹, the data's standard errors, and the least model error that explains the residual."""
    n_cells = len(observed.positions)
    sampling = np.mean([each.covariance for each in recent], axis=0) / n_cells
    floor = resolution(observed.design.n_steps) ** 2
    sampling += np.diag(_SHRINKAGE * np.diag(sampling) + floor)
    variances = (np.diag(sampling) + moments.variances / n_cells + floor) / 2
    # As in the posterior's widening, half is shaped like sampling error and half is independent.
    ratios, axes = scipy.linalg.eigh((sampling + np.diag(variances)) / 2, sampling)
    inflation = 1 + _DISCREPANCIES[:, None] ** 2 * ratios
    enough = np.sum((residual @ axes) ** 2 / inflation, axis=1) <= len(residual)
    index = np.argmax(enough) if enough.any() else -1
    return axes / inflation[index] @ axes.T, np.sqrt(variances), float(_DISCREPANCIES[index])


def _conclude(
    observed: Observed,
    moments: Moments,
    latent: np.ndarray,
    history: list[tuple[np.ndarray, Simulated]],
) -> Optimum:
    places, recent = (list(each) for each in zip(*history, strict=True))
    draws = np.concatenate([each.slopes for each in recent])
    slopes, n_draws = draws.mean(axis=0), len(draws)
    residuals = np.array([s.moments + slopes @ (latent - z) for z, s in history]) - moments.observed
    residual = residuals.mean(axis=0)
    weights, errors, discrepancy = _weights(observed, moments, recent, residual)

    # Noise in the slopes would pass for information, so its own share is taken out.
    noise = np.mean([each.T @ weights @ each for each in draws - slopes], axis=0) / (n_draws - 1)
    sizes, axes = np.linalg.eigh(slopes.T @ weights @ slopes - noise)
    from_data = axes / (np.maximum(sizes, 0) + 1) @ axes.T
    by_slopes = np.atleast_2d(np.cov(residual @ weights @ draws, rowvar=False)) / n_draws
    by_moments = np.atleast_2d(np.cov(residuals @ weights @ slopes, rowvar=False)) / len(recent)
    covariance = from_data + from_data @ (by_slopes + by_moments) @ from_data

    remaining = from_data @ (slopes.T @ weights @ residual + latent)
    wandered = np.std(places, axis=0)
    settled = np.all(np.maximum(abs(remaining), wandered) < 2 * np.sqrt(np.diag(covariance)))
    return Optimum(latent, covariance, residual / errors, discrepancy, bool(settled), 0)


def root_mean_square(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2))
