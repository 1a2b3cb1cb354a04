"""A mean and its derivatives, with their standard errors."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
from numpy.typing import ArrayLike

from jaxprot._fields import FIELDS
from jaxprot._gradients import weights
from jaxprot._gradients.scored_run import scored_run
from jaxprot._gradients.statistic import Flattened
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Params
from jaxprot.engine import _arguments, _check_laws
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
    capacity: int = 1024,
) -> Sensitivity:
    """The value and the derivatives that `expectation` gives, each with its standard error.

    `fields` names the fields of `params` to differentiate in; with none, only the mean is found.
    For a field with a value for each cell, the slope is that of adding the same to them all.
    """
    names = [fields] if isinstance(fields, str) else list(fields)
    for name in sorted(set(names) - set(FIELDS)):
        raise ValueError(f"{name!r} is not a field of Params. Choose from {', '.join(FIELDS)}.")
    evaluate = Flattened(statistic)
    inputs = _arguments.make_inputs(
        key, params, times, n_cells, start, burn_in, chemical_gradient, 1000
    )
    run, scores = scored_run(
        inputs,
        _arguments.as_array("times", times),
        _check_laws.checked(laws),
        tuple(field for field in FIELDS if field in names),
        _arguments.whole_number("capacity", capacity),
    )
    values = evaluate(run)
    surprises = weights.surprises(evaluate, run, values) if scores else 0.0
    slopes = {
        field: jnp.sum(weights.by_segment(scores[field])[..., None] * surprises, axis=0)
        for field in names
    }
    if "friction" in slopes:
        stretch = weights.stretch_slopes(evaluate, run, inputs.start_positions)
        slopes["friction"] -= stretch / inputs.params.friction[:, None]

    def mean(rows: jax.Array) -> Any:
        return evaluate.restore(rows.mean(axis=0))

    def error(rows: jax.Array) -> Any:
        return evaluate.restore(rows.std(axis=0, ddof=1) / math.sqrt(len(rows)))

    by_field = ({name: reduce(slopes[name]) for name in names} for reduce in (mean, error))
    return Sensitivity(mean(values), error(values), *by_field)
