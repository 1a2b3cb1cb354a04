"""A batch of cells through the engine, in the way that suits the device."""

from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot._plumbing import ADDITION_FIELDS, FIELDS, default_platform
from jaxprot_inference._batches import FEWEST_FRAMES, points_for, room_for
from jaxprot_inference._models.additions import MEMORIES
from jaxprot_inference._models.filopodia.parameters import CUE

CAPACITY = 8192
# The critical rate of the user's own laws is known only roughly, so a few cells will run away.
_CAPACITY_WITH_LAWS = 2048


def simulated(
    rng: np.random.Generator,
    cells: dict[str, np.ndarray],
    times: np.ndarray,
    cue: float,
    room: int = 0,
    laws: jaxprot.Laws | None = None,
) -> jaxprot.Run:
    """`cells` has each one's parameters, memories and burn_in; `room` is for its history of events.

    A CPU's threads deal out any number of cells. An accelerator gets one program of a fixed shape,
    whose results stay there: so its run has more cells and frames than were asked for.
    """
    key = jax.random.key(rng.integers(2**31))
    remembers = any(cells[name].any() for name in (*MEMORIES, "steering") if name in cells)
    unused = (
        *(() if remembers else ADDITION_FIELDS),
        *(() if cells[CUE.name].any() else [CUE.name]),
    )
    cells = {name: values for name, values in cells.items() if name not in unused}
    if default_platform() == "cpu":
        return _simulate(key, cells, times, cue, room, laws)
    n_frames = room_for(times.shape[1], FEWEST_FRAMES)
    longest = max(n_frames, room)
    spare = points_for(len(times), longest) // longest - len(times)
    cells = {name: np.pad(v, (0, spare), "edge").astype(np.float32) for name, v in cells.items()}
    # A cell with no frame is invalid, and never gets a lane.
    times = np.pad(times, ((0, spare), (0, n_frames - times.shape[1])), constant_values=np.nan)
    return _on_device(key, cells, times.astype(np.float32), np.float32(cue), room, laws)


def _simulate(
    key: jax.Array,
    cells: dict[str, Any],
    times: Any,
    cue: Any,
    room: int = 0,
    laws: jaxprot.Laws | None = None,
) -> jaxprot.Run:
    memory, gradient = {name: cells[name] for name in ADDITION_FIELDS if name in cells}, None
    if CUE.name in cells:
        column = cells[CUE.name][:, None]
        gradient = jaxprot.ChemicalGradient(angle=cue + np.pi * (column < 0), kappa=abs(column))
    extra = {n: cells[n] for n in cells.keys() - {*FIELDS, *memory, CUE.name, "burn_in"}}
    return jaxprot.simulate(
        key,
        jaxprot.Params(**{name: cells[name] for name in FIELDS}, extra=extra),
        times,
        burn_in=cells["burn_in"],
        laws=laws,
        chemical_gradient=gradient,
        additions=jaxprot.Additions(**memory, steering_angle=cue) if memory else None,
        keep_history=room or False,
        capacity=_CAPACITY_WITH_LAWS if laws else CAPACITY,
        throw=False,
    )


_on_device = jax.jit(_simulate, static_argnums=(4, 5))
