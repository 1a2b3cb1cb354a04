"""`expectation` under JAX's transformations: the right number, or none."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxprot import Laws, Params, expectation, sensitivity, simulate

KEY, TIMES, N_CELLS = jax.random.key(0), np.array([0.0, 1.0, 3.0]), 500

pytestmark = pytest.mark.xdist_group("gradients")


def distance(cell):
    return jnp.linalg.norm(cell.positions[-1])


def mean_distance(params, times=TIMES, **options):
    return expectation(distance, KEY, params, times, N_CELLS, **options)


def of_mu(mu):
    return mean_distance(Params(mu=mu))


def test_the_value_is_the_mean_over_the_cells_of_simulate():
    run = simulate(KEY, Params(), TIMES, N_CELLS)
    found = expectation(
        lambda cell: {"path": cell.positions, "events": cell.n_events}, KEY, Params(), TIMES, 500
    )
    np.testing.assert_allclose(found["path"], run.positions.mean(axis=0), atol=1e-7)
    np.testing.assert_allclose(found["events"], run.n_events.mean(), 1e-6)


@pytest.mark.slow
def test_all_the_transformations_agree():
    expected = sensitivity(distance, KEY, Params(), TIMES, N_CELLS)
    for transformed in (jax.grad(mean_distance), jax.jacfwd(mean_distance)):
        for field, slope in vars(transformed(Params())).items():
            np.testing.assert_allclose(slope, expected.slopes[field], 1e-3, err_msg=field)
    mus = jnp.array([0.2, 0.0, 1.0, 1.5])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(of_mu)))(mus)
    np.testing.assert_allclose((values[0], slopes[0]), (expected.mean, expected.slopes["mu"]), 1e-3)
    assert np.isnan(values).tolist() == [False, False, False, True]
    assert np.isnan(slopes[1:]).all()


def test_a_value_that_the_statistic_closes_over():
    def scaled(weight):
        return expectation(lambda cell: weight * distance(cell), KEY, Params(), TIMES, N_CELLS)

    np.testing.assert_allclose(jax.grad(scaled)(3.0), mean_distance(Params()), 1e-6)


@pytest.mark.parametrize(
    "changes",
    [{"mu": 0.0}, {"mu": 1.0}, {"creation_rate": 0}, {"death_rate": 0}, {"reproduction_rate": 0}],
    ids=str,
)
def test_an_edge_is_an_error(changes):
    with pytest.raises(ValueError, match=f"derivative in {next(iter(changes))} cannot be"):
        jax.grad(mean_distance)(Params(**changes))


@pytest.mark.parametrize("outer", [jax.grad, jax.jacfwd])
@pytest.mark.parametrize("inner", [jax.grad, jax.jacfwd])
def test_higher_derivatives_are_errors(outer, inner):
    def two(mu, weight):
        return expectation(lambda cell: weight * distance(cell), KEY, Params(mu=mu), TIMES, 9)

    for first, second in ((0, 0), (0, 1), (1, 0)):
        with pytest.raises(TypeError, match="first derivatives only"):
            jax.eval_shape(outer(inner(two, first), second), 0.2, 1.0)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: mean_distance(Params(), times=x * TIMES),
        lambda x: mean_distance(Params(), burn_in=x),
        lambda x: mean_distance(Params(), start=[x]),
        lambda x: mean_distance(Params(), changes=[(x, {"mu": 0.5})]),
    ],
)
def test_other_arguments_have_no_derivative(function):
    with pytest.raises(TypeError, match="no derivative in times"):
        jax.grad(function)(1.0)


def test_simulate_and_sensitivity_point_to_expectation():
    for function in (
        lambda mu: simulate(KEY, Params(mu=mu), TIMES).positions.sum(),
        lambda mu: sensitivity(distance, KEY, Params(mu=mu), TIMES, 9).mean,
    ):
        with pytest.raises(TypeError, match=r"jaxprot\.expectation"):
            jax.eval_shape(jax.grad(function), 0.2)


def test_a_mutation_law_needs_its_density():
    laws = Laws(mutation=lambda key, parent, p: parent + jax.random.normal(key) / p.mutation_kappa)
    with pytest.raises(ValueError, match="mutation_log_density"):
        jax.grad(mean_distance)(Params(), laws=laws)


def test_memory_does_not_grow_with_the_events():
    def program(rate):
        return str(
            jax.make_jaxpr(jax.grad(mean_distance))(Params(creation_rate=rate), rate * TIMES)
        )

    # Rates and times are values of the one program, so none of its shapes can depend on them.
    assert program(1.0) == program(100.0)


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        (3.0, "must be a function"),
        (lambda cell: None, "returned None"),
        (lambda cell: np.asarray(cell.counts), "jax.numpy rather than numpy"),
        (lambda cell: 1j * cell.counts, "must be real"),
    ],
)
def test_a_bad_statistic(statistic, message):
    with pytest.raises(TypeError, match=message):
        expectation(statistic, KEY, Params(), TIMES, N_CELLS)
