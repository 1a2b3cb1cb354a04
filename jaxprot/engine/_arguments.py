"""Checking the arguments of `simulate` and laying them out as the engine's inputs."""

import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot import _params
from jaxprot._fields import FIELDS
from jaxprot._laws import ChemicalGradient, check_gradient
from jaxprot._params import Additions, Params, is_traced
from jaxprot._resources import check_memory
from jaxprot.engine._inputs import Inputs, Periods
from jaxprot.engine._run import State


def make_inputs(
    key: jax.Array,
    params: Params,
    times: Any,
    n_cells: int | None,
    start: Any,
    burn_in: Any,
    gradient: ChemicalGradient | None,
    usual_cells: int = 1,
    additions: Additions | None = None,
) -> Inputs:
    """Inputs of NumPy arrays, but for the parts that `jit` or `vmap` is tracing."""
    if not isinstance(params, Params):
        raise TypeError(f"params must be a jaxprot.Params, not {type(params).__name__}.")
    _params.check(params)
    seed = _seed(key)
    gaps = _gaps(as_array("times", times))
    angles, positions = _start(start)
    burn_in = as_array("burn_in", burn_in)
    if burn_in.ndim > 1:
        raise ValueError("burn_in must be a number, or an array with one value for each cell.")
    if not is_traced(burn_in):
        _params.check_range("burn_in", burn_in)

    by_cell = {name: getattr(params, name) for name in FIELDS}
    by_cell |= {"burn_in": burn_in, "times": gaps, "start": angles, "start.positions": positions}
    if additions is not None:
        if not isinstance(additions, Additions):
            raise TypeError(f"additions must be a jaxprot.Additions, not {additions!r}.")
        _params.check(additions)
        by_cell |= vars(additions)
    lengths = {name: len(value) for name, value in by_cell.items() if getattr(value, "ndim", 0)}
    if (periods := None if gradient is None else _periods(gradient)) is not None:
        lengths |= {"the gradient's angle": len(periods.angles)}
        lengths |= {"the gradient's kappa": len(periods.kappas)}
    n_cells = _count_cells(n_cells, lengths, usual_cells)

    if not is_traced(seed, by_cell):
        check_memory(n_cells * (16 + 20 * gaps.shape[1]))

    def for_each_cell(name: str) -> Any:
        value = _working(name, by_cell[name])
        if is_traced(value) or value.ndim:
            return _library(value).broadcast_to(value, (n_cells,))
        # As `broadcast_to`, in a fraction of its time.
        return np.ndarray((n_cells,), value.dtype, value.tobytes(), strides=(0,))

    xp = _library(seed)
    streams = xp.stack([xp.full(n_cells, seed[0]), seed[1] + xp.arange(n_cells, dtype="uint32")], 1)
    return Inputs(
        params=jax.tree.unflatten(jax.tree.structure(params), map(for_each_cell, FIELDS)),
        streams=streams,
        burn_in=for_each_cell("burn_in"),
        gaps=_working("times", gaps),
        n_frames=_row_lengths(gaps),
        start_angles=_working("start", angles),
        n_start_angles=_row_lengths(angles),
        start_positions=_working("start", positions),
        periods=periods,
    )


def whole_number(name: str, value: Any) -> int:
    """`value` as a positive int, which is known when compiling."""
    try:
        number = operator.index(value)
    except TypeError:
        hint = " Under jit, mark it as static." if is_traced(value) else ""
        raise ValueError(f"{name} must be a whole number, not {value!r}.{hint}") from None
    if number < 1:
        raise ValueError(f"{name} must be at least 1, not {number}.")
    return number


def as_array(name: str, value: Any) -> Any:
    """A float64 NumPy array where the values are known, else a JAX array."""
    if is_traced(value):
        return jnp.asarray(value, float)
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be an array of numbers; pad rows of uneven length with NaN."
        ) from None


def _library(value: Any) -> Any:
    return jnp if is_traced(value) else np


def _row_lengths(padded: Any) -> Any:
    return (~_library(padded).isnan(padded)).sum(axis=1, dtype="int32")


def _working(name: str, value: Any) -> Any:
    """In the working precision."""
    if is_traced(value):
        return value.astype(float)
    value, dtype = np.asarray(value), jax.dtypes.canonicalize_dtype(float)
    if not value.size or (value.size == 1 and 1e-30 < abs(value.item() or 1) < 1e30):
        return value.astype(dtype)
    with np.errstate(over="ignore"):
        cast = value.astype(dtype)
    lost = (np.isinf(cast) & ~np.isinf(value)) | ((abs(cast) < 1e-30) & (value != 0))
    if name not in ("carrying_capacity", "start") and cast.itemsize == 4 and lost.any():
        raise ValueError(
            f"{name} holds {value[lost].flat[0]:g}, which is beyond float32. Use other units, or "
            "enable float64."
        )
    return cast


@jax.jit
def _two_words(key: jax.Array) -> jax.Array:
    return jax.random.bits(key, (2,), jnp.uint32)


def _seed(key: jax.Array) -> Any:
    try:
        seed = _two_words(key)
    except (TypeError, ValueError):
        raise TypeError(
            "key must be one JAX random key, such as jax.random.key(0); for several, use jax.vmap."
        ) from None
    return seed if is_traced(seed) else np.asarray(seed)


def _gaps(times: Any) -> Any:
    """The time before each frame, in rows; differences are taken before rounding to float32."""
    if times.ndim not in (1, 2) or times.size == 0:
        raise ValueError(
            f"times has shape {times.shape}; give one or more frame times, such as "
            "np.linspace(0, 100, 201), or a row of them for each cell."
        )
    xp, shared = _library(times), times.ndim == 1
    rows = xp.atleast_2d(times)
    padding = xp.isnan(rows) & (not shared)
    if is_traced(times):
        gaps = jnp.diff(rows, axis=1, prepend=0.0)
        # A negative gap marks the cell invalid, where a NaN would pass for the end of its frames.
        return jnp.where(jnp.isnan(gaps) & ~padding, -1.0, gaps)
    if np.any(~np.isfinite(rows) & ~padding) or padding[:, 0].any():
        raise ValueError("times must be finite; NaN may only pad the end of a cell's own row.")
    if np.any(rows < 0):
        raise ValueError("times must not be negative: cells start at time 0.")
    gaps = np.diff(rows, axis=1, prepend=0.0)
    wrong = ~(gaps[:, 1:] > 0) & ~padding[:, 1:]
    if wrong.any():
        row, frame = np.argwhere(wrong)[0]
        raise ValueError(
            f"times must increase, but {rows[row, frame + 1]:g} follows {rows[row, frame]:g}."
        )
    return gaps


def _start(start: Any) -> tuple[Any, Any]:
    """Rows of angles with the live ones first, and rows of positions."""
    positions: Any = (0.0, 0.0)
    if start is None:
        return np.zeros((1, 0)), np.zeros((1, 2))
    if isinstance(start, State):
        start, positions = start.angles, start.positions
    angles = as_array("start", start)
    positions = as_array("start.positions", positions)
    if angles.ndim not in (1, 2) or positions.ndim not in (1, 2) or positions.shape[-1] != 2:
        raise ValueError(
            "start must be a list of angles in radians, a row of them for each cell (padded with "
            "NaN), or the `final_state` of a run."
        )
    if not is_traced(angles, positions) and (
        np.isinf(angles).any() or not np.isfinite(positions).all()
    ):
        raise ValueError(
            "start holds an infinite angle or a position that is not finite; leave out cells "
            "whose status was not OK."
        )
    xp = _library(angles)
    angles = xp.atleast_2d(angles)
    angles = xp.take_along_axis(angles, xp.argsort(xp.isnan(angles), axis=1, stable=True), axis=1)
    return angles, _library(positions).atleast_2d(positions)


def _periods(gradient: ChemicalGradient) -> Periods:
    if not isinstance(gradient, ChemicalGradient):
        raise TypeError(f"chemical_gradient must be a jaxprot.ChemicalGradient, not {gradient!r}.")
    check_gradient(gradient)
    xp = _library(gradient)
    angles, kappas, switches = (as_array("chemical_gradient", v) for v in jax.tree.leaves(gradient))
    durations = xp.append(xp.diff(xp.ravel(switches), prepend=0.0), np.inf)
    rows = (
        xp.atleast_2d(value + xp.zeros(durations.size)) for value in (angles, kappas, durations)
    )
    return Periods(*(row.astype(jnp.result_type(float)) for row in rows))


def _count_cells(n_cells: int | None, lengths: dict[str, int], usual: int) -> int:
    described = max(set(lengths.values()) - {1}, default=usual)
    wanted = described if n_cells is None else whole_number("n_cells", n_cells)
    for name, length in lengths.items():
        if length not in (1, wanted):
            raise ValueError(
                f"{name} has values for {length} cells, but there are {wanted}; give one for each "
                "cell, or one for all."
            )
    return wanted
