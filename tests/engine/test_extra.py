"""Parameters of the user's own."""

import copy
import dataclasses
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxprot import Additions, Laws, Params, sensitivity, simulate, theory
from jaxprot.engine import _worker
from sampling_error import assert_mean

KEY, PARAMS = jax.random.key(0), Params(extra={"share": 0.5, "shift": -1})
# Every filopodium reproduces at one rate, so the mean count has a closed form.
EVEN = Laws(reproduction=lambda angle, velocity, n, p: p.extra["share"], reproduction_bound=0.8)


def test_they_are_part_of_the_value_and_of_the_pytree():
    assert PARAMS.replace(mu=0.5, share=0.1).extra == {"share": 0.1, "shift": -1}
    assert dataclasses.replace(PARAMS, mu=0.5).extra == PARAMS.extra
    assert PARAMS.replace(extra={}) == Params() != PARAMS
    assert PARAMS == Params(extra={"shift": -1.0, "share": 0.5}) == copy.deepcopy(PARAMS)
    assert len({PARAMS, pickle.loads(pickle.dumps(PARAMS)), PARAMS.replace(shift=0)}) == 2
    assert eval(repr(PARAMS), {"Params": Params, "inf": np.inf}) == PARAMS
    assert jax.grad(lambda p: p.mu * p.extra["shift"])(PARAMS).extra["shift"] == np.float32(0.2)
    with pytest.raises(TypeError, match="replace"):
        PARAMS.extra["share"] = 2


def test_each_cell_has_its_own_and_new_values_compile_nothing():
    def counts(shares):
        params = PARAMS.replace(share=np.tile(shares, 5000))
        return simulate(KEY, params, [0.0], burn_in=30.0, laws=EVEN).counts.reshape(-1, 2)

    assert_mean(counts([0.2, 0.6]), [1 / 0.8, 1 / 0.4])
    before = _worker._compiled_advance(True)._cache_size()
    assert_mean(counts([0.5, 0.0]), [2, 1])
    assert _worker._compiled_advance(True)._cache_size() == before


@pytest.mark.slow
def test_the_slope_in_one_is_that_of_the_closed_form():
    found = sensitivity(lambda c: c.counts[-1], KEY, PARAMS, [2.0, 4.0], 40_000, laws=EVEN)
    exact = jax.grad(lambda share: -jnp.expm1(4 * (share - 1)) / (1 - share))(0.5)
    assert abs(found.slopes["share"] - exact) < 4 * found.slope_errors["share"] < 0.1 * exact
    assert found.slopes["shift"] == 0


def test_the_generator_reads_them():
    slope = theory.generator(lambda a: jnp.sum(~jnp.isnan(a)), PARAMS, [0.0, 1.0], laws=EVEN)
    assert slope == pytest.approx(1 + 2 * (0.5 - 1), abs=1e-5)


def test_a_faster_cell_has_the_same_events_under_any_law():
    laws = Laws(kappa=lambda speed, p: 8 * jax.nn.sigmoid(speed * 400 + p.extra["shift"]))
    plain, varied = (
        simulate(KEY, PARAMS, [9.0], 50, laws=laws, additions=each)
        for each in (None, Additions(speed_variation=1.0))
    )
    np.testing.assert_array_equal(plain.n_events, varied.n_events)
    assert not np.allclose(plain.positions, varied.positions)


@pytest.mark.parametrize(
    ("extra", "error", "message"),
    [
        ([1.0], TypeError, "must be a dict"),
        ({"two words": 1}, ValueError, "letters, digits"),
        ({"alpha": 1}, ValueError, "already; rename"),
        ({"recoil": 1}, ValueError, "already; rename"),
        ({"share": np.nan}, ValueError, "share must be finite"),
        ({"share": "high"}, ValueError, "share must be a number"),
        ({"share": [0.1, 0.2]}, ValueError, "share has values for 2 cells"),
        ({"shares": 0.1}, ValueError, "reads params.extra.'share'., but extra has shares"),
    ],
)
def test_mistakes_are_named(extra, error, message):
    with pytest.raises(error, match=message):
        simulate(KEY, Params(extra=extra), [1.0], 3, laws=EVEN)
