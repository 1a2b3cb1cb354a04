"""A statistic of each cell, with derivatives whose means over the cells are unbiased."""

import functools
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from jaxprot._gradients import dials, weights
from jaxprot._gradients.directions import directions
from jaxprot._gradients.scored_run import scored_run
from jaxprot._gradients.statistic import Flattened
from jaxprot._laws import Laws
from jaxprot._params import is_traced
from jaxprot.engine import _arguments, _check_laws
from jaxprot.engine._additions import finished
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._run import Run

_USUAL_CELLS = 1000


def by_cell(
    evaluate: Flattened,
    key: jax.Array,
    setup: _arguments.Setup,
    n_cells: int | None,
    laws: Laws | None,
    capacity: int,
) -> weights.Values:
    inputs = _arguments.make_inputs(key, setup, n_cells, _USUAL_CELLS)
    laws = _check_laws.checked(laws, setup.params.extra)
    every = dials.dials_of(inputs)
    smooth = tuple(dial for dial in every if dials.is_smooth(dial) and is_traced(every[dial]))
    settings = laws, _arguments.whole_number("capacity", capacity), smooth
    run, ways, handles = _run_with_handles(
        *settings, inputs, _arguments.as_array("times", setup.times)
    )
    values = evaluate(run)
    if not is_traced(inputs):
        return values
    # Where nothing is differentiated these are unused, and `jit` drops them.
    slopes = [jnp.stack([weights.path_slopes(evaluate, run, way) for way in own]) for own in ways]
    return _with_slopes(values, handles, [weights.surprises(evaluate, run, values), *slopes])


def _placeholders(run: Run, inputs: Inputs, smooth: tuple[str, ...]) -> tuple[list, list]:
    (n_cells, n_frames), every = run.counts.shape, dials.dials_of(inputs)
    sizes = [(*every[dial].shape, 1)[1] for dial in smooth]
    still = (jnp.zeros_like(run.positions),) * 2 if smooth else ()
    rows = [len(weights.segment_ends(n_frames)), *sizes]
    return [[still] * size for size in sizes], [jnp.zeros((size, n_cells)) for size in rows]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _run_with_handles(
    laws: Laws, capacity: int, smooth: tuple[str, ...], inputs: Inputs, times: Any
) -> tuple[Run, list, list]:
    """A run that has no derivative, and what carries all there is to know of one.

    That is the directions of the `smooth` dials, which are worked out only if they are needed, and
    *handles*: zeros that stand for each segment's log likelihood ratio and for each dial's turns.
    """
    run = finished(scored_run(inputs, times, laws, (), capacity)[0], inputs)
    return run, *_placeholders(run, inputs, smooth)


@functools.partial(_run_with_handles.defjvp, symbolic_zeros=True)
def _handles_slopes(
    laws: Laws, capacity: int, smooth: tuple[str, ...], primals: Any, tangents: Any
) -> tuple[Any, Any]:
    inputs, times = _first_derivative_only(primals)
    changes = {
        dial: each for dial, each in dials.dials_of(tangents[0]).items() if _is_nonzero(each)
    }
    if _is_nonzero(tangents[1]) or not all(dials.is_scored(d) or d in smooth for d in changes):
        raise TypeError(
            "`expectation` has no derivative in times, burn_in or start, nor in the time of a "
            "change or a switch. Use finite differences for those, or jax.lax.stop_gradient."
        )
    scored = tuple(d for d in changes if dials.is_scored(d) and not dials.is_replaced(d, inputs))
    bare, scores = scored_run(inputs, times, laws, scored, capacity)
    run, n_cells, values = finished(bare, inputs), len(bare.status), dials.dials_of(inputs)
    ways, zeros = _placeholders(run, inputs, smooth)
    handles = list(map(_no_change, zeros))
    if scored:
        handles[0] = sum(
            jnp.sum(weights.by_segment(score) * dials.by_period(changes[dial], n_cells)[:, None], 0)
            for dial, score in scores.items()
        )

    def again(inputs: Inputs) -> Run:
        return scored_run(inputs, times, laws, (), capacity)[0]

    for place, dial in enumerate(smooth):
        if dial in changes and (dial == dials.FRICTION or not dials.is_replaced(dial, inputs)):
            ways[place] = directions(dial, inputs, bare, again)
            turns = changes[dial] / dials.unit_of(dial, values[dial])
            handles[1 + place] = dials.by_period(turns, n_cells)
    return (run, ways, zeros), (*jax.tree.map(_no_change, (run, ways)), handles)


@jax.custom_jvp
def _with_slopes(values: jax.Array, handles: Any, factors: Any) -> jax.Array:
    """The values, whose derivative gains each handle's times its factor."""
    return values


@functools.partial(_with_slopes.defjvp, symbolic_zeros=True)
def _slopes_of_values(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    values, handles, factors = primals
    # A derivative in something that the statistic closes over is an ordinary one. Using the handles
    # here makes a further derivative of it in the parameters fail, rather than miss them.
    zero = sum(handle.sum() for handle in _first_derivative_only(handles))
    slopes = [tangents[0] * (1 + zero)] if _is_nonzero(tangents[0]) else []
    for change, factor in zip(tangents[1], factors, strict=True):
        if _is_nonzero(change):
            factor = _first_derivative_only(factor)
            slopes.append(jnp.einsum("sc,sco->co", change, factor, precision="highest"))
    return values, sum(slopes[1:], slopes[0]) if slopes else _no_change(values)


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
        "`jaxprot.expectation` has first derivatives only, and `sensitivity` has none. For a "
        "higher one, take finite differences of the gradient over many cells."
    )
