"""Tracks with known causes, for the tests of inference."""

import jax
import numpy as np
import pandas as pd
import scipy.signal

import jaxprot
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.walks import RandomWalk

TRUTH = jaxprot.Params(alpha=20.0, mu=0.2)
NAMES = ["alpha", "mu", "creation_rate", "death_rate", "reproduction_rate", "friction", "noise"]
NOISE, INTERVAL, CELLS, FRAMES = 0.0005, 0.5, 80, 64


def as_tracks(positions, interval=INTERVAL, **units):
    units = {"time_unit": "min", "space_unit": "mm"} | units
    return jaxprot.Tracks.from_arrays(positions, interval * np.arange(positions.shape[1]), **units)


def positions(seed, params=TRUTH, n_sets=1):
    """Noisy stationary paths (sets, cells, frames, 2)."""
    times = INTERVAL * np.arange(FRAMES)
    run = jaxprot.simulate(jax.random.key(seed), params, times, n_sets * CELLS, burn_in=150.0)
    noisy = np.random.default_rng(seed).normal(run.positions, NOISE)
    return noisy.reshape(n_sets, CELLS, FRAMES, 2)


TREATED = "=<b>drug $1$"


def experiment(n_cells=400):
    """A table in which the treated cells have 0.4 of the friction, and follow a cue along +y.

    Days differ in friction, and the last was filmed twice as often. With 400 cells a dish the cue's
    effect is over 4 standard errors, of which "beyond chance" needs about 2.5.
    """
    rng, tables = np.random.default_rng(0), []
    for day, interval in enumerate([INTERVAL, INTERVAL, INTERVAL / 2]):
        friction, times = 90 * rng.lognormal(0, 0.15), np.arange(0, 20, interval)
        for name, factor, kappa in ((TREATED, 0.4, 6.0), ("control", 1.0, 0.0)):
            own = friction * factor * rng.lognormal(0, 0.05)
            run = jaxprot.simulate(
                jax.random.key(len(tables)),
                jaxprot.Params(alpha=own / 10, friction=own, creation_rate=2.0),
                times,
                n_cells,
                burn_in=80.0,
                chemical_gradient=jaxprot.ChemicalGradient(angle=np.pi / 2, kappa=kappa),
            )
            tracks = as_tracks(rng.normal(run.positions, 2 * NOISE), interval)
            tables.append(tracks.to_dataframe().assign(condition=name, replicate=f"day {day}"))
    return pd.concat(tables)


def from_steps(angles, lengths):
    steps = lengths[..., None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return np.random.default_rng(0).normal(np.cumsum(steps, axis=1), NOISE)


def levy_walks(seed):
    """Straight runs at one speed, whose durations have a power-law tail."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(0.5 * (1 + rng.pareto(1.3, (CELLS, 4 * FRAMES))), axis=1)
    fine = np.arange(0, FRAMES, 0.1)
    runs = np.stack([np.searchsorted(row, fine) for row in ends])
    angles = np.take_along_axis(rng.uniform(0, 2 * np.pi, ends.shape), runs, axis=1)
    return from_steps(angles, np.full(angles.shape, 0.002))[:, ::10]


def circling(seed):
    """The model's own steps, turned steadily left in some cells and right in the others."""
    steps = np.diff(positions(seed)[0] @ [1, 1j], axis=1, prepend=0)
    turning = 0.4 * np.outer((-1) ** np.arange(CELLS), np.arange(FRAMES))
    return from_steps(np.angle(steps) + turning, abs(steps))


def drifting(seed):
    return positions(seed)[0] + np.outer(np.arange(FRAMES), [0.006, 0.003])


def walks(seed, shape, persistence=3.0, speed=1.0, **others):
    """True paths (cells, frames, 2) of a random walk with any additions."""
    model = RandomWalk()
    values = model.fixed | {"persistence_time": persistence, "speed": speed} | others
    model.values = lambda _: {name: np.array([value]) for name, value in values.items()}
    design, tempo = Design(np.ones(shape, bool), 0.0), np.ones((1, shape[0]))
    paths = model.paths(np.random.default_rng(seed), np.zeros((1, 3)), design, tempo)
    places = paths.rows[0][:, None] + paths.stride * np.arange(shape[1])
    return np.asarray(paths.positions, float)[places, 0]


def walking(rng, speed=1.0, n_cells=30, n_frames=20, memory=0.6, bias=0.0):
    """Paths (cells, frames, 2) whose steps remember the last one, from places in a field."""
    steps = rng.normal(size=(n_cells, n_frames + 20, 2))
    steps = scipy.signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps, axis=1)[:, 20:]
    return rng.uniform(0, 300, (n_cells, 1, 2)) + speed * np.cumsum(steps + bias, axis=1)


def walking_experiment(speeds, replicates="abcd", seed=0, between_days=0.2, between_dishes=0.05):
    """Each condition, at its speed, is filmed in each replicate."""
    rng = np.random.default_rng(seed)
    days = dict(zip(replicates, rng.lognormal(0, between_days, len(replicates)), strict=True))
    return {
        name: {
            day: as_tracks(walking(rng, speed * factor * rng.lognormal(0, between_dishes)), 1.0)
            for day, factor in days.items()
        }
        for name, speed in speeds.items()
    }


def as_table(experiment):
    return pd.concat(
        dish.to_dataframe().assign(condition=condition, replicate=replicate)
        for condition, dishes in experiment.items()
        for replicate, dish in dishes.items()
    )
