"""The whole simulation as one traceable function, for use inside `jit` and `vmap`."""

import functools
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap

from jaxprot._laws import Laws
from jaxprot.engine import _lanes, _machine
from jaxprot.engine._inputs import Inputs, Outcome, valid_cells
from jaxprot.engine._plain_laws import are_plain
from jaxprot.engine._recorder import Engine, Recorder
from jaxprot.engine._run import Status


@functools.partial(jax.jit, static_argnums=(1, 2, 3, 4))
def run(
    inputs: Inputs, laws: Laws, recorders: tuple[Recorder, ...], capacity: int, memory: int
) -> Outcome:
    """Run every cell with fixed room; a failure is left in the cell's status.

    `memory` is that of the device, which sets an accelerator's number of lanes.
    """

    def on(machine: _machine.Machine) -> Any:
        return functools.partial(_run_all, Engine(machine, laws, recorders), capacity)

    @custom_vmap
    def batchable(inputs: Inputs) -> Outcome:
        return lax.platform_dependent(
            inputs,
            cpu=on(
                _machine.for_cpu(are_plain(laws, tuple(inputs.params.extra)), len(inputs.streams))
            ),
            default=on(_machine.for_accelerator(memory, capacity, len(inputs.streams))),
        )

    @batchable.def_vmap
    def as_more_cells(size: int, batched: list[Inputs], inputs: Inputs) -> tuple[Outcome, Any]:
        # Batching the loop itself would copy every result array at each block.
        n_cells = inputs.burn_in.shape[-1]
        merged = jax.tree.map(functools.partial(_merge, size, n_cells), inputs, batched[0])
        outcome = jax.tree.map(
            lambda field: field.reshape(size, n_cells, *field.shape[1:]), batchable(merged)
        )
        return outcome, jax.tree.map(lambda _: True, outcome)

    guarded = jax.custom_jvp(lambda inputs: batchable(inputs))
    guarded.defjvp(_refuse_derivative)
    return guarded(inputs)


def _run_all(engine: Engine, capacity: int, inputs: Inputs) -> Outcome:
    n_cells, n_frames = len(inputs.streams), inputs.gaps.shape[1]
    entries = [each.n_entries(n_frames) for each in engine.recorders]
    if n_cells * max(entries) >= 2**31:
        raise ValueError("Inside jit a run can hold at most 2³¹ frames or events; use fewer cells.")
    # Where only the key is traced, XLA would spend seconds working out the queue as it compiles.
    inputs = lax.optimization_barrier(inputs)
    crowded = inputs.n_start_angles > capacity
    status = jnp.where(crowded, Status.OVERFLOW.value, Status.OK.value)
    status = jnp.where(valid_cells(inputs), status, Status.INVALID.value).astype(jnp.int32)
    runnable = status == Status.OK.value
    orders = _lanes.Orders(
        queue=jnp.nonzero(runnable, size=n_cells)[0].astype(jnp.int32),
        n_queued=jnp.sum(runnable, dtype=jnp.int32),
        gap_stride=jnp.int32(n_frames * (len(inputs.gaps) > 1)),
        strides=jnp.array(entries, jnp.int32),
        capacity=jnp.int32(capacity),
        will_make_room=jnp.bool(False),
        max_steps=jnp.int32(_lanes.MAX_STEPS),
    )

    def going(work: _lanes.Work) -> jax.Array:
        return (work.n_started < orders.n_queued) | jnp.any(work.lanes.row != _lanes.IDLE)

    block = functools.partial(_lanes.advance, engine, inputs, orders)
    sizes = tuple(n_cells * each for each in entries)
    work = _unshared(_lanes.begin(engine, inputs, sizes, _lanes.slots_for(capacity)))
    work = work._replace(status=status)
    work = engine.machine.call(lambda work: lax.while_loop(going, block, work), work)
    return _lanes.outcome(work, n_cells, entries)


def _unshared(work: _lanes.Work) -> _lanes.Work:
    """XLA would keep equal tables as one and copy it within the kernel, which it then gives up."""
    zeros = lax.optimization_barrier(jax.tree.map(lambda each: np.zeros((), each.dtype), work))
    return jax.tree.map(lambda each, zero: each + zero, work, zeros)


def _merge(size: int, n_cells: int, field: jax.Array, batched: bool) -> jax.Array:
    """Fold the batch axis into the axis of cells."""
    if not batched:
        if field.shape[0] == 1 < n_cells:
            return field
        field = field[None]
    rest = field.shape[2:]
    return jnp.broadcast_to(field, (size, n_cells, *rest)).reshape(size * n_cells, *rest)


def _refuse_derivative(primals: Any, tangents: Any) -> NoReturn:
    raise TypeError(
        "`simulate` cannot be differentiated: a derivative along one path misses the change in "
        "which events happen, so it would be wrong. Use `jaxprot.expectation`, which has unbiased "
        "first derivatives."
    )
