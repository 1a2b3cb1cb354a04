"""The emulator: the summaries that any parameters give on average, and their sampling covariance.

Perceptrons learn features of the parameters, and a ridge regression on those gives the summaries.
Its errors on simulations left out, one at a time, give the covariance, so that holds the
emulator's own error too. Nested models share one emulator: an addition that is off has strength 0.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior import perceptron

# Inputs and summaries are padded to these numbers, so that one compilation serves every model.
N_INPUTS, N_OUTPUTS = 32, 128
DEGREES_OF_FREEDOM = 12.0
# The share of each variance added to the diagonal, so that no very fine relation is leant on.
_SHRINKAGE = 2e-3
_ROWS = 512
# For each parameter.
_TRAINING_STEPS = 100
# Fewer sets than this would leave the covariance too noisy.
_NEAREST_SETS = 1700


class Examples(NamedTuple):
    """One round's simulated data sets."""

    inputs: np.ndarray  # (sets, N_INPUTS)
    summaries: np.ndarray  # (sets, summaries)
    n_steps: np.ndarray  # (sets,)


class Mean(NamedTuple):
    """The summaries as a function of the inputs."""

    centre: np.ndarray
    whitening: np.ndarray
    members: list[perceptron.Weights]
    coefficients: np.ndarray  # (features, N_OUTPUTS)
    intercept: np.ndarray

    def features(self, inputs: Any) -> Any:
        white = (inputs - self.centre) @ self.whitening
        parts = [white, *(perceptron.hidden(member, white) for member in self.members)]
        return jnp.concatenate(parts, axis=-1)

    def __call__(self, inputs: Any) -> Any:
        return self.features(inputs) @ self.coefficients + self.intercept


class Reach(NamedTuple):
    """The ellipsoid of inputs that holds the last round's simulations."""

    centre: np.ndarray
    whitening: np.ndarray
    radius: float

    def beyond(self, inputs: Any) -> Any:
        """Positive outside, in standard deviations of the simulations."""
        white = (inputs - self.centre) @ self.whitening
        return ((white**2).sum(axis=-1) + 1e-9) ** 0.5 - self.radius


class Emulator(NamedTuple):
    mean: Mean
    reach: Reach
    usable: np.ndarray  # (N_OUTPUTS,): which summaries it knows
    covariance: np.ndarray  # of those, in a set like the last round's: Student's scale matrix

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def covariance_of(self, used: np.ndarray) -> np.ndarray:
        """`used` is a mask over all summaries, within the usable ones."""
        return self.covariance[np.ix_(used[self.usable], used[self.usable])]

    def features(self, inputs: np.ndarray) -> np.ndarray:
        return in_blocks(_features, self.mean, inputs)

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """The usable summaries for each row of inputs."""
        return in_blocks(_predict, self.mean, inputs)[:, self.usable]


_predict, _features = jax.jit(Mean.__call__), jax.jit(Mean.features)


def in_blocks(function: Any, mean: Mean, inputs: np.ndarray) -> np.ndarray:
    padded = np.pad(inputs.astype(np.float32), ((0, -len(inputs) % _ROWS), (0, 0)))
    blocks = [function(mean, block) for block in np.split(padded, len(padded) // _ROWS)]
    return np.concatenate(jax.device_get(blocks))[: len(inputs)].astype(float)


def padded(summaries: np.ndarray, filler: Any = np.nan) -> np.ndarray:
    extra = N_OUTPUTS - summaries.shape[-1]
    return np.pad(summaries, [(0, 0)] * (summaries.ndim - 1) + [(0, extra)], constant_values=filler)


class Layout(NamedTuple):
    """Where a model's latents go among the inputs. Each is squeezed to between -1 and 1."""

    placing: np.ndarray  # (N_INPUTS latents, N_INPUTS)
    others: np.ndarray  # (N_INPUTS,)

    def inputs(self, latents: Any) -> Any:
        erf: Any = scipy.special.erf if isinstance(latents, np.ndarray) else jax.scipy.special.erf
        return erf(latents / 2**0.5) @ self.placing[: latents.shape[-1]] + self.others


def layout(model: Model, slots: list[str]) -> Layout:
    """`slots` are the free parameters of the largest model that shares the emulator."""
    placing, others = np.zeros((N_INPUTS, N_INPUTS), np.float32), np.zeros(N_INPUTS, np.float32)
    for slot, name in enumerate(slots):
        if name in model.free:
            placing[model.free.index(name), slot] = 1
        elif name in ADDITIONS:
            others[slot] = -1
    return Layout(placing, others)


def learn_emulator(
    rng: np.random.Generator,
    rounds: Sequence[Examples],
    goal: np.ndarray,
    usable: np.ndarray,
    effort: float,
) -> Emulator:
    """Learn the summaries of sets like the last round's; earlier and smaller ones help.

    Sampling errors depend on the parameters, so theirs are taken from the sets nearest the `goal`.
    """
    examples = Examples(*map(np.concatenate, zip(*rounds, strict=True)))
    latest, summaries = slice(-len(rounds[-1].inputs), None), examples.summaries[:, usable]
    precision = examples.n_steps / examples.n_steps[-1]
    n_varying = int(np.count_nonzero(np.ptp(examples.inputs, axis=0)))
    n_steps = int(_TRAINING_STEPS * max(n_varying, 8) * np.clip(np.sqrt(effort), 0.4, 3))
    alike = np.flatnonzero(abs(precision - 1) < 0.1)
    # The last input tells the networks how small a set is, since that shifts its summaries.
    inputs = examples.inputs.copy()
    inputs[:, -1] = 0.2 * np.log(precision)
    centre, to_white = _whitened(inputs, 1e-4)
    white = (inputs - centre) @ to_white

    _, left = ridge(white, summaries, precision, np.diag(1 / (summaries.std(axis=0) + 1e-9)))
    spread = left.std(axis=0) + 1e-9
    variances, axes = np.linalg.eigh(np.cov((left / spread).T))
    # Half way to white: fine relations count, and the large curved ones still count more.
    targets = (left / spread) @ axes * (np.maximum(variances, 0) + 0.01) ** -0.25
    members = perceptron.train(rng, white, padded(targets / targets.std(), 0), precision, n_steps)

    mean = Mean(centre, to_white, members, np.zeros(0), np.zeros(0))
    mean = jax.tree.map(lambda leaf: leaf.astype(np.float32), mean)
    features = in_blocks(_features, mean, inputs)
    weights, metric = precision, np.diag(1 / spread)
    for _ in range(3):
        coefficients, left = ridge(features, summaries, weights, metric)
        away = np.sum(((summaries - left - goal[usable])[alike] @ metric) ** 2, axis=1)
        covariance = _student_scale(
            left[alike[np.argsort(away)[: max(_NEAREST_SETS, len(alike) // 2)]]]
        )
        metric = np.linalg.inv(np.linalg.cholesky(covariance)).T
        distances = np.sum((left @ metric) ** 2, axis=1)
        weights = precision * _student_weights(precision * distances, len(metric))
    every = np.zeros((len(coefficients), N_OUTPUTS), np.float32)
    every[:, np.flatnonzero(usable)] = coefficients
    reach = Reach(*_whitened(examples.inputs[latest], 1e-6), 0.0)
    return Emulator(
        mean=mean._replace(coefficients=every[:-1], intercept=every[-1]),
        reach=reach._replace(
            radius=float(np.quantile(reach.beyond(examples.inputs[latest]), 0.99))
        ),
        usable=padded(usable, False),
        covariance=covariance,
    )


def _whitened(inputs: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and the matrix that makes deviations unit normals; constant inputs give 0."""
    varying = np.flatnonzero(np.ptp(inputs, axis=0) > 0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(inputs[:, varying].T)))
    matrix = np.zeros((N_INPUTS, N_INPUTS), np.float32)
    matrix[np.ix_(varying, varying)] = axes / np.sqrt(variances + floor * variances.max()) @ axes.T
    return inputs.mean(axis=0).astype(np.float32), matrix


def ridge(
    features: np.ndarray, targets: np.ndarray, weights: np.ndarray, metric: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, the intercept's last, and leave-one-out residuals, at the best penalty."""
    shares = weights / weights.sum()
    centre, level = shares @ features, shares @ targets
    root = np.sqrt(weights)[:, None]
    design, goal = root * (features - centre), root * (targets - level)
    # The linear terms come first, and are hardly held back.
    stretch = np.where(np.arange(features.shape[1]) < N_INPUTS, 10.0, 1.0)
    squares, axes = np.linalg.eigh((design * stretch).T @ (design * stretch))
    rotated = (design * stretch) @ axes
    projected, best = rotated.T @ goal, (np.inf, 0.0)

    def left_out(penalty: float, goal: np.ndarray, projected: np.ndarray) -> np.ndarray:
        inverse = 1 / (np.maximum(squares, 0) + penalty)
        leverage = rotated**2 @ inverse + shares
        return (goal - rotated @ (inverse[:, None] * projected)) / (1 - leverage)[:, None]

    white = goal @ metric, projected @ metric
    for penalty in np.geomspace(1e-2, 1e3, 6):
        best = min(
            best, (np.log(np.sum(left_out(penalty, *white) ** 2, axis=1) + 1e-12).sum(), penalty)
        )
    slopes = stretch[:, None] * (axes @ (projected / (np.maximum(squares, 0) + best[1])[:, None]))
    return np.vstack([slopes, level - centre @ slopes]), left_out(best[1], goal, projected) / root


def _student_weights(distances: np.ndarray, n_summaries: int) -> np.ndarray:
    return (DEGREES_OF_FREEDOM + n_summaries) / (DEGREES_OF_FREEDOM + distances)


def _student_scale(residuals: np.ndarray) -> np.ndarray:
    """The scale matrix of a Student law, in which a few wild sets count for little."""
    weights = np.ones(len(residuals))
    for _ in range(4):
        scale = (residuals.T * weights) @ residuals / weights.sum()
        scale += np.diag(_SHRINKAGE * np.diag(scale) + 1e-14)
        distances = np.sum(residuals * np.linalg.solve(scale, residuals.T).T, axis=1)
        weights = _student_weights(distances, residuals.shape[1])
    return scale
