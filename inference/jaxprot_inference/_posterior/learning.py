"""Learning an emulator from simulations.

Perceptrons learn features of the parameters, and a ridge regression on those gives the summaries.
Its errors on simulations left out, one at a time, give the covariance, so that holds the
emulator's own error too. The dishes of an experiment share the features and the regression.
"""

from collections.abc import Sequence

import jax
import numpy as np

from jaxprot_inference._posterior import perceptron
from jaxprot_inference._posterior.budget import growth
from jaxprot_inference._posterior.emulator import (
    N_INPUTS,
    TRAITS,
    Emulator,
    Examples,
    Mean,
    Reach,
    padded,
)
from jaxprot_inference._threads import in_parallel
from jaxprot_inference._tuning import TUNING

_PENALTIES = np.geomspace(1e-2, 1e3, 6)


def learn_emulators(
    rng: np.random.Generator,
    rounds: Sequence[Examples],
    goals: np.ndarray,
    usable: np.ndarray,
    effort: float,
    n_active: float = 0,
) -> list[Emulator]:
    """For each dish, the summaries of sets like its last round's; earlier and smaller ones help.

    Sampling errors depend on the parameters, so they are taken from the sets nearest its goal.
    The networks are trained for longer the more parameters are active.
    """
    examples = Examples(*map(np.concatenate, zip(*rounds, strict=True)))
    latest = np.arange(len(examples.dish)) >= len(examples.dish) - len(rounds[-1].dish)
    summaries, goals = examples.summaries[:, usable], goals[:, usable]
    precision = examples.n_steps / np.median(examples.n_steps[latest])
    alike = np.flatnonzero(latest | (abs(precision - 1) < 0.1))
    # The last input tells the networks how small a set is, since that shifts its summaries.
    inputs = examples.inputs.copy()
    inputs[:, -1] = 0.2 * np.log(precision)
    more = np.clip(np.sqrt(effort) * growth(len(goals)), 0.4, 3)
    n_steps = int(TUNING.training_steps * max(n_active + 2, 10) * more)
    mean, spread = _features(rng, inputs, summaries, precision, n_steps)

    def covariance_near(misses: np.ndarray) -> np.ndarray:
        """From the whitened differences between the fitted summaries and the goal."""
        away = np.einsum("ij,ij->i", misses, misses)
        n_nearest = max(TUNING.nearest_sets, len(alike) // (1 + len(dishes)))
        nearest = alike[np.argsort(away)[:n_nearest]]
        return _student_scale(left[nearest] * np.sqrt(precision[nearest, None]))

    features, dishes = mean.all_features(inputs), range(len(goals))
    weights, metric = precision, np.diag(1 / spread)
    for _ in range(3):
        coefficients, left = ridge(features, summaries, weights, metric, denoised=True)
        covariance = covariance_near((summaries - left - goals[examples.dish])[alike] @ metric)
        metric = np.linalg.inv(np.linalg.cholesky(covariance)).T
        distances = np.sum((left @ metric) ** 2, axis=1)
        weights = precision * _student_weights(precision * distances, len(metric))
    every = np.zeros((len(coefficients), len(padded(usable, False))), np.float32)
    every[:, np.flatnonzero(usable)] = coefficients
    shared = Emulator(
        mean=mean._replace(coefficients=every[:-1], intercept=every[-1]),
        reach=_reach(examples.inputs[latest]),
        usable=padded(usable, False),
        covariance=covariance,
    )

    if len(dishes) == 1:
        return [shared]
    fitted = (summaries - left)[alike] @ metric

    def for_dish(dish: int) -> Emulator:
        """Shifted by whatever else its own way of filming does to the summaries."""
        own, intercept = np.flatnonzero(latest & (examples.dish == dish)), every[-1].copy()
        misses = summaries[own] - shared.predict(examples.inputs[own])
        intercept[shared.usable] += np.average(misses, axis=0, weights=weights[own])
        near = covariance_near(fitted - goals[dish] @ metric)
        return shared._replace(
            mean=shared.mean._replace(intercept=intercept),
            covariance=near / precision[own[0]] * (1 + 1 / len(own)),
        )

    return in_parallel(for_dish, dishes)


def _features(
    rng: np.random.Generator,
    inputs: np.ndarray,
    summaries: np.ndarray,
    precision: np.ndarray,
    n_steps: int,
) -> tuple[Mean, np.ndarray]:
    """The networks, with no regression yet, and each summary's spread about a straight line."""
    centre, to_white = _whitened(inputs, 1e-4)
    white = (inputs - centre) @ to_white
    _, left = ridge(white, summaries, precision, np.diag(1 / (summaries.std(axis=0) + 1e-9)))
    spread = left.std(axis=0) + 1e-9
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov((left / spread).T)))
    # Half way to white: fine relations count, and the large curved ones still count more.
    targets = (left / spread) @ axes * (np.maximum(variances, 0) + 0.01) ** -0.25
    members = perceptron.train(rng, white, padded(targets / targets.std(), 0), precision, n_steps)
    mean = Mean(centre, to_white, members, np.zeros(0), np.zeros(0))
    return jax.tree.map(lambda leaf: leaf.astype(np.float32), mean), spread


def _reach(inputs: np.ndarray) -> Reach:
    parameters = inputs.copy()
    parameters[:, TRAITS] = 0
    reach = Reach(*_whitened(parameters, 1e-6), 0.0)
    return reach._replace(radius=float(np.quantile(reach.beyond(parameters), 0.99)))


def _whitened(inputs: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and the matrix that makes deviations unit normals; constant inputs give 0."""
    varying = np.flatnonzero(np.ptp(inputs, axis=0) > 0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(inputs[:, varying].T)))
    matrix = np.zeros((N_INPUTS, N_INPUTS), np.float32)
    matrix[np.ix_(varying, varying)] = axes / np.sqrt(variances + floor * variances.max()) @ axes.T
    return inputs.mean(axis=0).astype(np.float32), matrix


def ridge(
    features: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    metric: np.ndarray,
    denoised: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, the intercept's last, and leave-one-out residuals, at the best penalty.

    `denoised` needs a metric that makes the targets' errors independent and alike.
    """
    shares = weights / weights.sum()
    centre, level = shares @ features, shares @ targets
    root = np.sqrt(weights)[:, None]
    design, goal = root * (features - centre), root * (targets - level)
    # The linear terms come first, and are hardly held back.
    stretch = np.where(np.arange(features.shape[1]) < N_INPUTS, 10.0, 1.0)
    design *= stretch
    squares, axes = np.linalg.eigh(design.T @ design)
    squares, rotated = np.maximum(squares, 0), design @ axes
    projected, inverses = rotated.T @ goal, 1 / (squares + _PENALTIES[:, None])
    unexplained = 1 - shares - inverses @ np.square(rotated).T

    # Single precision is enough to choose by.
    rough, white, fitted = (
        a.astype(np.float32) for a in (rotated, goal @ metric, projected @ metric)
    )
    misses = (white - rough @ (each[:, None] * fitted) for each in inverses.astype(np.float32))
    sizes = np.array([np.einsum("ij,ij->i", each, each) for each in misses]) / unexplained**2
    best = np.argmin(np.log(sizes + 1e-12).sum(axis=1))
    slopes = inverses[best, :, None] * projected
    left = (goal - rotated @ slopes) / unexplained[best, :, None]
    if denoised:
        fitted, passed = np.sqrt(squares)[:, None] * slopes @ metric, squares * inverses[best]
        kept = _above_noise(fitted, passed * np.sqrt(np.mean((left @ metric) ** 2)))
        slopes = slopes @ metric @ kept @ np.linalg.inv(metric)
    slopes = stretch[:, None] * (axes @ slopes)
    return np.vstack([slopes, level - centre @ slopes]), left / root


def _above_noise(fitted: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The matrix that keeps only those blends of the columns that vary more than noise would.

    `errors` are each row's standard deviation. In most blends of the summaries a regression learns
    nothing but noise, which would seem to tell apart parameters that the tracks do not.
    """
    _, sizes, blends = np.linalg.svd(fitted, full_matrices=False)
    # The largest singular value of noise alone.
    edge = np.linalg.norm(errors) + np.sqrt(fitted.shape[1]) * errors.max()
    return blends.T * np.sqrt(1 - (edge / np.maximum(sizes, edge + 1e-300)) ** 2) @ blends


def _student_weights(distances: np.ndarray, n_summaries: int) -> np.ndarray:
    return (TUNING.degrees_of_freedom + n_summaries) / (TUNING.degrees_of_freedom + distances)


def _student_scale(residuals: np.ndarray) -> np.ndarray:
    """The scale matrix of a Student law, in which a few wild sets count for little."""
    weights = np.ones(len(residuals))
    for _ in range(4):
        scale = (residuals.T * weights) @ residuals / weights.sum()
        scale += np.diag(TUNING.shrinkage * np.diag(scale) + 1e-14)
        distances = np.sum(residuals * (residuals @ np.linalg.inv(scale)), axis=1)
        weights = _student_weights(distances, residuals.shape[1])
    return scale
