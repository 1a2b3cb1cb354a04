"""The critical rate of reproduction under the user's own laws, as a table that a fit can store."""

import numpy as np
import scipy.special

from jaxprot._plumbing import FIELDS, growth_rates
from jaxprot_inference._models.filopodia.laws import OwnLaws
from jaxprot_inference._models.filopodia.parameters import CUE, REPRODUCTION_OF_ANY_FORM
from jaxprot_inference._models.joint_prior import Prior
from jaxprot_inference._models.model import Values
from jaxprot_inference._models.priors import KNOTS

_POINTS, _MOST_ON_AN_AXIS, _TRIES = 4096, 49, 32
# A parameter that moves the critical rate by less than this share gets no axis.
_NEGLIGIBLE = 0.003


def growth_in_crowds(laws: OwnLaws, values: Values) -> np.ndarray:
    """(draws, crowds); a law that gives no number counts as one that runs away."""
    return np.nan_to_num(laws.tried(growth_rates, values, values[CUE.name]), nan=1e30, posinf=1e30)


def is_proportional(prior: Prior, laws: OwnLaws) -> bool:
    """Whether the rate of reproduction doubles with reproduction_rate."""
    values = prior.values(_some_latents(prior))
    doubled = values | {"reproduction_rate": 2 * values["reproduction_rate"]}
    once, twice = (growth_in_crowds(laws, each) for each in (values, doubled))
    return bool(np.allclose(twice, 2 * once, rtol=1e-3, atol=1e-12))


def with_own_critical_rate(prior: Prior, laws: OwnLaws) -> Prior:
    """The table has an axis for each parameter that matters, over the quantiles of its prior."""

    def log_critical(latents: np.ndarray) -> np.ndarray:
        values = prior.values(latents)
        rate = np.maximum(values["reproduction_rate"], 1e-9)
        growth = growth_in_crowds(laws, values | {"reproduction_rate": rate}).max(axis=1)
        ratio = rate / np.maximum(growth, 1e-6 * rate)
        # Where crowds hardly reproduce, the default prior still needs an end.
        most = REPRODUCTION_OF_ANY_FORM.high if "critical" in prior.references else np.inf
        return np.log(np.minimum(ratio, most))

    names = [name for name in prior.names if name in (*FIELDS, CUE.name, *laws.parameters)]
    start, others = _some_latents(prior), _some_latents(prior, 1)
    moved = [np.where(np.equal(prior.names, name), others, start) for name in names]
    found = log_critical(np.vstack([start, *moved])).reshape(-1, _TRIES)
    effects = dict(zip(names, abs(found[1:] - found[0]).max(axis=1), strict=True))
    axes = [name for name in names if effects[name] > _NEGLIGIBLE] or prior.names[:1]

    sizes = _sizes(np.array([effects.get(name, 0.0) for name in axes]))
    ticks = (scipy.special.ndtri(np.linspace(0, 1, size)).clip(*KNOTS[[0, -1]]) for size in sizes)
    latents = np.zeros((np.prod(sizes), len(prior.names)))
    for name, grid in zip(axes, np.meshgrid(*ticks, indexing="ij"), strict=True):
        latents[:, prior.names.index(name)] = grid.ravel()
    table = log_critical(latents).reshape(sizes)
    return prior._replace(log_critical=table - _overshoot(table), critical_axes=axes)


def _overshoot(table: np.ndarray) -> np.ndarray:
    """How far interpolation may lie above the truth near each point.

    It is taken off, because a cell that is just past the critical rate would take all the time.
    """
    found = np.zeros(table.shape)
    for axis in np.flatnonzero(np.array(table.shape) > 2):
        ends = [(int(axis == each),) * 2 for each in range(table.ndim)]
        found += np.pad(np.diff(table, 2, axis).clip(0), ends, "edge") / 4
    return found


def _some_latents(prior: Prior, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal((_TRIES, len(prior.names)))


def _sizes(effects: np.ndarray) -> np.ndarray:
    """Points go, one by one, to the axis along which interpolation would err most."""
    sizes = np.full(len(effects), 2)
    while True:
        more = sizes.copy()
        more[np.argmax((effects + 1e-9) * (sizes < _MOST_ON_AN_AXIS) / (sizes - 1) ** 2)] += 1
        if np.prod(more) > _POINTS or more.max() > _MOST_ON_AN_AXIS:
            return sizes
        sizes = more
