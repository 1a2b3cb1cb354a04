"""The usual alternatives: persistent random walks, with an Ornstein-Uhlenbeck velocity.

They can take the same additions as the filopodial model. The walk itself is exact; a front, a pace
and recoil change once a frame, which is close enough for a rival that is only tuned and scored.
"""

import itertools
from collections.abc import Iterable

import jax
import numpy as np

from jaxprot_inference._models.additions import ADDED, with_companions
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, Paths, Values
from jaxprot_inference._models.parameter import NOISE, LogUniform, Parameter, Uniform, by_name
from jaxprot_inference._models.path_model import paths_by
from jaxprot_inference._models.scales import Scales

_FRAMES_AND_STEPS = Scales(1.0, 1.0, "", "")
# A cell's tempo divides these.
_OWN_TIMES = ("persistence_time", "polarity_time", "swing_time")
# The priors hold any value that data could favour.
_WALK = (
    Parameter(
        "persistence_time",
        "P",
        "time for which a velocity is remembered",
        LogUniform(0.03, 1000.0),
        time_power=1,
    ),
    Parameter(
        "speed",
        "S",
        "root mean square speed",
        LogUniform(0.05, 10.0),
        time_power=-1,
        length_power=1,
    ),
    NOISE,
)
# After Wu, Giri, Sun and Wirtz (2014), each cell has a primary axis and another walk across it.
# They fit each cell by itself, whereas here all cells share these ratios.
_ACROSS = (
    Parameter(
        "persistence_across",
        "P′/P",
        "persistence across the axis, as a share",
        LogUniform(0.03, 3.0),
        held_at=1.0,
    ),
    Parameter(
        "speed_across", "S′/S", "speed across the axis, as a share", Uniform(0.0, 1.0), held_at=1.0
    ),
)


class RandomWalk(Model):
    def __init__(self, additions: Iterable[str] = (), anisotropic: bool = False) -> None:
        freed = {*with_companions(additions), *(one.name for one in _ACROSS if anisotropic)}
        every = by_name(*_WALK, *ADDED.values(), *_ACROSS)
        every["speed_variation"] = every["speed_variation"]._replace(prior=Uniform(0.0, 1.5))
        self.parameters = {
            n: p._replace(held_at=None) if n in freed else p for n, p in every.items()
        }

    def paths(
        self, rng: np.random.Generator, latents: np.ndarray, design: Design, tempo: np.ndarray
    ) -> Paths:
        values = self.values(latents)
        cells = {name: np.broadcast_to(each[:, None], tempo.shape) for name, each in values.items()}
        cells |= {name: cells[name] / tempo for name in _OWN_TIMES}
        return paths_by(walk_paths, rng, cells, design, _FRAMES_AND_STEPS, few_shapes=False)


def walk_paths(key: jax.Array, params: Values, times: np.ndarray) -> np.ndarray:
    """As the `paths` of a `PathModel`."""
    rng, interval = np.random.default_rng(np.asarray(jax.random.key_data(key))), times[1] - times[0]
    own = params | {name: params[name] / interval for name in (*_OWN_TIMES, "recoil_time")}
    points = np.zeros((len(own["speed"]), len(times)), np.complex64)
    points[:, 1:] = np.cumsum(_steps(rng, own, len(times) - 1), axis=0).T * np.float32(interval)
    return points.view(np.float32).reshape(*points.shape, 2)


def _steps(rng: np.random.Generator, own: Values, n_steps: int) -> np.ndarray:
    """Stationary steps (frames, cells), as x + iy."""
    shape, time = (n_steps, len(own["speed"])), own["persistence_time"]
    along, across = (
        _integrated(rng, each, shape) for each in (time, time * own["persistence_across"])
    )
    steps = (along + 1j * np.float32(own["speed_across"]) * across) / np.float32(np.sqrt(2))
    steps *= np.exp(2j * np.pi * rng.random(shape[1], np.float32))
    if own["polarity"].any():
        turns = rng.standard_normal(shape, np.float32) * np.float32(
            np.sqrt(2 / own["polarity_time"])
        )
        turns[:1] = rng.uniform(0, 2 * np.pi, shape[1])
        front, share = np.cumsum(turns, axis=0), np.float32(own["polarity"])
        steps = np.sqrt(1 - share**2) * steps + share * (np.cos(front) + 1j * np.sin(front))
    if own["speed_swing"].any():
        swing, frames = np.float32(own["speed_swing"]), np.arange(n_steps)[:, None]
        anew = rng.random(shape, np.float32) < -np.expm1(-1 / own["swing_time"])
        paces = np.exp(swing * (rng.standard_normal(shape, np.float32) - swing / 2))
        steps *= np.take_along_axis(paces, np.maximum.accumulate(anew * frames, axis=0), axis=0)
    if own["recoil"].any():
        relaxed, share = np.float32(-np.expm1(-1 / own["recoil_time"])), np.float32(own["recoil"])
        remembered = time / (time + own["recoil_time"])
        unknown = np.sqrt(remembered * (1 - remembered) / 2) * (
            [1, 1j] @ rng.standard_normal((2, shape[1]))
        )
        strain = np.complex64(remembered * steps[:1].sum(axis=0) + unknown)
        for step in steps:
            change = (step - strain) * relaxed
            step -= share * (strain + change / 2)
            strain += change
    return steps * np.float32(own["speed"])


def _integrated(rng: np.random.Generator, time: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Each frame's integral of an Ornstein-Uhlenbeck process of unit variance."""
    kept, half = np.exp(-1 / time), np.tanh(0.5 / time)
    velocities = rng.standard_normal((shape[0] + 1, shape[1]), np.float32)
    velocities[1:] *= np.float32(np.sqrt(1 - kept**2))
    for before, now in itertools.pairwise(velocities):
        now += np.float32(kept) * before
    # Given the velocities at both ends of a frame, the step is normal.
    unexplained = np.float32(time * np.sqrt(np.maximum(2 / time - 4 * half, 0)))
    expected = (velocities[1:] + velocities[:-1]) * np.float32(time * half)
    return expected + unexplained * rng.standard_normal(shape, np.float32)
