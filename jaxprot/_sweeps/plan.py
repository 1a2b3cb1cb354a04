"""A sweep cut into blocks: the units in which it is summed, stored and resumed.

A block is a stretch of one grid point's cells. Blocks depend on the sweep's settings alone, so
nothing in the result depends on how they are grouped into chunks, or on where they are run.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxprot._laws import Laws
from jaxprot._params import is_traced
from jaxprot.engine import _additions, _arguments, _check_laws
from jaxprot.engine._arguments import Setup
from jaxprot.engine._inputs import Inputs

# Small sweeps need blocks enough to share out; large ones, blocks worth a file each.
_CELLS_PER_BLOCK, _BLOCKS_PER_POINT = (2**10, 2**14), 64
_MOST_FRAMES_PER_BLOCK = 2**20
_TAKEN = {
    *("cell", "time", "axis", "positions", "velocities", "counts", "n_events", "n_cells"),
    *("progress", "finished", "variables", "format_version"),
}


@dataclasses.dataclass(frozen=True)
class Plan:
    grid: dict[str, np.ndarray]
    n_cells: int  # at each point
    times: np.ndarray
    laws: Laws
    key: jax.Array
    setup: Setup
    first_cell: Inputs  # with none of the grid's values

    @property
    def fixed(self) -> dict[str, Any]:
        """The values that the grid does not vary, in the working precision."""
        number = self.first_cell.gaps.dtype.type
        with np.errstate(over="ignore"):
            return {n: number(v) for n, v in self.setup.values.items() if n not in self.grid}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grid.values()))

    @property
    def block_size(self) -> int:
        wanted = int(np.clip(self.n_cells // _BLOCKS_PER_POINT, *_CELLS_PER_BLOCK))
        most = max(1, min(wanted, _MOST_FRAMES_PER_BLOCK // len(self.times)))
        return math.ceil(self.n_cells / math.ceil(self.n_cells / most))

    @property
    def blocks_per_point(self) -> int:
        return math.ceil(self.n_cells / self.block_size)

    @property
    def n_blocks(self) -> int:
        return math.prod(self.shape) * self.blocks_per_point

    def place(self, block: int) -> tuple[tuple[int, ...], range]:
        """A block's point in the grid, and its cells."""
        point, part = divmod(block, self.blocks_per_point)
        cells = range(part * self.block_size, min(self.n_cells, (part + 1) * self.block_size))
        return tuple(map(int, np.unravel_index(point, self.shape))), cells

    def index(self, block: int) -> tuple[Any, ...]:
        """Where a block lies in an array of the whole sweep's cells."""
        point, cells = self.place(block)
        return (*point, slice(cells.start, cells.stop))

    def inputs(self, blocks: np.ndarray) -> Inputs:
        """The cells of these blocks; a short block is filled up with its last cell again."""
        points, parts = np.divmod(np.repeat(blocks, self.block_size), self.blocks_per_point)
        within = np.tile(np.arange(self.block_size), len(blocks))
        cells = np.minimum(parts * self.block_size + within, self.n_cells - 1).astype(np.uint32)
        indices = np.unravel_index(points, self.shape) if self.grid else ()
        varied = {n: values[at] for (n, values), at in zip(self.grid.items(), indices, strict=True)}
        # Every chunk runs one program, and so rounds alike.
        on = _additions.switched_on(self.grid.items())
        setup = self.setup.with_values(varied)
        return _arguments.make_inputs(self.key, setup, len(cells), numbers=cells, also_on=on)


def make_plan(
    key: jax.Array, setup: Setup, n_cells: int, grid: Mapping[str, Any], laws: Laws | None
) -> Plan:
    """Check a sweep's arguments."""
    setup = setup.checked()
    if is_traced(key, setup, grid):
        raise TypeError("sweep cannot be used inside jit, vmap or grad; use simulate there.")
    if any(map(np.ndim, jax.tree.leaves((setup.values, setup.changes)))):
        raise ValueError(
            "In a sweep each field of params, additions and changes is one number; put lists in "
            "grid."
        )
    first_cell = _arguments.make_inputs(key, setup, 1)
    n_cells = _arguments.whole_number("n_cells", n_cells)
    if n_cells > 2**32:
        raise ValueError("A key has streams for 2³² cells; make several sweeps with other keys.")
    if not isinstance(grid, Mapping):
        raise TypeError('grid must map fields of Params to lists, such as {"alpha": [1, 10]}.')
    axes = {}
    for name, given in grid.items():
        varied = setup.with_values({name: given})
        _arguments.make_inputs(key, varied, None)
        axes[name] = np.atleast_1d(np.asarray(varied.values[name], float))
        if len(np.unique(axes[name])) < len(axes[name]):
            raise ValueError(f"The grid gives a value of {name} twice; give each once.")
    for name in sorted(_TAKEN & setup.params.extra.keys()):
        raise ValueError(f"A sweep's result uses the name {name}; rename that parameter.")
    laws = _check_laws.checked(laws, setup.params.extra)
    return Plan(axes, n_cells, np.ravel(setup.times).astype(float), laws, key, setup, first_cell)
