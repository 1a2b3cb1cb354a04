"""The paper's generator L, applied to a test function."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxprot import _params
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Params, is_traced
from jaxprot.engine import _arguments, _check_laws, _circle, _rates

# A von Mises density is negligible beyond this many of its standard deviations.
_REACH = 8.0
_NUMBERS_AT_ONCE = 2**22


def generator(
    test_function: Callable[[jax.Array], Any],
    params: Params,
    angles: ArrayLike,
    *,
    laws: Laws | None = None,
    chemical_gradient: ChemicalGradient | None = None,
    time: float = 0.0,
    n_nodes: int = 64,
) -> jax.Array:
    """LΦ(ν): the rate at which the expected value of Φ changes, from the filopodia ν.

    Args:
        test_function: Φ, a JAX function of one cell's angles. They come in any order, in [−π, π],
            with NaN in empty slots: `jnp.nansum(jnp.cos(angles))` is the force along x.
        params: the parameters, one number each.
        angles: ν in radians, padded with NaN. Further leading axes, as in `Run.angles`, are kept;
            each call compiles, so give many states in one.
        laws: as in `simulate`; a mutation law needs its `mutation_log_density`.
        chemical_gradient: as in `simulate`.
        time: the moment at which the chemical gradient is taken.
        n_nodes: the points in each integral over a new filopodium's angle. The error falls
            exponentially with it for a smooth Φ, and as 1/n_nodes for one that jumps.
    """
    if not isinstance(params, Params) or any(map(np.ndim, jax.tree.leaves(params))):
        raise ValueError("params must be a jaxprot.Params with one number in each field.")
    _params.check(params)
    laws, n_nodes = (
        _check_laws.checked(laws, params.extra),
        _arguments.whole_number("n_nodes", n_nodes),
    )
    if laws.mutation and not laws.mutation_log_density:
        raise ValueError("The generator integrates over mutants: give a mutation_log_density.")
    states = _arguments.as_array("angles", angles)
    if states.ndim == 0 or (not is_traced(states) and np.isinf(states).any()):
        raise ValueError("angles must be a list of finite angles, or rows of them padded with NaN.")
    cue = None if chemical_gradient is None else _cue_at(chemical_gradient, time)

    rows = jnp.asarray(states, float).reshape(math.prod(states.shape[:-1]), states.shape[-1])
    batch = max(1, _NUMBERS_AT_ONCE // (n_nodes * (rows.shape[1] + 1) ** 2))

    @jax.jit
    def apply_to_all(params: Params, cue: _rates.Cue | None, rows: jax.Array) -> jax.Array:
        apply = functools.partial(_apply, test_function, laws, params, cue, n_nodes)
        return jax.lax.map(apply, rows, batch_size=batch)

    results = apply_to_all(params, cue, rows)
    return results.reshape(states.shape[:-1] + results.shape[1:])


def _cue_at(gradient: ChemicalGradient, time: float) -> _rates.Cue:
    period = jnp.sum(jnp.asarray(gradient.switch_times) <= time)
    angle, kappa = (jnp.ravel(jnp.asarray(v, float)) for v in (gradient.angle, gradient.kappa))
    return _rates.Cue(
        _circle.from_radians(angle.at[period].get(mode="clip")), kappa.at[period].get(mode="clip")
    )


def _apply(
    test_function: Callable[[jax.Array], Any],
    laws: Laws,
    params: Params,
    cue: _rates.Cue | None,
    n_nodes: int,
    state: jax.Array,
) -> jax.Array:
    alive = ~jnp.isnan(state)
    theta = _wrapped(jnp.where(alive, state, 0))
    state = jnp.append(jnp.where(alive, theta, jnp.nan), jnp.nan)
    now = jnp.asarray(test_function(state), float)

    def change(slot: Any, angle: Any) -> jax.Array:
        return jnp.asarray(test_function(state.at[slot].set(_wrapped(angle))), float) - now

    def births(angles: jax.Array, weights: jax.Array) -> jax.Array:
        return jnp.tensordot(
            weights, jax.vmap(change, (None, 0))(-1, angles), 1, precision="highest"
        )

    whole, count = _circle.from_radians(theta), jnp.sum(alive, dtype=jnp.int32)
    fx, fy = (jnp.sum(part, where=alive).astype(float) for part in _circle.pull(whole))
    nodes = (2 * jnp.arange(n_nodes, dtype=float) + 1) / n_nodes - 1

    def of_one(slot: jax.Array) -> jax.Array:
        rate = _rates.rates(laws, params, cue, count, fx, fy, whole[slot]).reproduction
        offspring = (1 - params.mu) * change(-1, theta[slot])
        offspring += params.mu * births(*_mutants(laws, params, theta[slot], nodes))
        total = params.death_rate * change(slot, jnp.nan) + rate / jnp.maximum(count, 1) * offspring
        return jnp.where(alive[slot], total, 0)

    creation = _rates.rates(laws, params, cue, count, fx, fy, jnp.int32(0)).creation
    total = creation * births(math.pi * nodes, jnp.full(n_nodes, 1 / n_nodes))
    return total + jax.vmap(of_one)(jnp.arange(theta.size)).sum(axis=0) if theta.size else total


def _mutants(laws: Laws, params: Params, parent: jax.Array, nodes: jax.Array) -> tuple[Any, Any]:
    """Angles and weights that stand for the mutation law."""
    if laws.mutation_log_density:
        angles = _wrapped(parent + math.pi * nodes)
        logs = jax.vmap(laws.mutation_log_density, (0, None, None))(angles, parent, params)
        return angles, jax.nn.softmax(logs)
    k = params.mutation_kappa
    turns = nodes * _REACH / jnp.sqrt(jnp.maximum(k, (_REACH / math.pi) ** 2))
    return parent + turns, jax.nn.softmax(-2 * k * jnp.sin(turns / 2) ** 2)


def _wrapped(radians: Any) -> jax.Array:
    return radians - 2 * math.pi * jnp.round(radians / (2 * math.pi))
