"""The usual alternative: a persistent random walk, with an Ornstein-Uhlenbeck velocity."""

import numpy as np
import scipy.special

from jaxprot_inference._summaries import summarise as _batches
from jaxprot_inference._summaries.observed import Design

N_LATENTS = 4


def values(latents: np.ndarray, variation: bool) -> dict[str, np.ndarray]:
    """The parameters, in frames and mean steps; their ranges hold any that data could favour."""
    persistence, speed, noise, spread = scipy.special.ndtr(latents.T)
    return {
        "persistence_time": 0.03 * (1000 / 0.03) ** persistence,
        "speed": 0.05 * (10 / 0.05) ** speed,
        "noise": 0.003 * (1.5 / 0.003) ** noise,
        "speed_variation": 1.5 * spread * variation,
    }


def paths(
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


def simulate_summaries(
    variation: bool, rng: np.random.Generator, latents: np.ndarray, design: Design
) -> np.ndarray:
    """Summaries (draws, statistics) of walks seen as the real cells were."""
    summaries = []
    for batch in _batches.split(latents, design.seen.size):
        drawn = values(batch, variation)
        true = paths(rng, drawn["persistence_time"], drawn["speed"], design.seen.shape)
        tracks = _batches.record(rng, true, drawn, design)
        summaries.append(_batches.summarise(tracks, np.broadcast_to(design.seen, tracks.shape[:3])))
    return np.concatenate(summaries)
