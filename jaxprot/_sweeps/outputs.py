"""What a sweep keeps of each block: all of its run, or the sums of a statistic."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr

from jaxprot._gradients.statistic import Flattened
from jaxprot._sweeps.plan import Plan
from jaxprot.engine._run import Run

# The dimensions of each field of a run, after those of the grid.
RUN_DIMENSIONS = {
    "positions": ("cell", "time", "axis"),
    "velocities": ("cell", "time", "axis"),
    "counts": ("cell", "time"),
    "n_events": ("cell",),
}


def run_layout(plan: Plan) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The shape and type of each variable of a sweep that keeps everything."""
    sizes = {"cell": plan.n_cells, "time": len(plan.times), "axis": 2}
    return {
        name: (
            (*plan.shape, *map(sizes.__getitem__, dimensions)),
            plan.first_cell.gaps.dtype if "axis" in dimensions else np.dtype(np.int32),
        )
        for name, dimensions in RUN_DIMENSIONS.items()
    }


def labels(plan: Plan) -> xr.Dataset:
    """A dataset with a sweep's coordinates, and its other parameters as attributes."""
    fixed = {name: float(str(value)) for name, value in plan.fixed.items()}
    # JSON has no infinity, which is the value of a carrying capacity that is not in use.
    attributes = {name: value for name, value in fixed.items() if value < math.inf}
    coordinates = {**plan.grid, "time": plan.times, "axis": np.array(["x", "y"], object)}
    return xr.Dataset(coords=coordinates, attrs=attributes | {"n_cells": plan.n_cells})


def example_block(plan: Plan) -> Run:
    """The shapes of one block's run."""
    cell = {
        n: jax.ShapeDtypeStruct(s[len(plan.shape) + 1 :], t)
        for n, (s, t) in run_layout(plan).items()
    }
    fields: Any = {
        name: jax.ShapeDtypeStruct((plan.block_size, *one.shape), one.dtype)
        for name, one in (cell | {"status": cell["n_events"]}).items()
    }
    times: Any = jax.ShapeDtypeStruct(plan.times.shape, plan.first_cell.gaps.dtype)
    return Run(times, **fields)


class Means:
    """The mean and standard error of a statistic at each point, from sums over blocks."""

    def __init__(self, plan: Plan, statistic: Callable[[Run], Any]) -> None:
        self._plan, self._evaluate = plan, Flattened(statistic)
        self.program = jax.make_jaxpr(self._evaluate)(example_block(plan))
        self.size = self.program.out_avals[0].shape[1]
        self.form = self._evaluate.restore(np.arange(self.size))
        self.of_block = jax.jit(self._of_block)
        self.names = list(self._variables(np.zeros((*plan.shape, 2, self.size))))

    def _of_block(self, run: Run, n_cells: jax.Array) -> jax.Array:
        """A centre, and the sum of the cells' differences from it and of their squares."""
        values = self._evaluate(run)
        real = (jnp.arange(len(values)) < n_cells)[:, None]
        centre = values.mean(axis=0, where=real)
        off = jnp.where(real, values - centre[None], 0)
        return jnp.stack([centre, off.sum(axis=0), (off * off).sum(axis=0)])

    def dataset(self, blocks: Iterable[np.ndarray]) -> xr.Dataset:
        """Pool the sums of all the blocks, which come in order (Chan, Golub and LeVeque, 1979)."""
        totals = np.zeros((*self._plan.shape, 2, self.size))
        with np.errstate(invalid="ignore", divide="ignore"):
            for block, sums in enumerate(blocks):
                point, cells = self._plan.place(block)
                (centre, off, squares), (mean, spread) = sums.astype(float), totals[point]
                gap, n = centre + off / len(cells) - mean, len(cells)
                spread += squares - off**2 / n + gap**2 * n * cells.start / cells.stop
                mean += gap * n / cells.stop
            n = self._plan.n_cells
            totals[..., 1, :] = np.sqrt(np.maximum(totals[..., 1, :], 0) / n / (n - 1))
        return labels(self._plan).assign(self._variables(totals))

    def _variables(self, totals: np.ndarray) -> dict[str, Any]:
        named = self.form if isinstance(self.form, Mapping) else {"statistic": self.form}
        taken, variables = {*self._plan.grid, "time", "axis", "progress"}, {}
        for name, where in named.items():
            if not isinstance(where, np.ndarray) or not str(name).isidentifier():
                raise TypeError(
                    "statistic must return an array, or a dict of arrays with plain names such as "
                    '{"distance": ...}.'
                )
            dimensions = (*self._plan.grid, *self._dimensions(name, where.shape))
            for part, variable in enumerate((str(name), f"{name}_error")):
                if variable in taken:
                    raise ValueError(f"The name {variable!r} is in use; rename that statistic.")
                taken.add(variable)
                variables[variable] = (dimensions, totals[..., part, :][..., where])
        return variables

    def _dimensions(self, name: str, shape: tuple[int, ...]) -> list[str]:
        """A first axis as long as the frames is time."""
        names = [f"{name}_{axis}" for axis in range(len(shape))]
        return ["time", *names[1:]] if shape[:1] == self._plan.times.shape else names
