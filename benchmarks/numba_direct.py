"""The paper's direct method as a Numba loop: a peer that the engine is timed against.

It is written to be fast: unit vectors are cached so that an event costs one exponential for each
filopodium and no trigonometry, I0 is a polynomial, and cells are dealt to threads in small batches.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

CAPACITY = 4096


@numba.njit(fastmath=True, inline="always")
def _scaled_i0(x: float) -> float:
    """exp(-x) I0(x), from Abramowitz and Stegun 9.8.1 and 9.8.2."""
    if x < 3.75:
        t = (x / 3.75) ** 2
        tail = 1.2067492 + t * (0.2659732 + t * (0.0360768 + t * 0.0045813))
        return math.exp(-x) * (1.0 + t * (3.5156229 + t * (3.0899424 + t * tail)))
    t = 3.75 / x
    tail = 0.00916281 + t * (-0.02057706 + t * (0.02635537 + t * (-0.01647633 + t * 0.00392377)))
    series = 0.39894228 + t * (0.01328592 + t * (0.00225319 + t * (-0.00157565 + t * tail)))
    return series / math.sqrt(x)


@numba.njit(fastmath=True)
def _one_cell(
    params: NDArray[np.float64],
    t: float,
    times: NDArray[np.float64],
    work: NDArray[np.float64],
    positions: NDArray[np.float32],
    velocities: NDArray[np.float32],
    counts: NDArray[np.int32],
) -> int:
    creation, death, reproduction, alpha, mu, mutation_kappa, friction, kappa_max, carrying = params
    angle, cos, sin, cumulative = work[0], work[1], work[2], work[3]
    n = frame = events = 0
    x = y = fx = fy = 0.0
    while True:
        room = max(0.0, 1.0 - n / carrying)
        weight = scale = 0.0
        if n > 0:
            force = math.sqrt(fx * fx + fy * fy)
            kappa = kappa_max * math.tanh(alpha * force / friction)
            along = kappa / force if force > 0.0 else 0.0
            for i in range(n):
                weight += math.exp(along * (cos[i] * fx + sin[i] * fy) - kappa)
                cumulative[i] = weight
            scale = room * reproduction / (2.0 * math.pi * _scaled_i0(kappa))
        total = room * creation + n * death + scale * weight
        wait = -math.log(1.0 - np.random.random()) / total
        vx, vy = fx / friction, fy / friction
        while times[frame] < t + wait:
            positions[frame, 0] = x + vx * (times[frame] - t)
            positions[frame, 1] = y + vy * (times[frame] - t)
            velocities[frame, 0], velocities[frame, 1], counts[frame] = vx, vy, n
            frame += 1
            if frame == times.size:
                return events
        t, x, y, events = t + wait, x + vx * wait, y + vy * wait, events + 1

        u = np.random.random() * total
        if u < n * death:
            i = min(int(u / death), n - 1)
            n -= 1
            fx, fy = (fx - cos[i], fy - sin[i]) if n else (0.0, 0.0)
            angle[i], cos[i], sin[i] = angle[n], cos[n], sin[n]
            continue
        if n == CAPACITY:
            return -1
        u -= n * death + room * creation
        if u < 0.0 or n == 0:
            angle[n] = 2.0 * math.pi * np.random.random()
            cos[n], sin[n] = math.cos(angle[n]), math.sin(angle[n])
        else:
            i, u = 0, u / scale
            while i < n - 1 and cumulative[i] < u:
                i += 1
            if np.random.random() < mu:
                angle[n] = np.random.vonmises(angle[i], mutation_kappa)
                cos[n], sin[n] = math.cos(angle[n]), math.sin(angle[n])
            else:
                angle[n], cos[n], sin[n] = angle[i], cos[i], sin[i]
        fx, fy, n = fx + cos[n], fy + sin[n], n + 1


@numba.njit(parallel=True)
def _simulate(
    seed: int, params: NDArray[np.float64], burn_in: NDArray[np.float64], times: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.int32], NDArray[np.int64]]:
    n_cells = len(params)
    positions = np.empty((n_cells, times.size, 2), np.float32)
    velocities = np.empty((n_cells, times.size, 2), np.float32)
    counts = np.empty((n_cells, times.size), np.int32)
    events = np.empty(n_cells, np.int64)
    batch = max(1, min(16, n_cells // 80))
    for index in numba.prange((n_cells + batch - 1) // batch):
        np.random.seed(seed * 100_003 + index)
        work = np.empty((4, CAPACITY))
        for cell in range(index * batch, min(n_cells, (index + 1) * batch)):
            events[cell] = _one_cell(
                params[cell],
                -burn_in[cell],
                times,
                work,
                positions[cell],
                velocities[cell],
                counts[cell],
            )
    return positions, velocities, counts, events


def simulate(
    seed: int, params: np.ndarray, burn_in: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Positions, velocities, counts and events (-1 on overflow).

    `params` has a row for each cell, in the order of `Params`. A cell starts at minus its burn-in.
    """
    with numba.parallel_chunksize(1):
        return _simulate(seed, params, burn_in, times)
