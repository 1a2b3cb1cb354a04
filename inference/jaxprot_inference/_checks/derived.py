"""Quantities that follow from the parameters, and that tracks often determine when those are not.

They are measured on cells simulated without noise, drift, debris or wrong links.
"""

from typing import Any

import numpy as np

from jaxprot import Run
from jaxprot_inference._batches import as_points
from jaxprot_inference._checks.persistence import lags_to, persistence_time, steepening
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.camera import on_reel
from jaxprot_inference._models.cells import even_cells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia, paths_in
from jaxprot_inference._models.filopodia.parameters import OF_A_CUE
from jaxprot_inference._models.model import Model, Paths
from jaxprot_inference._models.parameter import Uniform, by_name, quantity

# Only a fit with a cue has this one.
BIAS = quantity(
    "cue_strength",
    "χ",
    "share of the cells' speed that carries them towards the cue, free of noise; 0 is no bias, "
    "and 1 a straight run",
    prior=Uniform(-1.0, 1.0),
    compared_by_ratio=False,
    ceiling=1.0,
)
DERIVED = by_name(
    quantity(
        "speed", "S", "mean speed from frame to frame, free of noise", time_power=-1, length_power=1
    ),
    quantity("persistence_time", "P", "time for which a cell keeps its course", time_power=1),
    quantity(
        "diffusivity",
        "D",
        "how fast cells spread out: the rise of their mean square displacement at {over}",
        time_power=-1,
        length_power=2,
    ),
    quantity(
        "displacement",
        "R",
        "mean distance from start to end of a stretch of {over}",
        length_power=1,
    ),
    quantity(
        "directness",
        "d/L",
        "distance from start to end of a stretch of {over}, over the length of its path, free "
        "of noise",
        ceiling=1.0,
    ),
    quantity(
        "turning_angle",
        "θ",
        "mean turn from one frame's step to the next, free of noise",
        ceiling=180.0,
        own_unit="°",
    ),
    BIAS,
    quantity("mean_filopodia", "N", "mean number of filopodia that a cell has"),
    quantity(
        "polarised_fraction",
        "φ",
        "share of the time in which motion steers new filopodia with over half its full strength",
        compared_by_ratio=False,
        ceiling=1.0,
    ),
)
OF_FILOPODIA_ONLY = ["mean_filopodia", "polarised_fraction"]
_FRAMES_OF_TURNS = 40
# A ratio needs a slope above 0, so cells that stay put are given this share of the mean slope.
LEAST_SLOPE = 0.05


def derived_names(model: Model, cued: bool) -> list[str]:
    left_out = [BIAS.name] * (not cued) + OF_FILOPODIA_ONLY * (not isinstance(model, Filopodia))
    return [name for name in DERIVED if name not in left_out]


def half_means(
    rng: np.random.Generator, model: Model, latents: np.ndarray, n_cells: int, horizon: int
) -> np.ndarray:
    """The means (draws, 2, measures) that `quantities` needs, in each half of so many cells."""
    design = Design(np.ones((n_cells, 3 * horizon // 2 + 1), bool), 0.0)
    values = model.values(latents)
    faults = [name for name, addition in ADDITIONS.items() if not addition.of_cells]
    values |= {name: np.zeros(len(latents)) for name in (*faults, "noise")}
    cells, spread = even_cells(rng, values, n_cells)
    if isinstance(model, Filopodia):
        paths, (counts, polarised) = _with_filopodia(
            rng, model, latents, design, cells.tempo, horizon
        )
    else:
        paths = model.paths(rng, latents, design, cells.tempo)
        counts = polarised = np.zeros((*cells.tempo.shape, 1))
    points = on_reel(rng, paths, values, cells, design).tracks().view(np.complex64)[..., 0]
    points[~paths.finished] = np.nan

    # Any cue is along x here.
    along = (points[..., -1] - points[..., 0]).real / (points.shape[2] - 1)
    along *= np.any([values.get(name, 0 * values["noise"]) != 0 for name in OF_A_CUE], axis=0)[
        :, None
    ]
    advance = cells.speed * (along.mean(axis=1) / cells.speed.mean(axis=1))[:, None]
    return means_of(points, counts, polarised, horizon, spread, advance.astype(np.float32), along)


def _with_filopodia(
    rng: np.random.Generator,
    model: Filopodia,
    latents: np.ndarray,
    design: Design,
    tempo: np.ndarray,
    horizon: int,
) -> tuple[Paths, np.ndarray]:
    """The paths, and each cell's mean count and its polarised share of the time."""
    values, n_cells = model.values(latents), tempo.shape[1]
    alpha = model.feedback(values).alpha

    def of_filopodia(run: Run, place: np.ndarray, draws: Any, n_frames: int) -> np.ndarray:
        speeds = abs(as_points(np.asarray(run.velocities))[place, :n_frames])
        polarised = np.repeat(alpha[draws], n_cells)[:, None] * speeds > np.arctanh(0.5)
        both = np.asarray(run.counts)[place, :n_frames].mean(axis=1), polarised.mean(axis=1)
        return np.reshape(both, (2, -1, n_cells, 1))

    run, place = model.run(rng, latents, design, tempo)
    found = of_filopodia(run, place, slice(None), design.seen.shape[1])
    # The feedback follows the filopodia's force, which a pace or recoil would hide.
    if (hidden := values["speed_swing"] + values["recoil"] > 0).any():
        brief = design._replace(seen=design.seen[:, : horizon // 2])
        again = model.run(rng, latents[hidden], brief, tempo[hidden], ("polarity",))
        found[:, hidden] = of_filopodia(*again, hidden, horizon // 2)
    return paths_in(run, place.reshape(tempo.shape)), found


def means_of(
    points: np.ndarray,
    counts: np.ndarray,
    polarised: np.ndarray,
    horizon: int,
    spread: Any = 0.0,
    advance: Any = 0.0,
    along: np.ndarray | None = None,
) -> np.ndarray:
    """Likewise, from complex `points` and the rest, all with the axes (draws, cells, frames).

    Args:
        spread: of the logarithm of a further factor on each cell's speed, which is averaged over.
        advance: each cell's expected step along a cue, and `along` the mean one that it made.
    """

    def mean(each: np.ndarray, power: int = 0) -> np.ndarray:
        means = each.reshape(len(points), 2, -1).mean(axis=2, dtype=float)
        return means * np.exp((power * spread) ** 2 / 2)

    def moves(lag: int) -> np.ndarray:
        return points[..., lag:] - points[..., :-lag]

    def squares(lag: int) -> np.ndarray:
        # A steady advance along the cue would pass for persistence and for spreading.
        return abs(moves(lag) - lag * np.asarray(advance, np.float32)[..., None]) ** 2

    def steps_within(lag: int) -> np.ndarray:
        """The mean square step, with each step weighed as the moves over this lag weigh it."""
        weights = np.convolve(np.ones(points.shape[2] - lag), np.ones(lag))
        return mean(step_squares @ (weights / weights.sum()), 2)

    step_squares, lags = squares(1), lags_to(horizon)
    steps = np.diff(points[..., :_FRAMES_OF_TURNS])
    turns = steps[..., 1:] * steps[..., :-1].conj()
    measures = [mean(abs(moves(1)), 1), mean(abs(moves(horizon)), 1), mean(counts), mean(polarised)]
    measures += [mean(abs(np.angle(turns, deg=True)) * (turns != 0)), mean(turns != 0)]
    measures.append(0 * measures[0] if along is None else mean(along, 1))
    measures += [mean(squares(lag), 2) for lag in lags]
    return np.stack([*measures, *map(steps_within, lags)], axis=2)


def quantities(means: np.ndarray, horizon: int) -> dict[str, np.ndarray]:
    """The values of DERIVED, from means over cells along the last axis."""
    speed, reach, count, polarised, turned, turns, along = np.moveaxis(means[..., :7], -1, 0)
    msd, steps_within = np.split(means[..., 7:] + 1e-12, 2, axis=-1)
    # Nearly straight tracks differ less from straight ones than by the luck of their speeds, which
    # cancels if each lag's MSD is set against the very steps that make it up.
    persistence = persistence_time(steepening(msd / steps_within, horizon), horizon)
    slope = (np.diff(msd) / np.diff(lags_to(horizon)))[..., -1]
    diffusivity = np.maximum(slope, LEAST_SLOPE * msd[..., -1] / horizon) / 4
    directness = reach / (horizon * speed + 1e-12)
    angle = (turned + 90e-9) / (turns + 1e-9)
    motion = speed, persistence, diffusivity, reach, directness, angle
    return dict(zip(DERIVED, [*motion, along / (speed + 1e-12), count, polarised], strict=True))
