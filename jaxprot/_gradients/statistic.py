"""A user's statistic of one cell, applied to all the cells of a run."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxprot.engine._run import Run, Status


def _for_each_cell(statistic: Callable[[Run], Any], run: Run) -> Any:
    """The statistic's arrays, each with a first axis of cells."""
    cells = {name: value for name, value in vars(run).items() if name != "times"}
    shared = run.times.size == run.counts.shape[1]
    times = run.times.ravel() if shared else run.times

    def as_arrays(times: Array, cell: dict[str, Any]) -> Any:
        answer = statistic(Run(times, **cell))
        if answer is None:
            raise TypeError("statistic returned None; it must return a number or arrays.")
        return jax.tree.map(jnp.asarray, answer)

    try:
        return jax.vmap(as_arrays, (None if shared else 0, 0))(times, cells)
    except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
        raise TypeError(
            "statistic must be a JAX function of one cell's run: use jax.numpy rather than numpy, "
            "and jnp.where rather than `if`."
        ) from error


class Flattened:
    """The statistic as one row of numbers for each cell, NaN for a cell that failed."""

    def __init__(self, statistic: Callable[[Run], Any]) -> None:
        if not callable(statistic):
            raise TypeError(
                "statistic must be a function of one cell's run, such as "
                f"lambda cell: cell.counts[-1], not {type(statistic).__name__}."
            )
        self._statistic = statistic

    def __call__(self, run: Run) -> Float[Array, "cells outputs"]:
        leaves, self._structure = jax.tree.flatten(_for_each_cell(self._statistic, run))
        self._shapes = [leaf.shape[1:] for leaf in leaves]
        if any(jnp.iscomplexobj(leaf) for leaf in leaves):
            raise TypeError("statistic must be real; return the real and imaginary parts apart.")
        rows = jnp.concatenate([leaf.reshape(len(leaf), -1).astype(float) for leaf in leaves], 1)
        return jnp.where((run.status == Status.OK.value)[:, None], rows, jnp.nan)

    def restore(self, row: Any) -> Any:
        """One row in the form that the statistic gave."""
        leaves = []
        for shape in self._shapes:
            leaf, row = row[: math.prod(shape)], row[math.prod(shape) :]
            leaves.append(leaf.reshape(shape))
        return jax.tree.unflatten(self._structure, leaves)
