"""The sampler's compiled moves: Hamiltonian Monte Carlo, and switching an addition on or off."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._models.model import OFF
from jaxprot_inference._posterior.emulator import N_INPUTS
from jaxprot_inference._posterior.inclusion import Switches
from jaxprot_inference._posterior.likelihood import Likelihood
from jaxprot_inference._posterior.measured import MeasuredLikelihood, NoTracks
from jaxprot_inference._tuning import TUNING

_SWITCHES_A_MOVE = 3
# Each move's step is the usual one times a factor between these, so that a chain in a narrow
# place still moves now and then.
_JITTER = np.log([0.45, 1.5], dtype=np.float32)


class Density(NamedTuple):
    """The posterior that chains are drawn from, but for their goals."""

    likelihood: Likelihood | NoTracks
    switches: Switches
    # The prior may hold the likelihood of another goal to some power, as it does in a calibration.
    earlier_goal: np.ndarray
    earlier_power: np.float32
    odds_power: np.float32  # of the prior's odds of each addition
    measured: MeasuredLikelihood | None = None  # of filopodia, if there are any
    earlier_measured: np.ndarray | None = None  # their goal beside `earlier_goal`


class Moved(NamedTuple):
    """For each chain."""

    states: Any
    log_likelihoods: Any
    acceptance: Any  # the mean chance of its Hamiltonian moves,
    divergences: Any  # and how many of them diverged


@functools.cache
def compiled_moves(on_cpu: bool) -> Callable[..., Moved]:
    """On a CPU nearly all the work is in library routines, so it is not worth optimising."""
    options = {"xla_backend_optimization_level": 1} if on_cpu else None
    return jax.jit(moved, compiler_options=options)


def moved(
    density: Density,
    colouring: jax.Array,
    step: jax.Array,
    n_moves: jax.Array,
    states: jax.Array,
    goals: jax.Array,
    measured_goals: jax.Array | None,
    seed: jax.Array,
) -> Moved:
    """Switches come first and last, so that the whole is reversible and can itself be rejected.

    `colouring` is a square root of the posterior's covariance, and `step` is in its units.
    """
    likelihood, switches, n = density.likelihood, density.switches, len(states)
    both = jnp.stack([goals, jnp.broadcast_to(density.earlier_goal, goals.shape)])
    both = both @ likelihood.blends
    powers = jnp.stack([1 / likelihood.temperature, density.earlier_power])
    n_leaps = jnp.minimum(jnp.ceil(TUNING.path_length / step), TUNING.most_leaps).astype(int)

    def log_likelihood(states: jax.Array) -> jax.Array:
        total = powers @ likelihood.log_density(states, both)
        if (measured := density.measured) is not None:
            total += measured.log_density(states, measured_goals) / measured.temperature
            if density.earlier_measured is not None:
                earlier = measured.log_density(states, density.earlier_measured[None])
                total += density.earlier_power * earlier
        return total

    def switched(now: Moved, normals: jax.Array, uniforms: jax.Array, tries: jax.Array) -> Moved:
        """One addition of each chain, with fresh parameters from the prior."""
        states, places = now.states, jnp.cumsum(switches.optional)
        chosen = tries * switches.optional * (places == jnp.floor(uniforms[:, :1] * places[-1]) + 1)
        on = (states > OFF) * switches.optional
        was_on = jnp.sum(on * chosen, axis=1)
        fresh = jnp.where(chosen * on > 0, OFF, normals)
        tried = jnp.where(chosen + chosen @ likelihood.layout.gates > 0, fresh, states)
        odds = switches.log_odds_given(on.sum(axis=1) - was_on) + chosen @ switches.log_odds
        after = log_likelihood(tried)
        gain = after - now.log_likelihoods + (1 - 2 * was_on) * density.odds_power * odds
        return _taken(now, jnp.log(uniforms[:, 1]) < gain, tried, after)

    def hamiltonian(now: Moved, kick: jax.Array, uniforms: jax.Array, _: jax.Array) -> Moved:
        moving = now.states > OFF
        size = step * jnp.exp(_JITTER[0] + uniforms[:, :1] * np.ptp(_JITTER))

        def energy(states: jax.Array, momentum: jax.Array, value: jax.Array) -> jax.Array:
            return jnp.sum(moving * states**2 + momentum**2, axis=1) / 2 - value

        def leap(count: jax.Array, carry: Any) -> Any:
            # The first only finds the slope at the start, and the last ends on half a kick.
            states, momentum, _ = carry
            states += (count > 0) * size * moving * (momentum @ colouring)
            value, pull_back = jax.vjp(log_likelihood, states)
            force = (moving * (pull_back(jnp.ones(n))[0] - states)) @ colouring
            share = jnp.where((count == 0) | (count == n_leaps), 0.5, 1.0)
            return states, momentum + share * size * force, value

        start = now.states, kick, now.log_likelihoods
        end = jax.lax.fori_loop(0, n_leaps + 1, leap, start)
        error = jnp.nan_to_num(energy(*end) - energy(*start), nan=jnp.inf)
        odds = jnp.exp(-jnp.maximum(error, 0))
        return _taken(now, uniforms[:, 1] < odds, end[0], end[2])._replace(
            acceptance=now.acceptance + odds / n_moves,
            divergences=now.divergences + (error > TUNING.divergence),
        )

    n_switches = jnp.where(switches.optional.any(), _SWITCHES_A_MOVE, 0)
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")

    def move(count: jax.Array, now: Moved) -> Moved:
        """The first tries nothing, and only finds the likelihood; so less has to be compiled."""
        random = jax.random.uniform(jax.random.fold_in(key, count), (n, N_INPUTS + 2), minval=1e-7)
        normals, glides = jax.scipy.special.ndtri(random[:, 2:]), count % (n_switches + 1) == 0
        arguments = now, normals, random[:, :2], count > 0
        return jax.lax.cond(glides & (count > 0), hamiltonian, switched, *arguments)

    start = Moved(states, jnp.full(n, -jnp.inf), jnp.zeros(n), jnp.zeros(n, int))
    return jax.lax.fori_loop(0, (n_moves + 1) * (n_switches + 1), move, start)


def _taken(now: Moved, taken: jax.Array, states: jax.Array, log_likelihoods: jax.Array) -> Moved:
    return now._replace(
        states=jnp.where(taken[:, None], states, now.states),
        log_likelihoods=jnp.where(taken, log_likelihoods, now.log_likelihoods),
    )
