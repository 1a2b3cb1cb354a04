"""The paper's algorithm, as plainly as it can be written: the engine is tested against it."""

import numpy as np
from scipy.special import i0e


def one_cell(rng, p, times, angles=()):
    angles, t, position, events, frames = list(angles), 0.0, np.zeros(2), 0, []
    while True:
        theta = np.array(angles)
        velocity = np.array([np.cos(theta).sum(), np.sin(theta).sum()]) / p.friction
        kappa = p.kappa_max * np.tanh(p.alpha * np.hypot(*velocity))
        heading = np.arctan2(velocity[1], velocity[0])
        density = np.exp(kappa * (np.cos(theta - heading) - 1)) / (2 * np.pi * i0e(kappa))
        room = max(0.0, 1 - len(angles) / p.carrying_capacity)
        rates = np.cumsum(
            [
                room * p.creation_rate,
                p.death_rate * len(angles),
                *(room * p.reproduction_rate * density),
            ]
        )
        wait = rng.exponential(1 / rates[-1]) if rates[-1] > 0 else np.inf
        while times[len(frames)] < t + wait:
            frames.append((position + velocity * (times[len(frames)] - t), velocity, len(angles)))
            if len(frames) == len(times):
                return *map(np.array, zip(*frames, strict=True)), events
        t, position, events = t + wait, position + velocity * wait, events + 1
        event = np.searchsorted(rates, rng.uniform(0, rates[-1]))
        if event == 0:
            angles.append(rng.uniform(0, 2 * np.pi))
        elif event == 1:
            angles.pop(rng.integers(len(angles)))
        elif rng.uniform() < p.mu:
            angles.append(rng.vonmises(angles[event - 2], p.mutation_kappa))
        else:
            angles.append(angles[event - 2])


def simulate(seed, params, times, n_cells, angles=()):
    """Positions, velocities, counts and numbers of events."""
    rng = np.random.default_rng(seed)
    cells = [one_cell(rng, params, times, angles) for _ in range(n_cells)]
    return tuple(map(np.array, zip(*cells, strict=True)))
