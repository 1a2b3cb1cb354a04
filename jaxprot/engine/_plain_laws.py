"""Whether the user's laws are plain enough for the CPU's one kernel."""

import functools
from collections.abc import Iterator
from typing import Any

import jax

from jaxprot._laws import Laws
from jaxprot.engine import _check_laws

# Operations that XLA writes out itself, and does not hand to a library routine.
_PLAIN = frozenset(
    """
    abs acos acosh add and asin asinh atan atan2 atanh bessel_i0e bessel_i1e bitcast_convert_type
    broadcast_in_dim cbrt ceil clamp concatenate convert_element_type copy copy_p cos cosh
    custom_jvp_call div eq erf erf_inv erfc exp exp2 expm1 floor ge gt integer_pow iota is_finite
    jit le log log1p logistic lt max min mul ne neg not or pow random_bits random_fold_in
    random_split reduce_and reduce_max reduce_min reduce_or reduce_sum rem reshape round rsqrt
    select_n shift_left shift_right_logical sign sin sinh slice split sqrt square squeeze stack
    stop_gradient sub tan tanh unstack xor
    """.split()  # noqa: SIM905
)


@functools.lru_cache(maxsize=64)
def are_plain(laws: Laws, extra: tuple[str, ...]) -> bool:
    """A law that holds an array of its own, such as a table, is not."""
    programs = (_check_laws.trace(n, law, extra) for n, law in vars(laws).items() if callable(law))
    return all(name in _PLAIN for program in programs for name in _operations(program))


def _operations(program: Any) -> Iterator[str]:
    if getattr(program, "consts", ()):
        yield "table"
    for equation in getattr(program, "jaxpr", program).eqns:
        yield equation.primitive.name
        for inner in jax.tree.leaves(dict(equation.params)):
            yield from _operations(inner) if hasattr(inner, "eqns") else ()
