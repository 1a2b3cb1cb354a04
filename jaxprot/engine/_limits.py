"""How far a simulation may go, and what to tell the user when it cannot."""

from typing import Any

import jax
import numpy as np

from jaxprot._critical_rate import critical_reproduction_rate
from jaxprot._laws import Laws
from jaxprot._params import Params
from jaxprot.engine import _circle
from jaxprot.engine._changes import each_period
from jaxprot.engine._inputs import Inputs
from jaxprot.engine._lanes import MAX_STEPS
from jaxprot.engine._run import SimulationError, Status

# Where growth has no end, more room only delays the error.
RUNAWAY_LIMIT = 4096

_TOO_LONG = (
    f"A cell would need more than {MAX_STEPS:.0e} steps. Shorten the run or its burn_in, or lower "
    "the rates (are they per the same unit of time as the frames?). For a run that long, go on "
    "from `final_state` in parts."
)
_TOO_MANY_SWINGS = (
    f"A cell's pace would change more than {MAX_STEPS:.0e} times, and each change is a step. Raise "
    "swing_time (is it in the same unit of time as the frames?), or shorten the run."
)
_TOO_MANY_REJECTIONS = (
    f"A cell would need more than {MAX_STEPS:.0e} steps, nearly all of them for births that are "
    "proposed at the highest rate of reproduction and then rejected. Lower {}, or shorten the run."
)


def check_length(inputs: Inputs, laws: Laws) -> None:
    """Refuse at once a run with too many events, rejected births or changes of pace."""
    if inputs.changes is not None:
        for period in each_period(inputs):
            check_length(period, laws)
        return
    params = jax.tree.map(lambda field: field.astype(float), inputs.params)
    duration = inputs.burn_in + np.nansum(inputs.gaps, axis=1, dtype=float)
    # Crowding caps the turnover; a cell that can overflow will, long before this limit.
    most = np.minimum(params.carrying_capacity / 2, _circle.max_filopodia())
    if np.any(np.minimum(params.creation_rate, params.death_rate * most) * duration > MAX_STEPS):
        raise SimulationError(_TOO_LONG)
    if inputs.habits is not None and np.any(
        np.minimum(inputs.habits.swing_rate, 1e30) * duration > MAX_STEPS
    ):
        raise SimulationError(_TOO_MANY_SWINGS)
    for cause, proposals in _proposals(inputs, params, laws, duration).items():
        if np.any(proposals > MAX_STEPS):
            raise SimulationError(_TOO_MANY_REJECTIONS.format(cause))


def _proposals(inputs: Inputs, params: Params, laws: Laws, duration: Any) -> dict[str, Any]:
    """About how many births a cell with a single filopodium proposes, by the setting at fault."""
    # A high r* is left to end as runaway growth. A narrow von Mises density peaks at √(κ/2π).
    rate = np.minimum(params.reproduction_rate, params.death_rate) / np.sqrt(2 * np.pi)
    occupied = -np.expm1(-params.creation_rate / (params.death_rate + 1e-100))
    share = occupied * np.maximum(1 - 1 / params.carrying_capacity, 0)
    found, uncued = {}, duration
    if inputs.periods is not None:
        _, kappas, lengths = (np.asarray(each, float) for each in inputs.periods)
        ends = np.minimum(inputs.burn_in[:, None] + lengths.cumsum(axis=1), duration[:, None])
        weights = np.minimum(kappas / (2 * params.kappa_max[:, None] + 1e-100), 1)
        cued = weights * np.diff(ends, prepend=0)
        found["the gradient's kappa"] = share * rate * (cued * np.sqrt(kappas)).sum(axis=1)
        uncued = duration - cued.sum(axis=1)
    if isinstance(laws.reproduction_bound, float):
        found["reproduction_bound"] = share * laws.reproduction_bound * uncued
    elif not (laws.reproduction or laws.kappa):
        kappa = params.kappa_max * np.tanh(params.alpha / params.friction)
        found["kappa_max"] = share * rate * np.sqrt(kappa) * uncued
    return found


def check_finite(status: Any) -> None:
    """Raise if a run outside `jit`, whose inputs were in range, still has invalid cells."""
    if (cells := np.flatnonzero(np.asarray(status) == Status.INVALID)).size:
        raise SimulationError(
            f"The speed, rates or position of cell {cells[0]} are too large or too small for "
            f"floating-point numbers{_float64_hint()}. Lower speed_variation, rate_variation or "
            "speed_swing, which are standard deviations of a logarithm and seldom pass 1; or "
            "choose units in which friction, wobble and the additions' times are nearer to 1."
        )


def check_status(status: np.ndarray) -> None:
    """Raise for the failures that more room cannot mend."""
    if np.any(status == Status.BAD_LAW):
        raise SimulationError(
            "A law gave an impossible value: a reproduction rate above reproduction_bound, a rate "
            "or kappa below 0, or a result that is not finite. Raise reproduction_bound, or mend "
            "the law."
        )
    if np.any(status == Status.TOO_LONG):
        raise SimulationError(_TOO_LONG)


def room_for(params: Params, capacity: int, plain_model: bool) -> int:
    """The most room to give these overflowing cells; raise if one has had it already."""
    critical = critical_reproduction_rate(params)
    # With other laws, a chemical gradient or changes in time, the critical rate is not known.
    runaway = (params.reproduction_rate >= critical) & (params.reproduction_rate > 0)
    runaway = (runaway | (not plain_model)) & np.isinf(params.carrying_capacity)
    most = _circle.max_filopodia()
    if runaway.any():
        if capacity < RUNAWAY_LIMIT:
            return RUNAWAY_LIMIT
        cell = np.argmax(runaway)
        if not plain_model:
            raise SimulationError(
                f"A cell passed {capacity:,} filopodia, which may be runaway growth. Lower the "
                "rate of reproduction, raise death_rate, or set a finite carrying_capacity. To "
                f"follow the growth further, raise capacity (to at most {most:,})."
            )
        raise SimulationError(
            f"Runaway growth: a cell passed {capacity:,} filopodia, because with these parameters "
            f"they multiply without bound. Lower reproduction_rate from "
            f"{params.reproduction_rate[cell]:.4g} to below {critical[cell]:.4g}, raise "
            "death_rate, or set a finite carrying_capacity. To follow the growth further, raise "
            f"capacity (to at most {most:,})."
        )
    if capacity >= most:
        raise SimulationError(
            f"A cell passed {most:,} filopodia, the limit{_float64_hint()}. Lower creation_rate "
            f"(now {params.creation_rate[0]:.4g}) or reproduction_rate, raise death_rate, or set "
            "a lower carrying_capacity."
        )
    return most


def check_capacity(capacity: int) -> None:
    """Refuse more room than the integer force can account for."""
    if capacity > _circle.max_filopodia():
        raise ValueError(
            f"A cell can hold at most {_circle.max_filopodia():,} filopodia{_float64_hint()}, but "
            f"capacity or start asks for {capacity:,}."
        )


def _float64_hint() -> str:
    return "" if _circle.in_float64() else " in float32 (float64 allows more)"
