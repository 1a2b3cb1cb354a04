"""The mean of a statistic over cells, as a function that JAX can differentiate."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from numpy.typing import ArrayLike

from jaxprot._fields import FIELDS
from jaxprot._gradients import weights
from jaxprot._gradients.scored_run import scored_run
from jaxprot._gradients.statistic import Flattened
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Params, is_traced
from jaxprot.engine import _arguments, _check_laws
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._run import Run, State


def expectation(
    statistic: Callable[[Run], Any],
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int | None = None,
    *,
    start: State | ArrayLike | None = None,
    burn_in: ArrayLike = 0.0,
    laws: Laws | None = None,
    chemical_gradient: ChemicalGradient | None = None,
    capacity: int = 1024,
) -> Any:
    """The mean of a statistic over simulated cells. Its derivatives in `params` are unbiased.

    The cells are those of `simulate` with the same arguments. Higher derivatives, and those in any
    argument but `params`, raise an error. Inside `jit` or `vmap`, where nothing can be raised for a
    value, the result is NaN if a cell fails or a derivative cannot be estimated.

    Args:
        statistic: a JAX function of one cell's `Run`, giving a number, an array or a pytree.
        key: a JAX random key.
        params: the parameters.
        times: the frame times.
        n_cells: the number of cells; by default as many as the other arguments describe, or 1,000.
        start: as in `simulate`, like `burn_in`, `laws`, `chemical_gradient` and `capacity`.
    """
    evaluate = Flattened(statistic)
    inputs = _arguments.make_inputs(
        key, params, times, n_cells, start, burn_in, chemical_gradient, 1000
    )
    settings = (_check_laws.checked(laws), _arguments.whole_number("capacity", capacity))
    run, handles = _run_with_handles(*settings, inputs, _arguments.as_array("times", times))
    values = evaluate(run)
    if not is_traced(inputs):
        return evaluate.restore(values.mean(axis=0))
    # Where nothing is differentiated these are unused, and `jit` drops them.
    surprises = weights.surprises(evaluate, run, values)
    stretch = weights.stretch_slopes(evaluate, run, inputs.start_positions)
    return evaluate.restore(_mean(values, handles, (surprises, stretch[None])))


def _zero_handles(run: Run) -> tuple[jax.Array, jax.Array]:
    n_cells, n_frames = run.counts.shape
    return jnp.zeros((len(weights.segment_ends(n_frames)), n_cells)), jnp.zeros((1, n_cells))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _run_with_handles(laws: Laws, capacity: int, inputs: Inputs, times: Any) -> tuple[Run, Any]:
    """A run that has no derivative, and zeros that carry all there is to know of one.

    They stand for each segment's log likelihood ratio, and for the log of each path's scale.
    """
    run, _ = scored_run(inputs, times, laws, (), capacity)
    return run, _zero_handles(run)


@functools.partial(_run_with_handles.defjvp, symbolic_zeros=True)
def _handles_slopes(laws: Laws, capacity: int, primals: Any, tangents: Any) -> tuple[Any, Any]:
    inputs, times = _first_derivative_only(primals)
    changes = {f: getattr(tangents[0].params, f) for f in FIELDS}
    changes = {f: change for f, change in changes.items() if _is_nonzero(change)}
    if any(map(_is_nonzero, jax.tree.leaves((tangents[0]._replace(params=None), tangents[1])))):
        raise TypeError(
            "`expectation` has derivatives in params only, not in times, burn_in, start or "
            "chemical_gradient. Use finite differences for those, or jax.lax.stop_gradient."
        )
    run, scores = scored_run(inputs, times, laws, tuple(changes), capacity)
    likelihood, scale = zeros = _zero_handles(run)
    for field, change in changes.items():
        likelihood += weights.by_segment(scores[field]) * change[None]
    if "friction" in changes:
        scale = -(changes["friction"] / inputs.params.friction)[None]
    else:
        scale = _no_change(scale)
    return (run, zeros), (jax.tree.map(_no_change, run), (likelihood, scale))


@jax.custom_jvp
def _mean(values: jax.Array, handles: Any, factors: Any) -> jax.Array:
    """The mean over cells, whose derivative gains each handle's times its factor."""
    return values.mean(axis=0)


@functools.partial(_mean.defjvp, symbolic_zeros=True)
def _slope_of_mean(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    values, handles, factors = primals
    # A derivative in something that the statistic closes over is an ordinary one. Using the handles
    # here makes a further derivative of it in the parameters fail, rather than miss them.
    zero = sum(handle.sum() for handle in _first_derivative_only(handles))
    slopes = [tangents[0].mean(axis=0) * (1 + zero)] if _is_nonzero(tangents[0]) else []
    for change, factor in zip(tangents[1], factors, strict=True):
        if _is_nonzero(change):
            factor = _first_derivative_only(factor) / len(values)
            slopes.append(jnp.einsum("sc,sco->o", change, factor, precision="highest"))
    mean = values.mean(axis=0)
    return mean, sum(slopes[1:], slopes[0]) if slopes else _no_change(mean)


def _is_nonzero(tangent: Any) -> bool:
    return not isinstance(tangent, SymbolicZero) and tangent.dtype != jax.dtypes.float0


def _no_change(value: jax.Array) -> Any:
    return jax.custom_derivatives.zero_from_primal(value, symbolic_zeros=True)


@jax.custom_jvp
def _first_derivative_only(tree: Any) -> Any:
    return tree


@_first_derivative_only.defjvp
def _refuse(primals: Any, tangents: Any) -> NoReturn:
    raise TypeError(
        "`expectation` has first derivatives only. For a higher one, take finite differences of "
        "its gradient over many cells."
    )
