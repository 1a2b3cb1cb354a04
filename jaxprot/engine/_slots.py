"""Arrays with a value for each slot of each lane.

They are flat, because XLA reads and writes fastest with a single index, and they hold the first
slot of every lane first, so the few slots in use lie together. XLA copies such an array unless
each read either feeds the next write or follows the last one.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int32

from jaxprot.engine._machine import Machine

Slots = Int32[Array, " slots*lanes"]


def places(slots: Int32[Array, " lanes"]) -> Int32[Array, " lanes"]:
    """Where one slot of each lane is."""
    return slots * len(slots) + jnp.arange(len(slots), dtype=jnp.int32)


def read(machine: Machine, array: Slots, slots: Int32[Array, " lanes"]) -> Int32[Array, " lanes"]:
    return machine.pick(array, places(slots))


def first(machine: Machine, array: Slots, width: int) -> Int32[Array, "lanes width"]:
    """Each lane's first slots."""
    size = width * machine.n_lanes
    return machine.apart(lambda whole: widened(whole[:size], size).reshape(width, -1).T, array)


def widened(array: Slots, size: int) -> Slots:
    return jnp.pad(array, (0, size - len(array)))


def fill(
    machine: Machine, array: Slots, counts: Int32[Array, " lanes"], values: Callable[[Array], Array]
) -> Slots:
    """Set each lane's first `counts` slots; `values` gives all lanes' values for one slot."""

    def fill_slot(slot: Array, array: Slots) -> Slots:
        return machine.write_some(array, places(counts * 0 + slot), values(slot), slot < counts)

    return lax.fori_loop(jnp.int32(0), counts.max(), fill_slot, array)
