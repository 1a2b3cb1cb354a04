"""How each cell's path moves as a smooth dial turns, while all its events stay the same."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot._gradients import dials
from jaxprot._gradients.weights import NUDGE
from jaxprot._params import library_for
from jaxprot.engine._additions import as_seen
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._run import Run

# The change in the positions and in the velocities, for a turn of one unit.
Direction = tuple[Any, Any]


def directions(
    dial: str, inputs: Inputs, bare: Run, again: Callable[[Inputs], Run]
) -> list[Direction]:
    """One for each of the dial's periods. `bare` is the run without looks, as `again` makes it."""
    value, zero = dials.dials_of(inputs)[dial], jnp.zeros((), bare.positions.dtype)
    unit, home = dials.unit_of(dial, value), inputs.start_positions[:, None]

    def by_friction(turn: Any) -> Direction:
        positions = bare.positions + jnp.expm1(-turn) * (bare.positions - home)
        velocities = jnp.exp(-turn) * bare.velocities
        return as_seen(
            dataclasses.replace(bare, positions=positions, velocities=velocities), inputs
        )[:2]

    def by_look(turn: Any) -> Direction:
        return as_seen(bare, dials.turned(inputs, dial, value + turn * unit))[:2]

    if dial == dials.FRICTION or dials.parts(dial)[0] == "looks":
        return [
            jax.jvp(by_friction if dial == dials.FRICTION else by_look, (zero,), (zero + 1,))[1]
        ]

    def rerun(turn: np.ndarray) -> Direction:
        nudged = library_for(value).asarray(value + turn.astype(value.dtype) * unit)
        return as_seen(again(dials.turned(inputs, dial, nudged)), inputs)[:2]

    # The others act inside the loop. A path is linear in most, and the rest err by NUDGE squared.
    turns = NUDGE * (np.eye(value.shape[1])[:, None] if value.ndim == 2 else np.ones((1, 1)))
    return [
        jax.tree.map(lambda up, down: (up - down) / (2 * NUDGE), rerun(turn), rerun(-turn))
        for turn in turns
    ]
