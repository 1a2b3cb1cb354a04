"""What a simulation returns."""

import dataclasses
import enum
from typing import Any

import jax
from jaxtyping import Array, Float, Int


class Status(enum.IntEnum):
    """A cell's outcome. A failed cell has NaN positions and velocities, and counts of -1."""

    OK = 0
    OVERFLOW = 1
    """There was no room for the cell's filopodia or events: raise `capacity` or `keep_history`."""
    INVALID = 2
    """A parameter or time hidden by `jit` or `vmap` is out of range, or the numbers overflowed."""
    TOO_LONG = 3
    """The cell needs more than about 10⁹ steps: go on from `final_state` in shorter runs."""
    BAD_LAW = 4
    """One of the user's `Laws` passed its bound, or gave a negative number or none."""


class EventKind(enum.IntEnum):
    """The values of `History.kinds`."""

    CREATION = 0
    DEATH = 1
    CLONE = 2
    """A reproduction at the parent's angle."""
    MUTANT = 3
    """A reproduction at an angle drawn from the mutation law."""


class SimulationError(RuntimeError):
    """A simulation could not be finished. The message says what to change."""


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class State:
    """Cells at one moment; pass it as `start` to go on from there.

    After a run with additions it also holds what is each cell's own, such as its speed and front.

    Attributes:
        angles: each cell's filopodia in radians, padded with NaN.
        positions: where each cell is.
    """

    angles: Float[Array, "*cells slots"]
    positions: Float[Array, "*cells 2"]
    # With additions: each cell's own speed, tempo, axis and wobble; and its front, pace and strain.
    _traits: Any = dataclasses.field(default=None, repr=False)
    _memory: Any = dataclasses.field(default=None, repr=False)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class History:
    """Each cell's events in order. After its `n_events`, a row is padded with NaN or -1.

    A cell's filopodia are numbered from 0: first those that it has at time 0, in the order of
    `start` or of `Run.angles` then, and the rest as they are born.

    Attributes:
        times: when each event happened.
        kinds: what it was, an `EventKind` value.
        filopodia: the number of the filopodium that was born or died.
        parents: the number of the parent in a reproduction, and otherwise -1.
        angles: the angle of the filopodium that was born or died, in radians.
    """

    times: Float[Array, "*cells events"]
    kinds: Int[Array, "*cells events"]
    filopodia: Int[Array, "*cells events"]
    parents: Int[Array, "*cells events"]
    angles: Float[Array, "*cells events"]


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
        angles: its filopodia at each frame in radians, padded with NaN, if `keep_angles=True`.
        history: its events, if `keep_history` is set.
    """

    times: Float[Array, "... frames"]
    positions: Float[Array, "*cells frames 2"]
    velocities: Float[Array, "*cells frames 2"]
    counts: Int[Array, "*cells frames"]
    n_events: Int[Array, "*cells"]
    status: Int[Array, "*cells"]
    final_state: State | None = None
    angles: Float[Array, "*cells frames slots"] | None = None
    history: History | None = None
