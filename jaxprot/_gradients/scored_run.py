"""Simulating with scores, and the edges of the parameter space where they fail."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot import _params
from jaxprot._gradients.score import Scores
from jaxprot._laws import Laws
from jaxprot._params import Params, is_traced
from jaxprot.engine import _check_laws
from jaxprot.engine._arguments import make_inputs
from jaxprot.engine._assemble import assemble
from jaxprot.engine._frames import Frames
from jaxprot.engine._inputs import Inputs, valid_cells
from jaxprot.engine._run import Run
from jaxprot.engine._simulate import execute

# At these values one kind of event never happens, so no path shows what it would do.
_EDGES = {"creation_rate": (0,), "death_rate": (0,), "reproduction_rate": (0,), "mu": (0, 1)}


def scored_run(
    inputs: Inputs,
    times: Any,
    laws: Laws,
    fields: tuple[str, ...],
    capacity: int,
    throw: bool = True,
) -> tuple[Run, dict[str, Any]]:
    """The run, and for each field the score (cells, frames) so far; NaN where it has none."""
    if not is_traced(inputs):
        inputs = _checked(inputs)
    edges = {field: _at_edge(inputs, laws, field) for field in fields}
    recorders = (Frames(), Scores(fields)) if fields else (Frames(),)
    outcome = execute(inputs, laws, recorders, capacity, throw)
    run = assemble(inputs, recorders, outcome, times)
    if not fields:
        return run, {}
    xp = jnp if is_traced(outcome) else np
    last = xp.minimum(xp.arange(inputs.gaps.shape[1])[None], inputs.n_frames[:, None] - 1)
    scores = {f: xp.take_along_axis(table, last, axis=1) for f, table in outcome.records[1].items()}
    for field in fields:
        if throw and xp is np and not np.isfinite(scores[field][:, -1]).all():
            raise ValueError(
                f"The derivative in {field} cannot be estimated here: one of your laws has no "
                "finite derivative, or gives a rate of 0 that this parameter would change."
            )
    if xp is np and "carrying_capacity" in fields:
        _warn_of_kink(inputs, run)
    return run, {field: xp.where(edges[field][:, None], np.nan, scores[field]) for field in fields}


def simulate_with_scores(
    key: jax.Array, params: Params, times: Any, burn_in: Any, fields: tuple[str, ...], capacity: int
) -> tuple[Run, dict[str, Any]]:
    """`scored_run` from the arguments of `simulate`, leaving any failure in the run's status."""
    inputs = make_inputs(key, params, times, None, None, burn_in, None)
    return scored_run(inputs, times, Laws(), fields, capacity, throw=False)


def _warn_of_kink(inputs: Inputs, run: Run) -> None:
    if np.any(np.asarray(run.counts) == inputs.params.carrying_capacity[:, None]):
        warnings.warn(
            "Cells reach carrying_capacity, which is a whole number. Means have a kink there, and "
            "the derivative given is the one from below. Add a fraction to it to avoid that.",
            stacklevel=4,
        )


def _checked(inputs: Inputs) -> Inputs:
    """Values that `grad` hid from the usual checks."""
    if isinstance(inputs.streams, np.ndarray) and all(map(_is_numpy, jax.tree.leaves(inputs))):
        return inputs
    _params.check(inputs.params)
    if not np.all(valid_cells(inputs)):
        raise ValueError("times, burn_in, start or chemical_gradient is out of range.")
    return jax.tree.map(np.asarray, inputs)


def _is_numpy(array: Any) -> bool:
    return isinstance(array, np.ndarray)


def _at_edge(inputs: Inputs, laws: Laws, field: str) -> Any:
    sampler = None if laws.mutation_log_density else laws.mutation
    if sampler and field in _check_laws.fields_used("mutation", sampler):
        raise ValueError(
            f"Your mutation law uses {field}, so a derivative in it needs the law's density: give "
            "Laws a mutation_log_density."
        )
    value = getattr(inputs.params, field)
    at_edge = value != value
    for edge in _EDGES.get(field, ()):
        at_edge = at_edge | (value == edge)
    if not is_traced(at_edge) and np.any(at_edge):
        raise ValueError(
            f"The derivative in {field} cannot be estimated at {field} = {value[at_edge][0]:g}, "
            "where one kind of event never happens. Move it inside its range, or differentiate "
            "only the other fields."
        )
    return at_edge
