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

from jaxprot._fields import FIELDS
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Params, is_traced, with_fields
from jaxprot.engine import _arguments, _check_laws
from jaxprot.engine._inputs import Inputs

# Small sweeps need blocks enough to share out; large ones, blocks worth a file each.
_CELLS_PER_BLOCK, _BLOCKS_PER_POINT = (2**10, 2**14), 64
_MOST_FRAMES_PER_BLOCK = 2**20


@dataclasses.dataclass(frozen=True)
class Plan:
    grid: dict[str, np.ndarray]
    n_cells: int  # at each point
    times: np.ndarray
    laws: Laws
    first_cell: Inputs  # at the first point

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
        one = self.first_cell
        params, burn_in = jax.tree.map(
            lambda value: np.broadcast_to(value, cells.shape), (one.params, one.burn_in)
        )
        indices = np.unravel_index(points, self.shape) if self.grid else ()
        varied = {
            name: values.astype(burn_in.dtype)[index]
            for (name, values), index in zip(self.grid.items(), indices, strict=True)
        }
        streams = one.streams + np.stack([np.zeros_like(cells), cells], axis=1)
        return one._replace(params=with_fields(params, **varied), streams=streams, burn_in=burn_in)


def make_plan(
    key: jax.Array,
    params: Params,
    times: Any,
    n_cells: int,
    grid: Mapping[str, Any],
    start: Any,
    burn_in: Any,
    laws: Laws | None,
    gradient: ChemicalGradient | None,
) -> Plan:
    """Check a sweep's arguments."""
    if is_traced(key, params, times, grid, start, burn_in, gradient):
        raise TypeError("sweep cannot be used inside jit, vmap or grad; use simulate there.")
    if isinstance(params, Params) and any(map(np.ndim, jax.tree.leaves(params))):
        raise ValueError("In a sweep each field of params is one number; put lists in grid.")
    first_cell = _arguments.make_inputs(key, params, times, 1, start, burn_in, gradient)
    n_cells = _arguments.whole_number("n_cells", n_cells)
    if n_cells > 2**32:
        raise ValueError("A key has streams for 2³² cells; make several sweeps with other keys.")
    if not isinstance(grid, Mapping):
        raise TypeError('grid must map fields of Params to lists, such as {"alpha": [1, 10]}.')
    axes = {}
    for name, given in grid.items():
        if name not in FIELDS:
            raise ValueError(f"{name!r} is not a field of Params. Choose from {', '.join(FIELDS)}.")
        varied = params.replace(**{name: given})
        _arguments.make_inputs(key, varied, times, None, start, burn_in, gradient)
        axes[name] = np.atleast_1d(np.asarray(getattr(varied, name), float))
        if len(np.unique(axes[name])) < len(axes[name]):
            raise ValueError(f"The grid gives a value of {name} twice; give each once.")
    return Plan(axes, n_cells, np.ravel(times).astype(float), _check_laws.checked(laws), first_cell)
