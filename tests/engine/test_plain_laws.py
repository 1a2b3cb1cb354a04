"""Laws that run in the CPU's one kernel follow the same paths as they do outside it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy import special

from jaxprot import Laws, Params, simulate
from jaxprot.engine import _outside_jit
from jaxprot.engine._plain_laws import are_plain

PARAMS = Params(extra={"used": 0.5, "idle": 1.0})
FUNCTIONS = (
    *(jnp.arccos, jnp.arcsin, jnp.arcsinh, jnp.arctan, jnp.arctanh, jnp.cbrt, jnp.ceil, jnp.cos),
    *(jnp.cosh, jnp.exp2, jnp.expm1, jnp.floor, jnp.log1p, jnp.round, jnp.sign, jnp.sin, jnp.sinh),
    *(jnp.sqrt, jnp.square, jnp.tan, jnp.tanh, jax.nn.sigmoid, jax.nn.softplus, jax.lax.rsqrt),
    *(special.erf, special.erfc, special.i0e, special.i1e, jax.lax.stop_gradient),
    *(lambda x: jnp.arccosh(1 + x), lambda x: x**x + x**3 + x % 0.1 + jnp.arctan2(x, 2)),
)


def reproduction(angle, velocity, count, params):
    x = jnp.clip(jnp.linalg.norm(velocity) * 20 + velocity.max() - velocity.min(), 0.1, 0.9)
    return params.extra["used"] * (1 + jnp.cos(angle + sum(each(x) for each in FUNCTIONS) / 9)) / 2


def mutation(key, parent, params):
    one, other = jax.random.split(jax.random.fold_in(key, 1))
    return parent + jax.random.rademacher(one, ()) + jax.random.normal(other, (2,)).sum()


def test_every_kind_of_plain_operation_compiles_though_most_parameters_are_idle(monkeypatch):
    laws = Laws(reproduction=reproduction, reproduction_bound=0.5, mutation=mutation)
    assert are_plain(laws, ("idle", "used"))
    inside = simulate(jax.random.key(0), PARAMS, [5.0], 400, laws=laws)
    monkeypatch.setattr(_outside_jit, "are_plain", lambda *_: False)
    outside = simulate(jax.random.key(0), PARAMS, [5.0], 400, laws=laws)
    assert np.isclose(inside.positions, outside.positions, atol=1e-5).mean() > 0.99


@pytest.mark.parametrize(
    "kappa",
    [
        lambda speed, p: jnp.interp(speed, np.arange(3.0), np.arange(3.0)),
        lambda speed, p: jnp.sort(jnp.stack([speed, p.alpha]))[0],
        lambda speed, p: jax.random.gamma(jax.random.key(0), 1 + speed),
    ],
)
def test_tables_sorts_and_loops_stay_outside(kappa):
    assert not are_plain(Laws(kappa=kappa), ())


def test_arctan_is_right_outside_the_kernel(monkeypatch):
    monkeypatch.setattr(_outside_jit, "are_plain", lambda *_: False)

    def positions(arctan):
        laws = Laws(kappa=lambda speed, p: 5 * arctan(50 * speed))
        return simulate(jax.random.key(0), PARAMS, [5.0], 400, laws=laws).positions

    true = positions(lambda x: jnp.arcsin(x / jnp.sqrt(1 + x * x)))
    assert np.isclose(positions(jnp.arctan), true, atol=1e-5).mean() > 0.99
