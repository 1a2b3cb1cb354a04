"""What the microscope makes of simulated filopodia: some are missed, and angles have errors."""

from typing import NamedTuple

import jax
import numpy as np

from jaxprot import EventKind, Run
from jaxprot_inference._filopodia.observed import Filming, Measurements, Sightings, in_sight
from jaxprot_inference._models.additions import MEMORIES
from jaxprot_inference._models.camera import record
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.filopodia.model import Filopodia

# The room for a cell's events. An accelerator compiles for each.
_ROOMS = (512, 2048, 8192, 32_768)
# Of the memories, only this one acts on filopodia.
_FRONT = ("polarity",)
# An angle is recorded at a birth or a death, so a run lasts until nearly all the first have died.
_LIFETIMES_FOR_ANGLES = 6.0


class Followed(NamedTuple):
    sightings: Sightings
    steps: np.ndarray | None  # (sets, cells, steps) of the cells' own tracks, as x + iy
    finished: np.ndarray  # (sets,)


def counted(
    rng: np.random.Generator, model: Filopodia, latents: np.ndarray, filming: Filming
) -> np.ndarray:
    """Counts (sets, cells, times), NaN where there is none; all NaN for an unfinished set."""
    values, times = model.values(latents), filming.counted
    design = filming.lasting(np.nanmax(times, axis=1))
    tempo = draw_cells(rng, values, design).tempo
    run, place = model.run(rng, latents, design, tempo, _FRONT, times=times)
    true = np.asarray(run.counts)[place, : times.shape[1]].reshape(len(latents), *times.shape)
    seen = rng.binomial(np.maximum(true, 0), 1 - values["missed"][:, None, None])
    finished = (true[:, :, :1] >= 0).all(axis=1, keepdims=True)
    return np.where(np.isfinite(times) & finished, seen, np.nan)


def snapshots(
    rng: np.random.Generator,
    model: Filopodia,
    latents: np.ndarray,
    data: Measurements,
    n_cells: int,
) -> np.ndarray:
    """One count (sets, cells) of each, without filopodia that the data's movies would not show."""
    once = data.filming._replace(counted=np.zeros((n_cells, 1)))
    counts = counted(rng, model, latents, once)[..., 0]
    seen = rng.binomial(np.nan_to_num(counts).astype(int), data.long_enough)
    return np.where(np.isnan(counts), np.nan, seen)


def followed(
    rng: np.random.Generator, model: Filopodia, latents: np.ndarray, filming: Filming
) -> Followed:
    movies, tracked = filming.movies, filming.tracked
    # Whatever has filopodia is a cell, and was not chosen by the length of its track.
    values = model.values(latents) | dict.fromkeys(("debris", "fast_loss"), np.zeros(len(latents)))
    design = tracked.design if tracked else filming.lasting(movies.duration)
    cells, lead = draw_cells(rng, values, design), tracked.lead if tracked else 0 * movies.duration
    lasting = _LIFETIMES_FOR_ANGLES * movies.angled / (values["death_rate"][:, None] * cells.tempo)
    end = 1.001 * np.maximum(lead + movies.duration, np.nanmax(design.times, axis=1)) + 1e-3
    times = np.pad(design.times, ((0, 0), (0, 1)), constant_values=np.nan)
    times = np.repeat(times[None], len(latents), axis=0)
    times[:, np.arange(len(end)), design.lengths] = np.maximum(end, lasting)
    seed, memories = rng.integers(2**63), MEMORIES if tracked else _FRONT

    def simulated(room: int) -> tuple[Run, np.ndarray]:
        same = np.random.default_rng(seed)
        return model.run(same, latents, design, cells.tempo, memories, times=times, room=room)

    most = np.asarray(simulated(0)[0].n_events).max()
    run, place = simulated(next((room for room in _ROOMS if room >= most), _ROOMS[-1]))
    every = _lives_in(rng, jax.device_get(run), place)
    sets, cell = np.divmod(every.row, len(end))
    interval = np.where(movies.interval > 0, movies.interval, 1e-9)[cell]
    errors = np.radians(values["angle_error"])[sets] * rng.standard_normal(len(sets))
    framed = every._replace(
        start=np.ceil((every.start - lead[cell]) / interval) * interval,
        end=np.floor((every.end - lead[cell]) / interval) * interval,
        angle=every.angle + errors,
    )
    seen = in_sight(framed.some(rng.uniform(size=len(sets)) >= values["missed"][sets]), movies)
    finished, steps = ~np.asarray(run.status)[place.reshape(cells.tempo.shape)].any(axis=1), None
    if tracked:
        paths = np.asarray(run.positions)[place, : design.seen.shape[1]]
        paths = np.nan_to_num(paths).reshape(*cells.tempo.shape, -1, 2)
        steps = np.diff(record(rng, paths, values, cells, design) @ np.array([1, 1j]))
    return Followed(seen, steps, finished)


def _lives_in(rng: np.random.Generator, run: Run, place: np.ndarray) -> Sightings:
    """With their true times, which are infinite beyond the run's ends."""
    assert run.history is not None
    history, n_events = run.history, np.maximum(np.asarray(run.n_events)[place], 0)
    row = np.repeat(np.arange(len(place)), n_events)
    events = place[row], np.arange(len(row)) - (np.cumsum(n_events) - n_events)[row]
    died, times = np.asarray(history.kinds)[events] == EventKind.DEATH, history.times[events]
    sizes = np.maximum(np.asarray(run.counts)[place, 0], 0) + np.bincount(
        row[~died], minlength=len(place)
    )
    names = (np.cumsum(sizes) - sizes)[row] + np.asarray(history.filopodia)[events]
    birth, death = np.full(sizes.sum(), -np.inf), np.full(sizes.sum(), np.inf)
    angle = rng.uniform(-np.pi, np.pi, sizes.sum())
    birth[names[~died]], death[names[died]] = times[~died], times[died]
    angle[names] = history.angles[events]
    return Sightings(np.repeat(np.arange(len(place)), sizes), birth, death, angle)
