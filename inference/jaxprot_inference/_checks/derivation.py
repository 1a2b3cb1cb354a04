"""The derived quantities for any parameters, without simulating again.

They are measured at the last round's draws, and a regression takes most of the noise out.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._checks.derived import DERIVED, derived_names, half_means, quantities
from jaxprot_inference._models.camera import batches_of
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._posterior.budget import cheaper, growth
from jaxprot_inference._posterior.emulator import Emulator, padded
from jaxprot_inference._posterior.learning import ridge
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.statistics import FAR_LAGS
from jaxprot_inference._threads import on_devices

_DRAWS, _BUDGET = 1400, 0.35e9
_CELLS = 16, 200
# A fraction is moved this far from 0 and 1, so that its logit is finite.
_EDGE = 0.002
# Few pairs of points in a track are further apart than this.
SHARE_OF_A_TRACK = 0.75


class Derivation(NamedTuple):
    """The quantities, on scales with no bounds, as a function of the emulator's features.

    Where the emulator errs, a set's own summaries still show how its cells move. So they can be
    features too.
    """

    horizon: int  # frames
    names: list[str]
    standard: np.ndarray  # the mean and the standard deviation of each usable summary
    coefficients: np.ndarray  # (features and an intercept, quantities)
    scatter: np.ndarray  # (draws, quantities): samples of what that function leaves out

    def unbounded(
        self,
        rng: np.random.Generator,
        emulator: Emulator,
        inputs: np.ndarray,
        summaries: np.ndarray,
    ) -> np.ndarray:
        """Draws (rows of inputs, quantities); `summaries` are one row, or one for each.

        Any axes before those give as many sets of draws, which share their luck.
        """
        own, learned = _features(emulator, self.standard, inputs, summaries)
        slopes = np.split(self.coefficients[:-1], [learned.shape[1]])
        free = learned @ slopes[0] + own @ slopes[1] + self.coefficients[-1]
        return free + rng.choice(self.scatter, len(inputs))

    def bounded(self, free: np.ndarray) -> dict[str, np.ndarray]:
        """Those in frames and mean steps."""
        return {name: _bounded(name, free[..., at]) for at, name in enumerate(self.names)}


class Measured(NamedTuple):
    """The derived quantities of clean cells, on scales with no bounds."""

    names: list[str]
    ok: np.ndarray  # for which draws all the cells were finished
    values: np.ndarray  # (those draws, quantities)
    errors: np.ndarray  # a sample of each value's error, but for its sign


def _features(
    emulator: Emulator, standard: np.ndarray, inputs: np.ndarray, summaries: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    own = np.nan_to_num((padded(summaries)[..., emulator.usable] - standard[0]) / standard[1])
    # Beyond a few standard deviations the regression has no examples.
    return 6 * np.tanh(own / 6), emulator.mean.all_features(inputs)


def horizon_of(design: Design) -> int:
    """The longest lag that most tracks and their summaries show, in the model's frames."""
    frames = min(SHARE_OF_A_TRACK * np.median(design.lengths), max(FAR_LAGS))
    return max(4, int(design.interval * frames))


def measure(
    rng: np.random.Generator,
    model: WithPrior,
    latents: np.ndarray,
    designs: list[Design],
    horizon: int,
    effort: float,
) -> Measured:
    """For each draw, on as many cells as are needed and the budget allows."""
    one = _one_cell(horizon)
    affordable = _BUDGET * effort / model.total_cost(latents, one)
    wanted = max(np.median([design.n_steps for design in designs]) / 2, 3000) / horizon
    n_cells = 2 * int(
        np.clip(min(affordable, wanted * max(_DRAWS / 2 / len(latents), 1)), *_CELLS) // 2
    )
    batches = batches_of(model, latents, one.cells(np.zeros(n_cells, int)), fewest=2)
    parts = on_devices(
        rng, lambda rng, rows: half_means(rng, model, latents[rows], n_cells, horizon), batches
    )
    means = np.concatenate(parts)[np.argsort(np.concatenate(batches))]
    ok = np.isfinite(means).all(axis=(1, 2))
    names = derived_names(model, designs[0].cue is not None)
    whole, halves = (
        _unbounded(quantities(each, horizon), names) for each in (means[ok].mean(axis=1), means[ok])
    )
    # The jackknife: a function of noisy means is biased, and twice as much for half the cells.
    # Each draw's own correction would add noise that passes for doubt, so they share the mean one.
    whole += np.mean(whole - halves.mean(axis=1), axis=0)
    return Measured(names, ok, whole, np.diff(halves, axis=1)[:, 0] / 2)


def _one_cell(horizon: int) -> Design:
    return Design(np.ones((1, 3 * horizon // 2 + 1), bool), 0.0)


def derive(
    rng: np.random.Generator,
    model: WithPrior,
    searches: list[Search],
    effort: float,
    horizon: int | None = None,
) -> Derivation:
    """One derivation for all the dishes, from the draws of their last round."""
    designs, more = [search.design for search in searches], growth(len(searches))
    horizon = horizon or min(map(horizon_of, designs))
    latents = np.concatenate([search.latest.latents for search in searches], dtype=float)
    size = np.clip(effort**0.5 * max(search.size for search in searches), 0.5, 2)
    n_draws = min(len(latents), int(_DRAWS * more * size))
    rows = cheaper(rng, model, latents, _one_cell(horizon), n_draws)
    names, ok, whole, errors = measure(rng, model, latents[rows], designs, horizon, more * effort)

    emulator = searches[0].emulator
    summaries = np.concatenate([search.latest.summaries for search in searches], dtype=float)
    inputs = np.concatenate([search.layout.inputs(search.latest.latents) for search in searches])
    known = padded(summaries)[:, emulator.usable]
    standard = np.stack([known.mean(axis=0), known.std(axis=0) + 1e-9])
    own, learned = _features(emulator, standard, inputs[rows[ok]], summaries[rows[ok]])
    coefficients, scatter = [], []
    for target, variance in zip(whole.T, np.mean(errors**2, axis=0), strict=True):
        found, left = regression(learned, own, target)
        # The regression's own error is at least this share of the noise, however well it fits.
        unexplained = max(left.var() - variance, (len(model.free) + 1) / len(target) * left.var())
        coefficients.append(found)
        scatter.append((left - left.mean()) * np.sqrt(unexplained / (left.var() + 1e-30)))
    return Derivation(horizon, names, standard, np.hstack(coefficients), np.hstack(scatter))


def regression(
    learned: np.ndarray, own: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and left-out residuals, with a set's own summaries only if they predict better.

    Otherwise a penalty would still hand them a share of the slope. They are the same for all of a
    posterior's draws, so that share would be missing from its width.
    """
    (plain, left), both = (
        ridge(features, target[:, None], np.ones(len(target)), np.eye(1))
        for features in (learned, np.hstack([learned, own]))
    )
    if both[1].var() < left.var():
        return both
    return np.vstack([plain[:-1], np.zeros((own.shape[1], 1)), plain[-1:]]), left


def _unbounded(values: dict[str, np.ndarray], names: list[str]) -> np.ndarray:
    def free(name: str) -> np.ndarray:
        if name == "polarised_fraction":
            return scipy.special.logit((values[name] + _EDGE) / (1 + 2 * _EDGE))
        return np.log(values[name] + 1e-9) if DERIVED[name].compared_by_ratio else values[name]

    return np.stack([free(name) for name in names], axis=-1)


def _bounded(name: str, free: np.ndarray) -> np.ndarray:
    if name == "polarised_fraction":
        return (scipy.special.expit(free) * (1 + 2 * _EDGE) - _EDGE).clip(0, 1)
    values = np.exp(free) if DERIVED[name].compared_by_ratio else free
    return values.clip(-DERIVED[name].ceiling, DERIVED[name].ceiling)
