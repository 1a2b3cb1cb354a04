"""Quantities that follow from the parameters, and that tracks often determine when those are not.

They are measured on cells simulated without noise, drift, debris or wrong links. A regression on
the emulator's features then takes most of the simulations' own noise out.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._batches import split
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.camera import record
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.parameter import Parameter, Uniform, by_name
from jaxprot_inference._posterior.budget import cheaper_rows
from jaxprot_inference._posterior.emulator import Emulator, Layout, padded, ridge
from jaxprot_inference._posterior.rounds import Round
from jaxprot_inference._summaries.statistics import FAR_LAGS


def _quantity(name: str, symbol: str, meaning: str, **more: Any) -> Parameter:
    return Parameter(name, symbol, meaning, Uniform(0, 1))._replace(**more)


DERIVED = by_name(
    _quantity(
        "speed", "S", "mean speed from frame to frame, free of noise", time_power=-1, length_power=1
    ),
    _quantity("persistence_time", "P", "time for which a cell keeps its course", time_power=1),
    _quantity(
        "diffusivity",
        "D",
        "how fast cells spread, over the longest times that the tracks show",
        time_power=-1,
        length_power=2,
    ),
    _quantity("directness", "d/L", "distance gained over path length, in such a time"),
    _quantity("mean_filopodia", "N", "mean number of filopodia that a cell has"),
    _quantity(
        "polarised_fraction",
        "φ",
        "share of the time in which motion steers new filopodia with over half its full strength",
        compared_by_ratio=False,
    ),
)
_DRAWS, _BUDGET, _COMPONENTS = 700, 0.35e9, 12
_CELLS = 16, 400
# A fraction is moved this far from 0 and 1, so that its logit is finite.
_EDGE = 0.002
_PERSISTENCE = np.geomspace(0.01, 1e4, 400)


class Derivation(NamedTuple):
    """The quantities, on scales with no bounds, as a function of the emulator's features.

    Where the emulator errs, a set's summaries differ from its prediction, and the quantities with
    them. So the leading components of that difference are features too.
    """

    horizon: int  # frames
    components: np.ndarray  # (usable summaries, _COMPONENTS)
    coefficients: np.ndarray  # (features and an intercept, quantities)
    scatter: np.ndarray  # (draws, quantities): samples of what that function leaves out

    def __call__(
        self,
        rng: np.random.Generator,
        emulator: Emulator,
        inputs: np.ndarray,
        summaries: np.ndarray,
    ) -> dict[str, np.ndarray]:
        """In frames and mean steps; `summaries` are one row, or one for each row of inputs."""
        features = _features(emulator, self.components, inputs, summaries)
        free = features @ self.coefficients[:-1] + self.coefficients[-1]
        free += rng.choice(self.scatter, len(free))
        fraction = (scipy.special.expit(free[:, -1]) * (1 + 2 * _EDGE) - _EDGE).clip(0, 1)
        return dict(zip(DERIVED, [*np.exp(free[:, :-1]).T, fraction], strict=True))


def _features(
    emulator: Emulator, components: np.ndarray, inputs: np.ndarray, summaries: np.ndarray
) -> np.ndarray:
    left = np.nan_to_num(padded(summaries)[..., emulator.usable] - emulator.predict(inputs))
    # Beyond a few standard deviations the regression has no examples.
    return np.hstack([emulator.features(inputs), 4 * np.tanh(left @ components / 4)])


def horizon_of(design: Design) -> int:
    """The longest lag, in frames, that the tracks and their summaries show well."""
    return int(np.clip(0.75 * np.quantile(design.lengths, 0.9), 4, max(FAR_LAGS)))


def derive(
    rng: np.random.Generator,
    model: Filopodia,
    emulator: Emulator,
    layout: Layout,
    last: Round,
    design: Design,
    effort: float,
) -> Derivation:
    horizon = horizon_of(design)
    one = Design(np.ones((1, 3 * horizon // 2 + 1), bool), 0.0)
    rows = cheaper_rows(rng, model, last.latents, one, int(_DRAWS * np.clip(effort**0.5, 0.5, 2)))
    latents = last.latents[rows].astype(float)
    affordable = _BUDGET * effort / model.cost(latents, one).sum()
    n_cells = 2 * int(np.clip(min(affordable, max(design.n_steps, 6000) / horizon), *_CELLS) // 2)
    batches = split(latents, n_cells * one.seen.size)
    means = np.concatenate([cell_means(rng, model, batch, n_cells, horizon) for batch in batches])
    ok = np.isfinite(means).all(axis=(1, 2))
    means = means[ok].reshape(ok.sum(), 2, n_cells // 2, -1).mean(axis=2)
    whole, halves = (
        _unbounded(quantities(means.mean(axis=1), horizon)),
        _unbounded(quantities(means, horizon)),
    )
    # The logarithm of a noisy mean is too low on average, and twice as much for half the cells.
    whole += np.mean(whole - halves.mean(axis=1), axis=0).clip(-0.2, 0.2)
    noise = np.mean(np.diff(halves, axis=1)[:, 0] ** 2, axis=0) / 4

    variances, axes = np.linalg.eigh(
        emulator.covariance / np.outer(emulator.errors, emulator.errors)
    )
    components = (axes / np.sqrt(variances))[:, -_COMPONENTS:] / emulator.errors[:, None]
    features = _features(emulator, components, layout.inputs(latents[ok]), last.summaries[rows][ok])
    coefficients, scatter = [], []
    for target, variance in zip(whole.T, noise, strict=True):
        found, left = ridge(features, target[:, None], np.ones(len(target)), np.eye(1))
        # The regression's own error is at least this share of the noise, however well it fits.
        unexplained = max(left.var() - variance, (len(model.free) + 1) / len(target) * left.var())
        coefficients.append(found)
        scatter.append((left - left.mean()) * np.sqrt(unexplained / (left.var() + 1e-30)))
    return Derivation(horizon, components, np.hstack(coefficients), np.hstack(scatter))


def cell_means(
    rng: np.random.Generator, model: Filopodia, latents: np.ndarray, n_cells: int, horizon: int
) -> np.ndarray:
    """Each cell's means (draws, cells, measures) that `quantities` needs."""
    design = Design(np.ones((n_cells, 3 * horizon // 2 + 1), bool), 0.0)
    values = model.values(latents)
    faults = [name for name, addition in ADDITIONS.items() if not addition.of_cells]
    values |= {name: np.zeros(len(latents)) for name in (*faults, "noise")}
    cells = draw_cells(rng, values, design)
    run, place = model.run(rng, latents, design.times, cells.tempo)
    paths = np.asarray(run.positions)[place].reshape(len(latents), n_cells, -1, 2)
    points = record(rng, paths, values, cells, design).view(np.complex64)[..., 0]

    # The feedback follows the filopodia's force, which a pace or recoil would hide.
    if values["speed_swing"].any() or values["recoil"].any():
        run, place = model.run(
            rng, latents, design.times[:, : horizon // 2], cells.tempo, ("polarity",)
        )
    counts = np.asarray(run.counts)[place].reshape(len(latents), n_cells, -1)
    speeds = np.linalg.norm(run.velocities, axis=2)[place].reshape(counts.shape)
    polarised = values["alpha"][:, None, None] * speeds > np.arctanh(0.5)

    def distances(lag: int) -> np.ndarray:
        return abs(points[..., lag:] - points[..., :-lag])

    measures = [
        distances(1),
        distances(horizon),
        counts,
        polarised,
        *(distances(lag) ** 2 for lag in _lags(horizon)),
    ]
    return np.stack([each.mean(axis=2, dtype=float) for each in measures], axis=2)


def _lags(horizon: int) -> np.ndarray:
    return np.unique(np.maximum(horizon >> np.arange(10), 1))


def quantities(means: np.ndarray, horizon: int) -> np.ndarray:
    """The values of DERIVED along the last axis, from means over cells."""
    speed, reach, count, polarised = np.moveaxis(means[..., :4], -1, 0)
    msd = means[..., 4:] + 1e-12
    slopes = np.diff(msd) / np.diff(_lags(horizon))
    # The persistent random walk whose MSD steepens as much: the integral of the autocorrelation.
    steepening = 1 / (1 + _PERSISTENCE * np.expm1(-1 / _PERSISTENCE))
    persistence = np.interp(slopes.max(axis=-1) / msd[..., 0], steepening, _PERSISTENCE)
    diffusivity = np.maximum(slopes[..., -1], 0.05 * msd[..., -1] / horizon) / 4
    directness = reach / (horizon * speed + 1e-12)
    return np.stack([speed, persistence, diffusivity, directness, count, polarised], axis=-1)


def _unbounded(values: np.ndarray) -> np.ndarray:
    fraction = (values[..., -1:] + _EDGE) / (1 + 2 * _EDGE)
    return np.concatenate([np.log(values[..., :-1] + 1e-9), scipy.special.logit(fraction)], axis=-1)
