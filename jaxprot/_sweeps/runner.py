"""Running chunks of blocks on this process's devices."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxprot._laws import Laws
from jaxprot._sweeps.outputs import RUN_DIMENSIONS, Means
from jaxprot._sweeps.plan import Plan
from jaxprot.engine import _limits
from jaxprot.engine._additions import finished
from jaxprot.engine._assemble import assemble
from jaxprot.engine._frames import Frames
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._machine import KERNEL_OPTIONS
from jaxprot.engine._run import Run
from jaxprot.engine._simulate import execute

_CAPACITY = 1024
_RECORDERS = (Frames(),)


class Runner:
    """Gives each block's arrays by name or, with `means`, its sums."""

    def __init__(self, plan: Plan, means: Means | None, devices: Sequence[Any]) -> None:
        self._plan, self._means, self._devices = plan, means, list(devices)
        self._mesh = Mesh(np.array(self._devices), ("cells",))
        options = KERNEL_OPTIONS if self._devices[0].platform == "cpu" else None
        self._sharded = jax.jit(self._simulate_shards, compiler_options=options)

    def run(self, blocks: np.ndarray, chunk_size: int) -> Iterator[tuple[int, Any]]:
        """At most `chunk_size` blocks, which is a multiple of the number of devices."""
        parts = None
        if _is_sharded(self._plan, self._devices):
            parts = self._on_each_device(np.resize(blocks, chunk_size))
        if parts is None:
            parts = self._with_growing_room(blocks)
        for block, part in zip(blocks.tolist(), parts, strict=False):
            cells = self._plan.place(block)[1]
            if self._means:
                yield block, np.asarray(self._means.of_block(part, np.int32(len(cells))))
            else:
                yield block, {n: np.asarray(getattr(part, n))[: len(cells)] for n in RUN_DIMENSIONS}

    def _simulate(self, inputs: Inputs) -> Run:
        outcome = execute(inputs, self._plan.laws, _RECORDERS, _CAPACITY, throw=True)
        return finished(assemble(inputs, _RECORDERS, outcome, self._plan.times), inputs)

    def _with_growing_room(self, blocks: np.ndarray) -> Iterator[Run]:
        with jax.default_device(self._devices[0]):
            run = jax.device_get(self._simulate(self._plan.inputs(blocks)))
        _limits.check_finite(run.status)
        return self._blocks_of(run, lambda array, first, n: array[first : first + n])

    def _on_each_device(self, blocks: np.ndarray) -> Iterator[Run] | None:
        """None if a cell failed, since only a run outside `jit` can mend or explain that."""
        inputs = self._plan.inputs(blocks)
        _limits.check_length(inputs, self._plan.laws)
        shardings = jax.tree.map(functools.partial(NamedSharding, self._mesh), _layout(inputs))
        run = self._sharded(jax.device_put(inputs, shardings))
        if np.any(np.asarray(run.status)):
            return None
        shards = (_shard(run, device) for device in self._devices)
        return (block for shard in shards for block in self._blocks_of(shard, _rows))

    def _simulate_shards(self, inputs: Inputs) -> Run:
        by_cell: Any = PartitionSpec("cells")
        everywhere: Any = PartitionSpec()
        return jax.shard_map(
            self._simulate,
            mesh=self._mesh,
            in_specs=(_layout(inputs),),
            out_specs=Run(everywhere, by_cell, by_cell, by_cell, by_cell, by_cell),
            check_vma=False,
        )(inputs)

    def _blocks_of(self, run: Run, rows: Any) -> Iterator[Run]:
        size = self._plan.block_size
        for first in range(0, len(run.status), size):
            fields = {n: rows(getattr(run, n), first, size) for n in (*RUN_DIMENSIONS, "status")}
            yield Run(run.times, **fields)


def _is_sharded(plan: Plan, devices: list[Any]) -> bool:
    """On a CPU the cells must be those of `simulate`, whose own threads use every core.

    The sharded loop is another program, and only for the paper's model is it known to round alike.
    """
    if devices[0].platform != "cpu":
        return True
    cell = plan.first_cell
    beyond = cell.periods, cell.changes, cell.traits, cell.memory
    return len(devices) > 1 and plan.laws == Laws() and not jax.tree.leaves(beyond)


def _layout(inputs: Inputs) -> Inputs:
    """Cells are dealt to the devices, and what they share is copied to each."""
    return jax.tree.map(lambda rows: PartitionSpec(*["cells"][: len(rows) > 1]), inputs)


def _shard(run: Run, device: Any) -> Run:
    return jax.tree.map(
        lambda array: next(s.data for s in array.addressable_shards if s.device == device), run
    )


_rows = jax.jit(jax.lax.dynamic_slice_in_dim, static_argnums=2)
