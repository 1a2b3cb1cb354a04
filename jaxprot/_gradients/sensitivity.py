"""A mean and its derivatives, with their standard errors."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
from numpy.typing import ArrayLike

from jaxprot._fields import FIELDS
from jaxprot._gradients.by_cell import by_cell
from jaxprot._gradients.statistic import Flattened
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Additions, Params
from jaxprot.engine._arguments import Setup, make_inputs
from jaxprot.engine._changes import Given
from jaxprot.engine._run import Run, State


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Sensitivity:
    """What `sensitivity` found: a pytree, whose values have the statistic's own form.

    Attributes:
        mean: the mean over cells.
        mean_error: its standard error.
        slopes: its derivative in each field, by name.
        slope_errors: their standard errors.
    """

    mean: Any
    mean_error: Any
    slopes: dict[str, Any]
    slope_errors: dict[str, Any]


def sensitivity(
    statistic: Callable[[Run], Any],
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int | None = None,
    *,
    fields: str | Iterable[str] = FIELDS,
    start: State | ArrayLike | None = None,
    burn_in: ArrayLike = 0.0,
    laws: Laws | None = None,
    chemical_gradient: ChemicalGradient | None = None,
    additions: Additions | None = None,
    changes: Given | None = None,
    capacity: int = 1024,
) -> Sensitivity:
    """The value and the derivatives that `expectation` gives, each with its standard error.

    `fields` names what to differentiate in: fields of `Params` or `Additions`, or names in
    `params.extra`. By default it is all of `params`; with none, only the mean is found. For a field
    with a value for each cell, the slope is that of adding the same to them all.
    """
    evaluate = Flattened(statistic)
    setup = Setup(params, times, start, burn_in, chemical_gradient, additions, changes).checked()
    names = [fields] if isinstance(fields, str) else list(fields)
    names += params.extra if fields is FIELDS else ()
    now = vars(Additions()) | setup.values
    # This checks the names, and the values while they are still known.
    make_inputs(key, setup.with_values({name: now.get(name) for name in names}), n_cells)

    def rows(nudges: dict[str, jax.Array]) -> tuple[jax.Array, jax.Array]:
        nudged = setup.with_values({name: now[name] + nudge for name, nudge in nudges.items()})
        return (by_cell(evaluate, key, nudged, n_cells, laws, capacity),) * 2

    zeros = dict.fromkeys(names, jnp.zeros(()))
    slopes, values = jax.jacfwd(rows, has_aux=True)(zeros) if names else (zeros, rows({})[0])

    def mean(rows: jax.Array) -> Any:
        return evaluate.restore(rows.mean(axis=0))

    def error(rows: jax.Array) -> Any:
        return evaluate.restore(rows.std(axis=0, ddof=1) / math.sqrt(len(rows)))

    by_field = ({name: reduce(slopes[name]) for name in names} for reduce in (mean, error))
    return Sensitivity(mean(values), error(values), *by_field)
