"""The usual alternative: a persistent random walk, with an Ornstein-Uhlenbeck velocity."""

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model, Paths
from jaxprot_inference._models.parameter import (
    NOISE,
    SPEED_VARIATION,
    LogUniform,
    Parameter,
    Uniform,
    by_name,
)


class RandomWalk(Model):
    """The priors hold any value that data could favour."""

    def __init__(self, title: str, most_speed_variation: float) -> None:
        self.title = title
        self.parameters = by_name(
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
            SPEED_VARIATION._replace(prior=Uniform(0.0, most_speed_variation), held_at=None),
        )

    def paths(self, rng: np.random.Generator, latents: np.ndarray, design: Design) -> Paths:
        values = self.values(latents)
        positions = walk(rng, values["persistence_time"], values["speed"], design.seen.shape)
        return Paths(positions, np.ones(len(latents), bool))


WALKS = {
    "random_walk": RandomWalk("persistent random walk", 0.0),
    "varied_random_walk": RandomWalk("persistent random walk, cells differing in speed", 1.5),
}


def walk(
    rng: np.random.Generator, persistence: np.ndarray, speed: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Exact stationary paths (sets, cells, frames, 2); `speed` is the root mean square."""
    n_cells, n_frames = shape
    rate, spread = 1 / persistence[:, None, None], speed[:, None, None] / np.sqrt(2)
    kept, half = np.exp(-rate), np.tanh(rate / 2)
    size = (len(speed), n_cells, 2)
    velocity, positions = rng.standard_normal(size), [np.zeros(size)]
    for _ in range(n_frames - 1):
        later = kept * velocity + np.sqrt(1 - kept**2) * rng.standard_normal(size)
        # Given the velocities at both ends of a frame, the step is normal.
        unexplained = np.sqrt(2 * (rate - 2 * half)) * rng.standard_normal(size)
        positions.append(positions[-1] + spread * ((velocity + later) * half + unexplained) / rate)
        velocity = later
    return np.stack(positions, axis=2)
