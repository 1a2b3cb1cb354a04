"""The paper's algorithm, as plainly as it can be written: the engine is tested against it."""

import numpy as np
from scipy.special import i0e


def one_cell(rng, p, times, angles=(), density_law=None, mutation_law=None, switches=(), left=None):
    """`density_law(theta, velocity, t)` may change only at events and at `switches`.

    The list `left` is given the last angles.
    """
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
                if left is not None:
                    left += angles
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


def with_additions(rng, p, a, times):
    """One cell with the additions `a`. The recoil is integrated in many small steps."""
    speed, other = rng.standard_normal(2)
    together = a.speed_rate_correlation
    tempo = np.exp(a.rate_variation * (together * speed + np.sqrt(1 - together**2) * other))
    speed = np.exp(a.speed_variation * speed)
    axis = np.exp(1j * rng.uniform(0, 2 * np.pi))

    def new_pace():
        return rng.lognormal(-(a.speed_swing**2) / 2, a.speed_swing)

    def stretched(z):
        z = z / axis
        z = axis * complex((1 + a.anisotropy) * z.real, (1 - a.anisotropy) * z.imag)
        return speed * np.array([z.real, z.imag])

    angles, front, pace, wobble = [], rng.uniform(0, 2 * np.pi), new_pace(), rng.standard_normal(2)
    t, position, strain, events, frames = 0.0, 0j, 0j, 0, []
    while len(frames) < len(times):
        theta = np.array(angles)
        pull = np.exp(1j * theta).sum() / p.friction
        kappa = p.kappa_max * np.tanh(p.alpha * abs(pull))
        density = np.exp(kappa * (np.cos(theta - np.angle(pull)) - 1)) / (2 * np.pi * i0e(kappa))
        own = [1 / a.swing_time, p.creation_rate, p.death_rate * len(angles)]
        rates = tempo * np.cumsum([*own, *(p.reproduction_rate * density)])
        wait, to_frame = rng.exponential(1 / rates[-1]), times[len(frames)] - t
        span = min(wait, to_frame)
        n_small = 1 + int(100 * span * (a.recoil > 0))
        for _ in range(n_small):
            position += (pace * pull - a.recoil * strain) * span / n_small
            strain += (pace * pull - strain) * span / n_small / a.recoil_time * (a.recoil > 0)
        kept = np.exp(-span / a.wobble_time)
        wobble = kept * wobble + np.sqrt(1 - kept**2) * rng.standard_normal(2)
        front += rng.normal(0, np.sqrt(2 * tempo * span / a.polarity_time))
        t += span
        if to_frame <= wait:
            place = stretched(position) + a.wobble * speed * wobble
            frames.append((place, stretched(pace * pull - a.recoil * strain), len(angles)))
            continue
        event = np.searchsorted(rates, rng.uniform(0, rates[-1]))
        events += event > 0
        if event == 0:
            pace = new_pace()
        elif event == 1 and a.steering and rng.uniform() < abs(a.steering):
            angles.append(rng.normal(a.steering_angle + np.pi * (a.steering < 0), 0.8))
        elif event == 1 and a.polarity:
            angles.append(rng.normal(front, np.sqrt(-2 * np.log(a.polarity))))
        elif event == 1:
            angles.append(rng.uniform(0, 2 * np.pi))
        elif event == 2:
            angles.pop(rng.integers(len(angles)))
        else:
            parent = angles[event - 3]
            angles.append(
                rng.vonmises(parent, p.mutation_kappa) if rng.uniform() < p.mu else parent
            )
    return *map(np.array, zip(*frames, strict=True)), events
