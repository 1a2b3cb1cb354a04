"""Trying the user's laws once before they are compiled into the engine."""

from collections.abc import Callable, Collection
from typing import Any

import jax
import jax.numpy as jnp

from jaxprot._extra import MissingExtra
from jaxprot._fields import FIELDS
from jaxprot._laws import Laws
from jaxprot._params import from_values, is_traced

_ARGUMENTS = {
    "kappa": ("speed", "params"),
    "reproduction": ("angle", "velocity", "count", "params"),
    "reproduction_bound": ("velocity", "count", "params"),
    "mutation": ("key", "parent_angle", "params"),
    "mutation_log_density": ("angle", "parent_angle", "params"),
}


def checked(laws: Laws | None, extra: Collection[str]) -> Laws:
    """The laws, if each is a JAX function that gives one number and reads only this `extra`."""
    if laws is None:
        return Laws()
    if not isinstance(laws, Laws):
        raise TypeError(f"laws must be a jaxprot.Laws, such as Laws(kappa=function), not {laws!r}.")
    for name in _ARGUMENTS:
        if callable(law := getattr(laws, name)):
            trace(name, law, extra)
    return laws


def fields_used(name: str, law: Callable[..., Any], extra: Collection[str]) -> set[str]:
    """The values of `Params` that a law, whose last argument they are, may depend on."""
    program, names = trace(name, law, extra).jaxpr, (*FIELDS, *sorted(extra))
    used = [*program.outvars, *(value for equation in program.eqns for value in equation.invars)]
    inputs = zip(names, program.invars[-len(names) :], strict=True)
    return {field for field, value in inputs if any(value is other for other in used)}


def names_used(laws: Laws, extra: Collection[str]) -> set[str]:
    """Likewise for all the laws, once they are checked."""
    every = vars(checked(laws, extra))
    return {
        n for name, law in every.items() if callable(law) for n in fields_used(name, law, extra)
    }


def trace(name: str, law: Callable[..., Any], extra: Collection[str]) -> Any:
    """A law's program, for example arguments."""
    number = jnp.result_type(float).type(1)
    examples = {
        "velocity": jnp.ones(2),
        "count": jnp.int32(1),
        "key": jax.random.key(0),
        "params": from_values(dict.fromkeys((*FIELDS, *extra), number)),
    }
    try:
        traced = jax.make_jaxpr(lambda *arguments: law(*arguments))(
            *(examples.get(argument, number) for argument in _ARGUMENTS[name])
        )
    except MissingExtra as error:
        raise ValueError(
            f"Your {name} law reads params.extra[{error}], but extra has "
            f"{', '.join(extra) or 'nothing'}. Add {error} to extra."
        ) from None
    except TypeError as error:
        raise TypeError(
            f"{name} must be a JAX function of ({', '.join(_ARGUMENTS[name])}); use jax.numpy, and "
            f"jnp.where in place of `if`. It raised: {str(error).splitlines()[0]}"
        ) from error
    if [each.shape for each in traced.out_avals] != [()]:
        raise ValueError(f"{name} must return one number, for one cell, not {traced.out_avals}.")
    if is_traced(traced.consts):
        raise TypeError(
            f"{name} uses a value from outside that jit, vmap or grad is tracing. Pass that value "
            "in params.extra instead."
        )
    return traced
