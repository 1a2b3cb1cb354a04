"""What a simulation returns."""

import dataclasses
import enum

import jax
from jaxtyping import Array, Float, Int


class Status(enum.IntEnum):
    """A cell's outcome. A failed cell has NaN positions and velocities, and counts of -1."""

    OK = 0
    OVERFLOW = 1
    """The cell grew more filopodia than there was room for: raise `capacity`."""
    INVALID = 2
    """A parameter or time, hidden from checks by `jit` or `vmap`, is out of range."""
    TOO_LONG = 3
    """The cell needs more than about 10⁹ steps: go on from `final_state` in shorter runs."""


class SimulationError(RuntimeError):
    """A simulation could not be finished. The message says what to change."""


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class State:
    """Cells at one moment; pass it as `start` to go on from there.

    Attributes:
        angles: each cell's filopodia in radians, padded with NaN.
        positions: where each cell is.
    """

    angles: Float[Array, "*cells slots"]
    positions: Float[Array, "*cells 2"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Run:
    """The result of `simulate`: a pytree of arrays.

    Attributes:
        times: the frame times.
        positions: each cell's position at each frame.
        velocities: its velocity at that instant.
        counts: its number of filopodia.
        n_events: its births plus deaths from time 0 to the last frame.
        status: its outcome, a `Status` value.
        final_state: the cells at the last frame, if `keep_state=True`.
    """

    times: Float[Array, "... frames"]
    positions: Float[Array, "*cells frames 2"]
    velocities: Float[Array, "*cells frames 2"]
    counts: Int[Array, "*cells frames"]
    n_events: Int[Array, "*cells"]
    status: Int[Array, "*cells"]
    final_state: State | None = None
