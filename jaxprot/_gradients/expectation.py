"""The mean of a statistic over cells, as a function that JAX can differentiate."""

from collections.abc import Callable
from typing import Any

import jax
from numpy.typing import ArrayLike

from jaxprot._gradients.by_cell import by_cell
from jaxprot._gradients.statistic import Flattened
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Additions, Params
from jaxprot.engine._arguments import Setup
from jaxprot.engine._changes import Given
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
    additions: Additions | None = None,
    changes: Given | None = None,
    capacity: int = 1024,
) -> Any:
    """The mean of a statistic over simulated cells, with unbiased derivatives.

    The cells are those of `simulate` with the same arguments. It can be differentiated in `params`,
    `additions`, the values in `changes`, and a chemical gradient's angle and kappa. Higher
    derivatives, and those in a time or in `start`, raise an error. Inside `jit` or `vmap`, where
    nothing can be raised for a value, the result is NaN if a cell fails or a derivative cannot be
    estimated.

    Args:
        statistic: a JAX function of one cell's `Run`, giving a number, an array or a pytree.
        key: a JAX random key.
        params: the parameters.
        times: the frame times.
        n_cells: the number of cells; by default as many as the other arguments describe, or 1,000.
        start: as in `simulate`, like all the other keywords.
    """
    evaluate = Flattened(statistic)
    setup = Setup(params, times, start, burn_in, chemical_gradient, additions, changes)
    return evaluate.restore(by_cell(evaluate, key, setup, n_cells, laws, capacity).mean(axis=0))
