"""Simulating with scores, and the edges of the parameter space where they fail."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot import _params
from jaxprot._gradients import dials
from jaxprot._gradients.score import Scores
from jaxprot._laws import Laws
from jaxprot._params import Params, is_traced
from jaxprot.engine import _check_laws
from jaxprot.engine._arguments import Setup, make_inputs
from jaxprot.engine._assemble import assemble
from jaxprot.engine._frames import Frames
from jaxprot.engine._inputs import Inputs, valid_cells
from jaxprot.engine._run import Run
from jaxprot.engine._simulate import execute

# At these values one kind of event never happens, so no path shows what it would do.
_EDGES = {
    ("params", "creation_rate"): (0,),
    ("params", "death_rate"): (0,),
    ("params", "reproduction_rate"): (0,),
    ("params", "mu"): (0, 1),
    ("habits", "polarity"): (1,),
    ("habits", "steering"): (1,),
    ("periods", "kappas"): (0,),
}


def scored_run(
    inputs: Inputs,
    times: Any,
    laws: Laws,
    scored: tuple[str, ...],
    capacity: int,
    throw: bool = True,
) -> tuple[Run, dict[str, Any]]:
    """The run without its looks, and each dial's score so far; NaN where it has none.

    A score is (cells, frames), and then has any periods.
    """
    if not is_traced(inputs):
        inputs = _checked(inputs)
    values = dials.dials_of(inputs)
    edges = {dial: _at_edge(inputs, laws, dial, values[dial]) for dial in scored}
    shapes = tuple((dial, values[dial].shape[1:]) for dial in scored)
    recorders = (Frames(), Scores(shapes)) if scored else (Frames(),)
    outcome = execute(inputs, laws, recorders, capacity, throw)
    run = assemble(inputs, recorders, outcome, times)
    xp, scores = jnp if is_traced(outcome) else np, {}
    last = xp.minimum(xp.arange(inputs.gaps.shape[1])[None], inputs.n_frames[:, None] - 1)
    for dial in scored:
        score = outcome.records[1][dial][xp.arange(len(outcome.status))[:, None], last]
        if throw and xp is np and not np.isfinite(score[:, -1]).all():
            raise ValueError(
                f"The derivative in {dials.parts(dial)[1]} cannot be estimated here: one of your "
                "laws has no finite derivative, or gives a rate of 0 that this parameter would "
                "change."
            )
        scores[dial] = xp.where(edges[dial][:, None], np.nan, score)
    if xp is np and "params.carrying_capacity" in scored:
        _warn_of_kink(inputs, run)
    return run, scores


def simulate_with_scores(
    key: jax.Array, params: Params, times: Any, burn_in: Any, fields: tuple[str, ...], capacity: int
) -> tuple[Run, dict[str, Any]]:
    """`scored_run` from the arguments of `simulate`, leaving any failure in the run's status."""
    inputs = make_inputs(key, Setup(params, times, burn_in=burn_in), None)
    scored = tuple(f"params.{field}" for field in fields)
    run, scores = scored_run(inputs, times, Laws(), scored, capacity, throw=False)
    return run, dict(zip(fields, scores.values(), strict=True))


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
        raise ValueError(
            "times, burn_in, start, chemical_gradient, additions or changes is out of range."
        )
    return jax.tree.map(np.asarray, inputs)


def _is_numpy(array: Any) -> bool:
    return isinstance(array, np.ndarray)


def _at_edge(inputs: Inputs, laws: Laws, dial: str, value: Any) -> Any:
    (group, name), sampler = dials.parts(dial), None if laws.mutation_log_density else laws.mutation
    used = _check_laws.fields_used("mutation", sampler, inputs.params.extra) if sampler else ()
    if group == "params" and name in used:
        raise ValueError(
            f"Your mutation law uses {name}, so a derivative in it needs the law's density: give "
            "Laws a mutation_log_density."
        )
    at_edge = value != value
    for edge in _EDGES.get((group, name), ()):
        at_edge = at_edge | (value == edge)
    if not is_traced(at_edge) and np.any(at_edge):
        name = "the gradient's kappa" if group == "periods" else name
        raise ValueError(
            f"The derivative in {name} cannot be estimated at {name} = {value[at_edge][0]:g}, "
            "where one kind of event never happens. Move it inside its range, or differentiate "
            "only the other fields."
        )
    return at_edge
