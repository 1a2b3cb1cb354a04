"""The model's rates, with the user's laws and the chemical gradient where there are any."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int32

from jaxprot._laws import Laws
from jaxprot._params import Params
from jaxprot.engine import _circle
from jaxprot.engine._machine import Once, as_it_is
from jaxprot.engine._special import exp, tanh, von_mises_exponent, von_mises_peak

# A rate may pass its bound by this factor through rounding alone.
_ROUNDING = 1 + 1e-5


class Cue(NamedTuple):
    """The chemical gradient of the moment."""

    angle: Int32[Array, "*shape"]
    kappa: Float[Array, "*shape"]
    turn: Float[Array, "*shape"] | None = None  # 0 radians more, to differentiate the angle by


class Rates(NamedTuple):
    """Totals for one cell."""

    creation: Float[Array, ""]
    death: Float[Array, ""]
    reproduction: Float[Array, ""]  # if every filopodium were at the angle asked about
    peak: Float[Array, ""]  # what that could be at any angle
    lawful: Bool[Array, ""]  # whether the user's laws kept their promises


def rates(
    laws: Laws,
    params: Params,
    cue: Cue | None,
    count: Array,
    fx: Array,
    fy: Array,
    angle: Array,
    once: Once = as_it_is,
) -> Rates:
    """The rates of a cell with `count` filopodia, whose force in integer units is (fx, fy)."""
    rate, peak, lawful = _reproduction(laws, params, count, fx, fy, angle, once)
    if cue is not None:
        weight = jnp.where(cue.kappa > 0, _capped(cue.kappa / 2, params.kappa_max), 0)
        cue_peak = once(weight * params.reproduction_rate * von_mises_peak(cue.kappa))
        shape = exp(von_mises_exponent(cue.kappa, angle - cue.angle))
        if cue.turn is not None:
            shape *= 1 + cue.kappa * _circle.sin(angle - cue.angle) * cue.turn
        rate = once((1 - weight) * rate + cue_peak * shape)
        peak = once((1 - weight) * peak + cue_peak)
    n, limit = count.astype(float), params.carrying_capacity
    room = jnp.where(n < limit, abs(1 - n * (1 / limit)), 0)
    return Rates(
        creation=room * params.creation_rate,
        death=n * params.death_rate,
        reproduction=jnp.where(count > 0, n * room * rate, 0),
        peak=jnp.where(count > 0, n * room * peak, 0),
        lawful=lawful | (count == 0),
    )


def _reproduction(
    laws: Laws, params: Params, count: Array, fx: Array, fy: Array, angle: Array, once: Once
) -> tuple[Array, Array, Array]:
    """One filopodium's rate, a bound on it, and whether both make sense."""
    to_speed = 1 / (params.friction * _circle.force_unit())
    if laws.reproduction:
        state = (jnp.stack([fx, fy]) * to_speed, count, params)
        rate = once(_number(laws.reproduction(_circle.to_radians(angle), *state)))
        bound = laws.reproduction_bound
        peak = once(_number(bound(*state) if callable(bound) else bound))
        return rate, peak, (rate >= 0) & (rate <= peak * _ROUNDING) & (peak < math.inf)

    force = once(jnp.sqrt(fx * fx + fy * fy))
    if laws.kappa:
        # A cell at rest has no direction to favour.
        kappa = jnp.where(force > 0, _number(laws.kappa(force * to_speed, params)), 0)
    else:
        kappa = params.kappa_max * tanh(force * (params.alpha * to_speed))
    kappa = once(kappa)
    alignment = once(
        (_circle.cos(angle) * fx + _circle.sin(angle) * fy) / jnp.where(force > 0, force, 1)
    )
    peak = once(params.reproduction_rate * von_mises_peak(kappa))
    return once(peak * exp(kappa * (alignment - 1))), peak, (kappa >= 0) & (kappa < math.inf)


def _capped(numerator: Array, denominator: Array) -> Array:
    """The ratio, or 1 if that is less; with a derivative even where the denominator is 0."""
    below = numerator < denominator
    return jnp.where(below, numerator / jnp.where(below, denominator, 1), 1)


def _number(value: object) -> Array:
    return jnp.asarray(value, float)
