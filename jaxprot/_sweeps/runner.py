"""Running chunks of blocks on this process's devices."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxprot._sweeps.outputs import RUN_DIMENSIONS, Means
from jaxprot._sweeps.plan import Plan
from jaxprot.engine import _limits
from jaxprot.engine._additions import finished
from jaxprot.engine._assemble import assemble
from jaxprot.engine._frames import Frames
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._run import Run
from jaxprot.engine._simulate import execute

_CAPACITY = 1024
_RECORDERS = (Frames(),)


class Runner:
    """Gives each block's arrays by name or, with `means`, its sums."""

    def __init__(self, plan: Plan, means: Means | None, devices: Sequence[Any]) -> None:
        self._plan, self._means, self._devices = plan, means, list(devices)
        self._mesh = Mesh(np.array(self._devices), ("cells",))
        self._sharded = jax.jit(self._simulate_shards)

    def run(self, blocks: np.ndarray, chunk_size: int) -> Iterator[tuple[int, Any]]:
        """At most `chunk_size` blocks, which is a multiple of the number of devices."""
        parts = None
        # One CPU device has many cores, which only the engine's own threads can use.
        if len(self._devices) > 1 or self._devices[0].platform != "cpu":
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
        return assemble(inputs, _RECORDERS, outcome, self._plan.times)

    def _with_growing_room(self, blocks: np.ndarray) -> Iterator[Run]:
        inputs = self._plan.inputs(blocks)
        with jax.default_device(self._devices[0]):
            return self._on_the_host(self._simulate(inputs), inputs)

    def _on_the_host(self, run: Run, inputs: Inputs) -> Iterator[Run]:
        with jax.default_device(self._devices[0]):
            run = jax.device_get(finished(run, inputs))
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
        if inputs.looks is not None:
            # Compiled with the loop, these additions would round otherwise than on one device.
            return self._on_the_host(jax.tree.map(jnp.asarray, jax.device_get(run)), inputs)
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


def _layout(inputs: Inputs) -> Inputs:
    """Cells are dealt to the devices, and what they share is copied to each."""
    return jax.tree.map(lambda rows: PartitionSpec(*["cells"][: len(rows) > 1]), inputs)


def _shard(run: Run, device: Any) -> Run:
    return jax.tree.map(
        lambda array: next(s.data for s in array.addressable_shards if s.device == device), run
    )


_rows = jax.jit(jax.lax.dynamic_slice_in_dim, static_argnums=2)
