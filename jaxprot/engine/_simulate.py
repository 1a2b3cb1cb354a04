"""The public entry to the engine."""

from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Additions, Params, is_traced
from jaxprot._thread_settings import device_memory
from jaxprot.engine import _additions, _arguments, _check_laws, _inside_jit, _limits, _outside_jit
from jaxprot.engine._assemble import assemble
from jaxprot.engine._changes import Given
from jaxprot.engine._frames import Angles, FinalAngles, FinalMemory, Frames
from jaxprot.engine._history import Events
from jaxprot.engine._inputs import Inputs, Outcome
from jaxprot.engine._recorder import Recorder
from jaxprot.engine._run import Run, State, Status

# A round width spares most continued runs a new compilation.
_NARROWEST_STATE = 256


def simulate(
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int | None = None,
    *,
    start: State | ArrayLike | None = None,
    burn_in: ArrayLike = 0.0,
    laws: Laws | None = None,
    chemical_gradient: ChemicalGradient | None = None,
    additions: Additions | None = None,
    changes: Given | None = None,
    keep_state: bool = False,
    keep_angles: bool = False,
    keep_history: bool | int = False,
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
        laws: functions to replace the model's own.
        chemical_gradient: a cue that the cells feel.
        additions: differences between cells, a lasting front and more; the paper has none.
        changes: new values from given times on, as for a drug: `{30: {"friction": 180}}`. Under
            `jit`, times that vary go in a list of (time, values) pairs, in order.
        keep_state: whether to return `final_state`.
        keep_angles: whether to return `angles`, the filopodia at each frame.
        keep_history: whether to return `history`, every event. Inside `jit` or `vmap`, give the
            number of events to leave room for in each cell.
        capacity: the number of filopodia that each cell has room for at first.
        throw: if true, add room when a cell needs it, and raise `SimulationError` past the limit.
            If false, and always inside `jit` or `vmap`, the room is fixed and a failure is left
            in `Run.status`.

    Raises:
        ValueError: for an argument that is out of range or has the wrong shape.
        SimulationError: for runaway growth, a run that is too long, numbers that overflow, or a law
            that breaks its bound.
    """
    setup = _arguments.Setup(params, times, start, burn_in, chemical_gradient, additions, changes)
    inputs = _arguments.make_inputs(key, setup, n_cells)
    laws = _check_laws.checked(laws, params.extra)
    capacity = _arguments.whole_number("capacity", capacity)

    def recorders(final_width: int, width: int, n_events: int) -> tuple[Recorder, ...]:
        wanted = (
            keep_state and FinalAngles(final_width),
            keep_state and inputs.memory is not None and FinalMemory(),
            keep_angles and width > 0 and Angles(width),
            keep_history and n_events > 0 and Events(n_events),
        )
        return (Frames(), *(each for each in wanted if each))

    measured = isinstance(keep_history, bool | np.bool_)
    n_events = 0 if measured else _arguments.whole_number("keep_history", keep_history)
    if is_traced(inputs.for_the_loop()):
        if keep_history and measured:
            raise ValueError(
                "Inside jit or vmap, give keep_history the number of events to leave room for in "
                "each cell, such as 4096."
            )
        kept = recorders(capacity, capacity, n_events)
        outcome = execute(inputs, laws, kept, capacity, throw)
    else:
        # A first run finds how much room the records need; a second follows the same paths.
        kept = recorders(_NARROWEST_STATE, 0, n_events)
        outcome = execute(inputs, laws, kept, capacity, throw)
        final_width, width, most_events = _room_needed(inputs, outcome, keep_state or keep_angles)
        needed = recorders(max(_NARROWEST_STATE, final_width), width, n_events or most_events)
        if throw and 0 < n_events < outcome.n_events.max():
            raise ValueError(
                f"A cell has {outcome.n_events.max()} events, but keep_history leaves room for "
                f"{n_events}. Raise it, or pass keep_history=True."
            )
        if needed != kept:
            kept, outcome = needed, execute(inputs, laws, needed, capacity, throw)
    run = assemble(inputs, kept, outcome, _arguments.as_array("times", times))
    run = _additions.finished(run, inputs)
    if throw and not is_traced(run):
        _limits.check_finite(run.status)
    return run


def execute(
    inputs: Inputs, laws: Laws, recorders: tuple[Recorder, ...], capacity: int, throw: bool
) -> Outcome:
    """Run the cells inside or outside `jit`, as their inputs require."""
    inputs = inputs.for_the_loop()
    if throw and not is_traced(inputs):
        _limits.check_length(inputs, laws)
        capacity = max(capacity, int(inputs.n_start_angles.max()))
    _limits.check_capacity(capacity)
    if is_traced(inputs):
        return _inside_jit.run(inputs, laws, recorders, capacity, device_memory())
    return _outside_jit.run(inputs, laws, recorders, capacity, throw)


def _room_needed(inputs: Inputs, outcome: Outcome, for_angles: bool) -> list[int]:
    """Round numbers of slots for the last frame and for any frame, and of events."""
    counts: Any = outcome.records[0][2]
    ok, last, most = outcome.status == Status.OK, 0, 0
    if for_angles:
        filmed = ok[:, None] & (np.arange(counts.shape[1]) < inputs.n_frames[:, None])
        last = counts[np.arange(len(ok)), inputs.n_frames - 1].max(where=ok, initial=0)
        most = counts.max(where=filmed, initial=0)
    sizes = (last, most, outcome.n_events.max(where=ok, initial=0))
    return [1 << (max(1, int(size)) - 1).bit_length() for size in sizes]
