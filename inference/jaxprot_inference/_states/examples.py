"""Simulated tracks, with what was truly happening at each of their points."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._batches import as_points
from jaxprot_inference._models.camera import record
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._states.surroundings import Points

# A run feeds itself, so there is none where filopodia reproduce at less than this share of the
# critical rate, however sharply motion steers the few offspring.
_LEAST_LOAD = 0.5
# Each draw gives about so many points, so that there are many draws.
_POINTS_A_DRAW, _FEWEST_CELLS = 400, 2
_FAULTS = ("noise", "wobble", "click_distance", "wrong_links")


class Truths(NamedTuple):
    """For each point."""

    velocity: np.ndarray  # x + iy, in mean steps for each frame of the tracks
    polarised: np.ndarray
    wrong_link: np.ndarray


def examples(
    rng: np.random.Generator, model: Filopodia, posterior: np.ndarray, design: Design, n_points: int
) -> tuple[Points, Truths]:
    """Some of the design's cells, at many draws from the posterior."""
    n_cells = max(_FEWEST_CELLS, round(_POINTS_A_DRAW / design.seen.sum(axis=1).mean()))
    design = design.cells(rng.integers(len(design.seen), size=n_cells))._replace(stage=None)
    design = design._replace(seen=design.seen[:, : design.lengths.max()])
    latents = rng.choice(posterior, -(-n_points // design.seen.sum()))
    values, (engine, camera) = model.values(latents), rng.integers(2**63, size=2)
    cells, shape = draw_cells(rng, values, design), (len(latents), *design.seen.shape, 2)

    def simulated(bare: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        run, place = model.run(
            np.random.default_rng(engine), latents, design, cells.tempo, bare=bare
        )
        paths, velocities = (
            np.asarray(each)[place, : shape[2]].reshape(shape)
            for each in (run.positions, run.velocities)
        )
        return paths, velocities, ~np.asarray(run.status)[place].reshape(shape[:2]).any(axis=1)

    def filmed(paths: np.ndarray, design: Design, *without: str) -> np.ndarray:
        """The same seed gives every cell the same axis and the same wrong links each time."""
        own = values | dict.fromkeys(without, np.zeros(len(latents)))
        found = record(np.random.default_rng(camera), paths, own, cells, design)
        return as_points(found).reshape(shape[:3])

    paths, velocities, finished = simulated(bare=False)
    hidden = (values["speed_swing"] + values["recoil"]).any()
    pulls = np.linalg.norm(simulated(bare=True)[1] if hidden else velocities, axis=-1)
    polarised = model.feedback(values).alpha[:, None, None] * pulls > np.arctanh(0.5)
    polarised &= (model.prior.load(latents) >= _LEAST_LOAD)[:, None, None]
    perfect = design._replace(grid=0.0, search_radius=None)
    seen = design.seen & finished[:, None, None]
    draw, cell, frame = np.nonzero(seen)
    jumps = filmed(np.zeros(shape, np.float32), perfect, *_FAULTS[:-1])[seen]
    points = Points(filmed(paths, design)[seen], frame, draw * n_cells + cell)
    velocity = filmed(velocities, perfect, *_FAULTS)[seen] * design.interval
    return points, Truths(velocity, polarised[seen], abs(np.diff(jumps, prepend=0)) > 1e-3)
