"""The paper's algorithm, as plainly as it can be written: the engine is tested against it."""

import numpy as np
from scipy.special import i0e


def one_cell(rng, p, times, angles=(), density_law=None, mutation_law=None, switches=()):
    """`density_law(theta, velocity, t)` may change only at events and at `switches`."""
    angles, t, position, events, frames = list(angles), 0.0, np.zeros(2), 0, []
    while True:
        theta = np.array(angles)
        velocity = np.array([np.cos(theta).sum(), np.sin(theta).sum()]) / p.friction
        kappa = p.kappa_max * np.tanh(p.alpha * np.hypot(*velocity))
        heading = np.arctan2(velocity[1], velocity[0])
        density = np.exp(kappa * (np.cos(theta - heading) - 1)) / (2 * np.pi * i0e(kappa))
        density = density_law(theta, velocity, t) if density_law else density
        room = max(0.0, 1 - len(angles) / p.carrying_capacity)
        rates = np.cumsum(
            [
                room * p.creation_rate,
                p.death_rate * len(angles),
                *(room * p.reproduction_rate * density),
            ]
        )
        wait = rng.exponential(1 / rates[-1]) if rates[-1] > 0 else np.inf
        switch = min((s for s in switches if s > t), default=np.inf)
        switched, wait = wait > switch - t, min(wait, switch - t)
        while times[len(frames)] < t + wait:
            frames.append((position + velocity * (times[len(frames)] - t), velocity, len(angles)))
            if len(frames) == len(times):
                return *map(np.array, zip(*frames, strict=True)), events
        if switched:
            t, position = switch, position + velocity * wait
            continue
        t, position, events = t + wait, position + velocity * wait, events + 1
        event = np.searchsorted(rates, rng.uniform(0, rates[-1]))
        if event == 0:
            angles.append(rng.uniform(0, 2 * np.pi))
        elif event == 1:
            angles.pop(rng.integers(len(angles)))
        elif rng.uniform() < p.mu:
            parent, k = angles[event - 2], p.mutation_kappa
            angles.append(mutation_law(rng, parent) if mutation_law else rng.vonmises(parent, k))
        else:
            angles.append(angles[event - 2])


def simulate(seed, params, times, n_cells, angles=(), **laws):
    """Positions, velocities, counts and numbers of events."""
    rng = np.random.default_rng(seed)
    cells = [one_cell(rng, params, times, angles, **laws) for _ in range(n_cells)]
    return tuple(map(np.array, zip(*cells, strict=True)))
