"""The whole simulation as one traceable function, for use inside `jit` and `vmap`."""

import functools
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap

from jaxprot.engine import _lanes
from jaxprot.engine._job import Job, Outcome


@functools.partial(jax.jit, static_argnums=(1, 2))
def run(job: Job, capacity: int, keep_state: bool) -> Outcome:
    """Run every cell with fixed room; a failure is left in the cell's status."""

    @custom_vmap
    def batchable(job: Job) -> Outcome:
        return _run_all(job, capacity, keep_state)

    @batchable.def_vmap
    def as_more_cells(size: int, batched: list[Job], job: Job) -> tuple[Outcome, Any]:
        # Batching the loop itself would copy every result array at each block.
        n_cells = job.burn_in.shape[-1]
        merged = jax.tree.map(functools.partial(_merge, size, n_cells), job, batched[0])
        outcome = jax.tree.map(
            lambda field: field.reshape(size, n_cells, *field.shape[1:]), batchable(merged)
        )
        return outcome, jax.tree.map(lambda _: True, outcome)

    guarded = jax.custom_jvp(lambda job: batchable(job))
    guarded.defjvp(_refuse_derivative)
    return guarded(job)


def _run_all(job: Job, capacity: int, keep_state: bool) -> Outcome:
    widths = _lanes.lane_counts(job.burn_in.size)
    work = _lanes.begin(job, widths[0], capacity, keep_state)
    for narrower in (*widths[1:], 0):
        work = lax.while_loop(
            functools.partial(lambda n, work: ~_lanes.fits_in(work, n), narrower),
            functools.partial(_lanes.advance, job),
            work,
        )
        work = _lanes.repack(work, narrower)
    return _lanes.outcome(work)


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
        "which events happen, so it would be wrong. Differentiate the closed forms in "
        "`jaxprot.theory`, or take finite differences of means over many cells."
    )
