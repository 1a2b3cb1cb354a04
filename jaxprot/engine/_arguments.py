"""Checking the arguments of `simulate` and laying them out as the engine's inputs."""

import operator
from collections.abc import Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot import _params, _pytrees
from jaxprot._fields import ADDITION_FIELDS, Value
from jaxprot._laws import ChemicalGradient, check_gradient
from jaxprot._params import Additions, Params, from_values, is_traced, library_for, values_of
from jaxprot._resources import check_memory
from jaxprot.engine import _additions, _changes
from jaxprot.engine._inputs import Inputs, Periods
from jaxprot.engine._run import State


class Setup(NamedTuple):
    """The arguments that `simulate`, `sweep` and the gradients share, as the user gave them."""

    params: Params
    times: Any
    start: Any = None
    burn_in: Any = 0.0
    gradient: ChemicalGradient | None = None
    additions: Additions | None = None
    changes: Any = None

    def checked(self) -> "Setup":
        """With the changes in a list, and with additions if the changes name any."""
        if not isinstance(self.params, Params):
            raise TypeError(f"params must be a jaxprot.Params, not {type(self.params).__name__}.")
        _params.check(self.params)
        changes, additions = _changes.checked(self.changes, self.params), self.additions
        if additions is None and any(values.keys() & ADDITION_FIELDS for _, values in changes):
            additions = Additions()
        if additions is not None:
            if not isinstance(additions, Additions):
                raise TypeError(f"additions must be a jaxprot.Additions, not {additions!r}.")
            _params.check(additions)
        return self._replace(additions=additions, changes=changes)

    @property
    def values(self) -> dict[str, Value]:
        """Of the parameters and any additions, before any change."""
        return values_of(self.params) | (values_of(self.additions) if self.additions else {})

    @property
    def switched_on(self) -> set[str]:
        every = [self.values, *(values for _, values in self.changes)]
        return _additions.switched_on(item for values in every for item in values.items())

    def with_values(self, values: dict[str, Value]) -> "Setup":
        """With some of `values` replaced, which are checked."""
        for name in values:
            if name not in (names := [*values_of(self.params), *ADDITION_FIELDS]):
                raise ValueError(
                    f"{name!r} is not a field of Params or Additions, nor in params.extra. Choose "
                    f"from {', '.join(names)}."
                )
        added = {name: value for name, value in values.items() if name in ADDITION_FIELDS}
        return self._replace(
            params=self.params.replace(**{n: v for n, v in values.items() if n not in added}),
            additions=(self.additions or Additions()).replace(**added) if added else self.additions,
        )


def make_inputs(
    key: jax.Array,
    setup: Setup,
    n_cells: int | None,
    usual_cells: int = 1,
    numbers: np.ndarray | None = None,
    also_on: Collection[str] = (),
) -> Inputs:
    """Inputs of NumPy arrays, but for the parts that `jit` or `vmap` is tracing.

    Args:
        usual_cells: the number of cells if nothing else gives one.
        numbers: each cell's index among the key's cells, if they are not the first ones.
        also_on: additions to compile even if they are off in these cells.
    """
    setup, seed = setup.checked(), _seed(key)
    gaps = _gaps(as_array("times", setup.times))
    angles, positions = _start(setup.start)
    burn_in = as_array("burn_in", setup.burn_in)
    if burn_in.ndim > 1:
        raise ValueError("burn_in must be a number, or an array with one value for each cell.")
    if not is_traced(burn_in):
        _params.check_range("burn_in", burn_in)

    by_cell = setup.values
    by_cell |= {"burn_in": burn_in, "times": gaps, "start": angles, "start.positions": positions}
    for number, (_, values) in enumerate(setup.changes, 1):
        by_cell |= {f"{name} in change {number}": value for name, value in values.items()}
    lengths = {name: len(value) for name, value in by_cell.items() if getattr(value, "ndim", 0)}
    if (cue := None if setup.gradient is None else _periods(setup.gradient)) is not None:
        lengths |= {"the gradient's angle": len(cue.angles)}
        lengths |= {"the gradient's kappa": len(cue.kappas)}
    n_cells = _count_cells(n_cells, lengths, usual_cells)

    if not is_traced(seed, by_cell):
        check_memory(n_cells * (16 + 20 * gaps.shape[1]))

    def for_each_cell(name: str, value: Value) -> Any:
        value = _working(name, value, may_round=name in ADDITION_FIELDS)
        if is_traced(value) or value.ndim:
            return library_for(value).broadcast_to(value, (n_cells,))
        # As `broadcast_to`, in a fraction of its time.
        return np.ndarray((n_cells,), value.dtype, value.tobytes(), strides=(0,))

    periods = [{name: for_each_cell(name, value) for name, value in setup.values.items()}]
    for _, values in setup.changes:
        periods.append(periods[-1] | {n: for_each_cell(n, value) for n, value in values.items()})
    xp = library_for(seed)
    numbers = xp.arange(n_cells, dtype="uint32") if numbers is None else numbers
    inputs = Inputs(
        params=_params_in(periods[0]),
        streams=xp.stack([xp.full(n_cells, seed[0]), seed[1] + numbers], 1),
        burn_in=for_each_cell("burn_in", burn_in),
        gaps=_working("times", gaps),
        n_frames=_row_lengths(gaps),
        start_angles=_working("start", angles, may_round=True),
        n_start_angles=_row_lengths(angles),
        start_positions=_working("start", positions, may_round=True),
        periods=cue,
    )
    return _completed(inputs, setup, periods, also_on)


def _completed(
    inputs: Inputs, setup: Setup, periods: list[dict[str, Any]], also_on: Collection[str]
) -> Inputs:
    """With any additions and changes, from each period's values for each cell."""
    if setup.additions is None:
        found: Any = [(_params_in(values), None) for values in periods if setup.changes]
    else:
        both = [(_params_in(values), _additions_in(values)) for values in periods]
        on = {*setup.switched_on, *also_on}
        inputs, found = _additions.with_additions(inputs, both, on, setup.start)
    if not setup.changes:
        return inputs
    names = {name for _, values in setup.changes for name in values}
    durations = _durations([time for time, _ in setup.changes])
    return inputs._replace(changes=_changes.tables(found, names, durations))


def _params_in(values: dict[str, Any]) -> Params:
    return from_values({n: value for n, value in values.items() if n not in ADDITION_FIELDS})


def _additions_in(values: dict[str, Any]) -> Additions:
    return _pytrees.unchecked(Additions, {name: values[name] for name in ADDITION_FIELDS})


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


def _row_lengths(padded: Any) -> Any:
    return (~library_for(padded).isnan(padded)).sum(axis=1, dtype="int32")


def _working(name: str, value: Any, may_round: bool = False) -> Any:
    """In the working precision; an error if that makes it 0 or infinite, unless it `may_round`."""
    if is_traced(value):
        return value.astype(float)
    value, dtype = np.asarray(value), jax.dtypes.canonicalize_dtype(float)
    if not value.size or (value.size == 1 and 1e-30 < abs(value.item() or 1) < 1e30):
        return value.astype(dtype)
    with np.errstate(over="ignore"):
        cast = value.astype(dtype)
    lost = (np.isinf(cast) & ~np.isinf(value)) | ((abs(cast) < 1e-30) & (value != 0))
    if not may_round and name != "carrying_capacity" and cast.itemsize == 4 and lost.any():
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
    xp, shared = library_for(times), times.ndim == 1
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
    xp = library_for(angles)
    angles = xp.atleast_2d(angles)
    angles = xp.take_along_axis(angles, xp.argsort(xp.isnan(angles), axis=1, stable=True), axis=1)
    return angles, library_for(positions).atleast_2d(positions)


def _periods(gradient: ChemicalGradient) -> Periods:
    if not isinstance(gradient, ChemicalGradient):
        raise TypeError(f"chemical_gradient must be a jaxprot.ChemicalGradient, not {gradient!r}.")
    check_gradient(gradient)
    angles, kappas, switches = (as_array("chemical_gradient", v) for v in jax.tree.leaves(gradient))
    durations = _durations(switches)
    zeros = np.zeros(durations.shape[1], durations.dtype)
    rows = (library_for(each).atleast_2d(each + zeros) for each in (angles, kappas))
    return Periods._make([*(row.astype(durations.dtype) for row in rows), durations])


def _durations(switch_times: Any) -> Any:
    """One row: the time to the first switch, the times between them, and infinity."""
    xp = library_for(switch_times)
    durations = xp.append(xp.diff(xp.ravel(xp.asarray(switch_times)), prepend=0.0), np.inf)
    return durations[None].astype(jnp.result_type(float))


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
