"""The ways in which the engine's loop is compiled.

On a CPU, XLA normally runs each array operation as a task of its own, which costs more than the
operation unless there are hundreds of lanes. It can instead compile a whole call as one function,
provided that the call holds no scatter, sort or library routine. That is several times quicker to
compile and, with few lanes, leaves few idle. Everywhere else the engine is plain array code.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import jaxlib.version
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Bool, Int32

Tables = TypeVar("Tables")
Once = Callable[[Array], Array]

IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
_FEW_LANES, _MOST_LANES = 8, 2**16
# XLA holds back from AVX-512 unless asked; outside the one kernel, jaxlib 0.10 gets arctan wrong
# with it. At its highest level it unrolls the kernel's short loops, and then leaves them scalar.
KERNEL_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_backend_optimization_level": 2}
_MOST_ENTRIES_INLINE = 2**12 if jaxlib.version.__version_info__ >= (0, 12, 2) else math.inf


def as_one_kernel(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function that XLA is to compile whole for a CPU.

    It must use every array that it reads: jaxlib 0.10 aborts the process over one that it does not.
    """
    results = jax.jit(function)(*arguments)
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Within such a kernel, call a function whose arguments may hold a large table.

    Since jaxlib 0.12.2, XLA gives up the kernel if two of its operations use over 256 kB each and
    could run side by side, unless they are in separate calls. jaxlib 0.10 cannot compile those.
    """
    if all(np.size(each) <= _MOST_ENTRIES_INLINE for each in jax.tree.leaves(arguments)):
        return function(*arguments)
    return set_xla_metadata(jax.jit(function)(*arguments), inlineable="false")


def as_it_is(value: Array) -> Array:
    """For `Once`, where work needs no stages."""
    return value


@jax.jit
def stored(value: Array) -> Array:
    """The same value, which a CPU then computes once, in a short loop of its own.

    Otherwise XLA repeats the work behind a value in each of its uses, where it may round in another
    way, and makes loops too long for a core to overlap. jaxlib 0.10 drops a barrier too early to
    prevent that. But what enters a loop is stored, even if the loop never turns.
    """
    never = lax.optimization_barrier(np.False_)
    return lax.while_loop(lambda _: never, lambda old: old + old, value)


@dataclasses.dataclass(frozen=True)
class Machine:
    """Plain array code, as an accelerator runs it."""

    n_lanes: int

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run the engine's loop."""
        return function(*arguments)

    def apart(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Within the loop, call a function whose arguments may hold a large table."""
        return function(*arguments)

    def once(self, value: Array) -> Array:
        """The same value, which ends a stage of the work. An accelerator needs no stages."""
        return value

    def read(self, table: Array, *indices: Any) -> Array:
        """A table's entries, at indices that are in bounds."""
        return self.apart(_read, table, indices)

    def pick(self, table: Array, places: Array) -> Array:
        """Likewise from a flat table, in every step. A place out of bounds gives any entry."""
        return self.once(self.apart(_pick, table, self.once(places.astype(jnp.uint32))))

    def own_row(self, rows: Array, cell: Array, *columns: Any) -> Array:
        """Each lane's row of a table that has one for each cell, or one for all."""
        return self.read(rows, jnp.clip(cell, 0, len(rows) - 1), *columns)

    def if_any(self, wanted: Bool[Array, " lanes"], function: Callable[[], Tables]) -> Tables:
        """The function's values, or anything if no lane wants them."""
        return function()

    def rank(self, wanted: Bool[Array, " lanes"]) -> Int32[Array, " lanes"]:
        """For each lane, how many before it are wanted."""
        return jnp.cumsum(wanted, dtype=jnp.int32) - wanted

    def write(self, tables: Tables, places: Int32[Array, " lanes"], entries: Tables) -> Tables:
        """The tables with each entry in its place."""
        return jax.tree.map(lambda old, new: old.at[places].set(new, **IN_BOUNDS), tables, entries)

    def write_some(
        self, tables: Tables, places: Array, entries: Tables, wanted: Bool[Array, " lanes"]
    ) -> Tables:
        """Likewise, for the wanted lanes only."""

        def write(table: Array, new: Array) -> Array:
            return table.at[jnp.where(wanted, places, len(table))].set(new, mode="drop")

        return jax.tree.map(write, tables, entries)


@dataclasses.dataclass(frozen=True)
class Cpu(Machine):
    """A task for each stage, for laws that the one kernel cannot hold."""

    n_lanes: int = 256

    def once(self, value: Array) -> Array:
        return stored(value)


@dataclasses.dataclass(frozen=True)
class OneKernel(Cpu):
    """The loop as one CPU function. A set of lanes is the bits of one word."""

    n_lanes: int = 32

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return as_one_kernel(function, *arguments)

    def apart(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return apart(function, *arguments)

    def if_any(self, wanted: Bool[Array, " lanes"], function: Callable[[], Tables]) -> Tables:
        traced = jax.jit(function)
        zeros = jax.tree.map(jnp.zeros_like, traced.eval_shape())
        return lax.cond(self._word(wanted) != 0, traced, lambda: zeros)

    def rank(self, wanted: Bool[Array, " lanes"]) -> Int32[Array, " lanes"]:
        return lax.population_count(self._word(wanted) & (self._bits() - 1)).astype(jnp.int32)

    def write(self, tables: Tables, places: Int32[Array, " lanes"], entries: Tables) -> Tables:
        places = self.once(places.astype(jnp.uint32))
        return jax.tree.map(
            lambda table, new: self.apart(_write_each, table, places, self.once(new)),
            tables,
            entries,
        )

    def write_some(
        self, tables: Tables, places: Array, entries: Tables, wanted: Bool[Array, " lanes"]
    ) -> Tables:
        return self.apart(self._write_some, tables, places, entries, self._word(wanted))

    def _write_some(self, tables: Tables, places: Array, entries: Tables, word: Array) -> Tables:
        def write_lowest(carry: tuple[Array, Tables]) -> tuple[Array, Tables]:
            word, tables = carry
            # Several at a time, the first again if they run out, so that the loop turns less often.
            first, lanes = word, []
            for _ in range(4):
                left = jnp.where(word == 0, first, word)
                lanes.append(lax.population_count(~left & (left - 1)))
                word &= word - 1
            return word, jax.tree.map(
                lambda table, new: self.apart(_write, table, places, new, lanes), tables, entries
            )

        return lax.while_loop(lambda carry: carry[0] != 0, write_lowest, (word, tables))[1]

    def _bits(self) -> Array:
        return jnp.uint32(1) << jnp.arange(self.n_lanes, dtype=jnp.uint32)

    def _word(self, wanted: Bool[Array, " lanes"]) -> Array:
        return jnp.sum(jnp.where(wanted, self._bits(), np.uint32(0)), dtype=jnp.uint32)


def _read(table: Array, indices: tuple[Any, ...]) -> Array:
    return table.at[indices].get(**IN_BOUNDS)


def _pick(table: Array, places: Array) -> Array:
    # XLA clips an index, which is half the work if it has no sign.
    numbers = lax.GatherDimensionNumbers((), (0,), (0,))
    return lax.gather(table, places[..., None], numbers, (1,), mode="promise_in_bounds")


def _write_each(table: Array, places: Array, entries: Array) -> Array:
    for lane in range(len(places)):
        entry = lax.slice(entries, [lane], [lane + 1])
        place = lax.index_in_dim(places, lane, keepdims=False)
        table = lax.dynamic_update_slice(table, entry, [place], allow_negative_indices=False)
    return table


def _write(table: Array, places: Array, entries: Array, lanes: list[Array]) -> Array:
    unsigned: dict[str, Any] = {"axis": 0, "allow_negative_indices": False}
    for lane in lanes:
        place = lax.dynamic_index_in_dim(places, lane, keepdims=False, **unsigned)
        entry = lax.dynamic_slice_in_dim(entries, lane, 1, **unsigned)
        table = lax.dynamic_update_slice_in_dim(table, entry, place.astype(jnp.uint32), **unsigned)
    return table


def for_cpu(plain_laws: bool, n_cells: float = math.inf) -> Machine:
    """The user's laws may hold operations that one kernel cannot.

    `n_cells` is for a loop that is compiled for that number anyway.
    """
    return OneKernel(_FEW_LANES if n_cells <= _FEW_LANES else 32) if plain_laws else Cpu()


def for_accelerator(memory: int, capacity: int, n_cells: int = _MOST_LANES) -> Machine:
    """As many lanes as an eighth of the device's memory holds. `n_cells` is as in `for_cpu`."""
    affordable = 1 << max(5, (memory // 8 // (4 * capacity + 1024)).bit_length() - 1)
    return Machine(min(_MOST_LANES, affordable, max(32, 1 << (n_cells - 1).bit_length())))
