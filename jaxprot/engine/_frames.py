"""The tables that frames are written into."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float, Int32

from jaxprot.engine import _circle
from jaxprot.engine._step import Snapshot

IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


class Frames(NamedTuple):
    """One entry for each frame of each cell, then a spare that takes the unwanted writes.

    A vector is held as x + iy, which lets one scatter write both parts.
    """

    positions: Complex[Array, "*entries"]
    velocities: Complex[Array, "*entries"]
    counts: Int32[Array, "*entries"]


def blank(n_entries: int) -> Frames:
    """Tables in which no frame has been recorded."""
    missing = jnp.full(n_entries + 1, complex(jnp.nan, jnp.nan), complex)
    return Frames(missing, missing, jnp.full(n_entries + 1, -1, jnp.int32))


def entry(
    shot: Snapshot, origin: Float[Array, "2"], friction: Float[Array, ""], home: Float[Array, "2"]
) -> Frames:
    """A snapshot in the user's units; `home` is where the cell was at time 0."""
    scale = 1 / (friction * _circle.force_unit())
    x, y = (origin[0] + shot.shift_x) * scale, (origin[1] + shot.shift_y) * scale
    return Frames(
        lax.complex(home[0] + x, home[1] + y),
        lax.complex(shot.force_x.astype(float) * scale, shot.force_y.astype(float) * scale),
        shot.n_alive,
    )


def spare(frames: Frames) -> int:
    """The place for an entry that is not wanted."""
    return frames.counts.size - 1


def write(frames: Frames, places: Int32[Array, "*entries"], entries: Frames) -> Frames:
    """The tables with these entries in these places."""
    return jax.tree.map(lambda table, new: table.at[places].set(new, **IN_BOUNDS), frames, entries)


def by_cell(frames: Frames, ok: Array) -> tuple[Array, Array, Array]:
    """Positions, velocities and counts; cells that are not `ok` are blank, not half-recorded."""
    positions, velocities, counts = (table[:-1].reshape(ok.size, -1) for table in frames)
    if isinstance(ok, np.ndarray):
        # Views, since a pass over fresh memory costs a fifth of a short simulation.
        pairs = [t.view(t.real.dtype).reshape(*t.shape, 2) for t in (positions, velocities)]
        if ok.all():
            return pairs[0], pairs[1], counts
    else:
        pairs = [jnp.stack([t.real, t.imag], axis=-1) for t in (positions, velocities)]
    xp = ok.__array_namespace__()
    positions, velocities = (xp.where(ok[:, None, None], pair, xp.nan) for pair in pairs)
    return positions, velocities, xp.where(ok[:, None], counts, -1)
