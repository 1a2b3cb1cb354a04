"""The public entry to the engine."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxprot._params import Params, is_traced
from jaxprot.engine import _eager, _limits, _request, _traced
from jaxprot.engine._run import Run, SimulationError, State, Status


def simulate(
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int | None = None,
    *,
    start: State | ArrayLike | None = None,
    burn_in: ArrayLike = 0.0,
    keep_state: bool = False,
    capacity: int = 1024,
    throw: bool = True,
) -> Run:
    """Simulate independent cells exactly, and record them at the given times.

    A cell's path depends on the key, its index, its parameters and its times alone.

    Args:
        key: a JAX random key.
        params: the parameters, for all cells or for each.
        times: increasing frame times, from 0 on. A two-dimensional array gives each cell its own
            row, which may end in NaN; those frames come back as NaN, with a count of -1.
        n_cells: the number of cells; by default, as many as the other arguments describe.
        start: the filopodia to begin with: angles in radians, a NaN-padded row of them for each
            cell, or the `final_state` of an earlier run, which sets the positions too. By default
            cells begin at the origin with none. Go on from a state with a new key.
        burn_in: time for the filopodia to evolve before time 0, while the cell stays in place.
        keep_state: whether to return `final_state`.
        capacity: the number of filopodia that each cell has room for at first.
        throw: if true, add room when a cell needs it, and raise `SimulationError` past the limit.
            If false, and always inside `jit` or `vmap`, the room is fixed and a failure is left
            in `Run.status`.

    Raises:
        ValueError: for an argument that is out of range or has the wrong shape.
        SimulationError: for runaway growth, or a run that is too long.
    """
    job = _request.make_job(key, params, times, n_cells, start, burn_in)
    capacity = _request.whole_number("capacity", capacity)
    traced = is_traced(job)
    if throw and not traced:
        _limits.check_length(job)
        capacity = max(capacity, int(np.sum(~np.isnan(job.start_angles), axis=1).max()))
    _limits.check_capacity(capacity)

    if traced:
        outcome = _traced.run(job, capacity, keep_state)
    else:
        outcome = _eager.run(job, capacity, keep_state, throw)
        if throw and np.any(np.asarray(outcome.status) == Status.TOO_LONG):
            raise SimulationError(_limits.TOO_LONG)
    return Run(jnp.asarray(_request.as_array("times", times), float), *outcome)
