"""A wholly different model: some parameters, and a function that makes paths."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import numpy as np
from numpyro import distributions as dist

from jaxprot_inference._batches import longest_first, room_for
from jaxprot_inference._models.additions import ADDED, ADDITIONS, MEMORIES, with_companions
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import Prior, WithPrior
from jaxprot_inference._models.model import Paths, Values, in_order
from jaxprot_inference._models.parameter import NOISE, Parameter
from jaxprot_inference._models.priors import Choices, held_values, tabulate
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._threads import in_parallel

MakePaths = Callable[[jax.Array, dict[str, np.ndarray], np.ndarray], Any]

# The additions that the camera can make to any path. The rest act inside a cell.
OF_ANY_PATH = tuple(name for name in ADDITIONS if name not in (*MEMORIES, "rate_variation"))
_FEW_AT_ONCE, _MANY_AT_ONCE = 256, 2048


@dataclasses.dataclass(frozen=True)
class PathModel:
    """A model of your own, for the argument `model` of `fit` or `compare`.

    The fit adds localisation noise, the tracks' lengths, gaps and grid, and any additions.

    Attributes:
        parameters: each one's prior, a NumPyro distribution in the units of the tracks; or a number
            to hold it at.
        paths: `(key, params, times)` gives the true positions (cells, frames, 2) of independent
            cells in their stationary state, as a NumPy or JAX array. `params` has an array for each
            parameter, with a value for each cell, and `times` are evenly spaced from 0. It is
            called from several threads, with a few different numbers of cells and frames.
        name: what reports call it.
        additions: "auto" to give each a probability, or a list of those that are in, perhaps none.
    """

    parameters: Mapping[str, dist.Distribution | float]
    paths: MakePaths
    name: str = dataclasses.field(default="your model", kw_only=True)
    additions: str | Iterable[str] = dataclasses.field(default="auto", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.parameters, Mapping) or not self.parameters:
            raise TypeError('parameters must map names to priors, such as {"pace": Uniform(0, 1)}.')
        if not callable(self.paths):
            raise TypeError(
                f"paths must be a function of (key, params, times), not {self.paths!r}."
            )


def _paths_by(
    make: MakePaths,
    rng: np.random.Generator,
    cells: Values,
    design: Design,
    scales: Scales,
) -> Paths:
    """In the fit's units, from a function and each cell's values (draws, cells) in `scales`.

    Cells of like length are made together. They come in few shapes, so as seldom to recompile.
    """
    shape = next(iter(cells.values())).shape
    lengths = np.tile(design.lengths, shape[0])
    points = np.zeros((len(lengths), design.seen.shape[1], 2), np.float32)
    size = _MANY_AT_ONCE if len(lengths) >= 6 * _MANY_AT_ONCE else _FEW_AT_ONCE

    def run(task: tuple[np.ndarray, int]) -> None:
        rows = task[0]
        n_frames = int(lengths[rows[0]])
        n_asked = room_for(n_frames, 16)
        times = scales.time * design.interval * np.arange(n_asked)
        own = {name: values[np.divmod(rows, shape[1])] for name, values in cells.items()}
        made = checked_paths(make(jax.random.key(task[1]), own, times), len(rows), n_asked)
        with np.errstate(all="ignore"):
            points[rows, :n_frames] = (made[:, :n_frames] - made[:, :1]) / scales.length

    groups = longest_first(lengths, size)
    in_parallel(run, zip(groups, rng.integers(2**31, size=len(groups)), strict=True))
    finished: Any = np.isfinite(points).reshape(shape[0], -1).all(axis=1)
    points = points.reshape(*shape, -1, 2)
    points[~finished] = 0
    return in_order(points)._replace(finished=finished)


def checked_paths(made: Any, n_cells: int, n_frames: int) -> np.ndarray:
    made = np.asarray(made)
    if made.shape != (n_cells, n_frames, 2) or made.dtype.kind not in "iuf":
        raise ValueError(
            f"paths must return the x and y of each cell at each time: for {n_cells} cells and "
            f"{n_frames} times that is an array of shape {(n_cells, n_frames, 2)}, not "
            f"{made.shape} of {made.dtype}."
        )
    return made


class FromPaths(WithPrior):
    """A `PathModel` as a fit sees it. `make` is None if the fit was loaded without it."""

    def __init__(
        self, prior: Prior, own: dict[str, Parameter], scales: Scales, make: MakePaths | None
    ) -> None:
        self.prior, self.parameters, self.names = prior, with_the_cameras(own), list(own)
        self.scales, self.make = scales, make

    @property
    def can_simulate(self) -> bool:
        return self.make is not None

    def paths(
        self, rng: np.random.Generator, latents: np.ndarray, design: Design, tempo: np.ndarray
    ) -> Paths:
        if self.make is None:
            raise ValueError(
                "This fit is of a model of your own, and stored results hold no code. To simulate, "
                "give it again in Python: Result.load(folder, model=model)."
            )
        values = self.values(latents)
        cells = {name: np.broadcast_to(values[name][:, None], tempo.shape) for name in self.names}
        return _paths_by(self.make, rng, cells, design, self.scales)


def with_the_cameras(own: dict[str, Parameter]) -> dict[str, Parameter]:
    return own | {NOISE.name: NOISE} | {name: ADDED[name] for name in with_companions(OF_ANY_PATH)}


def from_paths(
    scales: Scales, chosen: Choices, own: dict[str, Parameter], make: MakePaths
) -> FromPaths:
    declared = with_the_cameras(own)
    held = held_values(declared, chosen, scales)
    names = [name for name in declared if name not in held]
    tables = np.stack([tabulate(declared[name], chosen, scales)[0] for name in names])
    prior = Prior(names, [""] * len(names), tables, held, np.zeros(0), [], [*chosen.priors])
    return FromPaths(prior, own, scales, make)
