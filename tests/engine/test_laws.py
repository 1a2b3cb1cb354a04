"""Users' laws and the chemical gradient, against the direct method."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

import direct_method
from jaxprot import ChemicalGradient, Laws, Params, SimulationError, Status, linear_kappa, simulate
from sampling_error import assert_mean

KEY = jax.random.key(0)
TIMES, START = np.array([0.05, 1.3, 2.5, 4.0]), [0.3, 0.5, 2.0]
PARAMS = Params(alpha=40.0, mu=0.5, reproduction_rate=1.5, carrying_capacity=12.0)


def von_mises(theta, centre, kappa):
    return np.exp(kappa * np.cos(theta - centre)) / (2 * np.pi * special.i0(kappa))


def assert_same_law(ours, **plain_laws):
    run = jax.device_get(simulate(KEY, PARAMS, TIMES, 20_000, start=START, **ours))
    positions, _, counts, n_events = direct_method.simulate(
        1, PARAMS, TIMES, 2000, START, **plain_laws
    )
    pairs = {
        "x": (run.positions[:, 2, 0], positions[:, 2, 0]),
        "y": (run.positions[:, 3, 1], positions[:, 3, 1]),
        "count": (run.counts[:, 3], counts[:, 3]),
        "events": (run.n_events, n_events),
    }
    for name, (fast, plain) in pairs.items():
        assert stats.ks_2samp(fast, plain).pvalue > 1e-4, name
        assert_mean(plain, fast.mean(dtype=float), stats.sem(fast), name)


def test_the_linear_kappa_law():
    def density(theta, velocity, t):
        return von_mises(theta, np.angle(velocity @ [1, 1j]), 40 * np.hypot(*velocity))

    assert_same_law({"laws": Laws(kappa=linear_kappa)}, density_law=density)


def test_a_users_reproduction_and_mutation():
    laws = Laws(
        reproduction=lambda angle, velocity, count, p: (
            p.reproduction_rate * (1 + jnp.sin(angle)) / (1 + count / 2)
        ),
        reproduction_bound=lambda velocity, count, p: 3 * p.reproduction_rate / (1 + count / 2),
        mutation=lambda key, parent, p: parent + jax.random.uniform(key, maxval=3.0),
    )
    assert_same_law(
        {"laws": laws},
        density_law=lambda theta, velocity, t: (1 + np.sin(theta)) / (1 + len(theta) / 2),
        mutation_law=lambda rng, parent: parent + rng.uniform(0, 3),
    )


@pytest.mark.slow
def test_a_chemical_gradient_that_switches():
    angles, kappas, switches = [0.4, 0.0, 2.0], [20.0, 0.0, 5.0], [1.0, 1.5]

    def density(theta, velocity, t):
        period = np.searchsorted(switches, t, "right")
        weight, kappa = min(1, kappas[period] / 16), 8 * np.tanh(40 * np.hypot(*velocity))
        own = von_mises(theta, np.angle(velocity @ [1, 1j]), kappa)
        return (1 - weight) * own + weight * von_mises(theta, angles[period], kappas[period])

    gradient = ChemicalGradient(angle=angles, kappa=kappas, switch_times=switches)
    assert_same_law({"chemical_gradient": gradient}, density_law=density, switches=switches)


def test_cells_follow_a_gradient_and_turn_with_it():
    gradient = ChemicalGradient(angle=[0, np.pi / 2], kappa=6.0, switch_times=[50.0])
    run = simulate(KEY, Params(), [0, 50, 70, 120], 4000, burn_in=9.0, chemical_gradient=gradient)
    first, _, last = np.moveaxis(np.diff(run.positions, axis=1), 1, 0)
    for along, across in (first.T, last.T[::-1]):
        assert along.mean() > 10 * stats.sem(along)
        assert_mean(across, 0)


def test_a_gradient_of_no_strength_changes_nothing():
    off = ChemicalGradient(angle=1.0, kappa=0.0)
    run = simulate(KEY, PARAMS, TIMES, 50, chemical_gradient=off)
    np.testing.assert_array_equal(run.counts, simulate(KEY, PARAMS, TIMES, 50).counts)


TOO_FAST = Laws(
    reproduction=lambda angle, velocity, count, p: p.reproduction_rate * (1 + jnp.cos(angle)),
    reproduction_bound=0.5,
)


def test_a_rate_above_its_bound_is_an_error():
    with pytest.raises(SimulationError, match="above reproduction_bound"):
        simulate(KEY, Params(reproduction_rate=0.3), TIMES, 200, laws=TOO_FAST)
    run = simulate(KEY, Params(reproduction_rate=[0.25, 0.3]), [99.0], laws=TOO_FAST, throw=False)
    assert run.status.tolist() == [Status.OK, Status.BAD_LAW]
    assert np.isnan(run.positions[1]).all()


def test_the_linear_law_runs_away_with_an_explanation():
    with pytest.raises(SimulationError, match="runaway growth"):
        simulate(KEY, Params(alpha=100), TIMES * 25, 50, start=START, laws=Laws(kappa=linear_kappa))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"laws": Laws(kappa=3.0)}, "must be a function"),
        (lambda: {"laws": Laws(reproduction=abs)}, "together"),
        (lambda: {"laws": Laws(reproduction=abs, reproduction_bound=np.inf)}, "finite number"),
        (lambda: {"laws": Laws(mutation_log_density=abs)}, "give that too"),
        (lambda: {"laws": Laws(kappa=lambda speed: speed)}, r"function of \(speed, params\)"),
        (lambda: {"laws": Laws(kappa=lambda speed, p: 1 if speed else 0)}, "jnp.where"),
        (lambda: {"laws": Laws(kappa=lambda speed, p: jnp.ones(2))}, "one number"),
        (lambda: {"laws": linear_kappa}, "must be a jaxprot.Laws"),
        (lambda: {"chemical_gradient": ChemicalGradient(angle=0, kappa=-1)}, "at least 0"),
        (lambda: {"chemical_gradient": ChemicalGradient(angle=[0, 1], kappa=1)}, "each period"),
        (
            lambda: {"chemical_gradient": ChemicalGradient(angle=0, kappa=1, switch_times=[2, 1])},
            "increasing",
        ),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(KEY, PARAMS, TIMES, **make())


def test_each_cell_may_have_a_gradient_of_its_own():
    angles, kappas = np.array([[0.0], [2.0], [-1.0]]), np.array([[6.0], [1.0], [0.0]])
    own = ChemicalGradient(angle=angles, kappa=kappas)
    run = simulate(KEY, PARAMS, TIMES, chemical_gradient=own)
    for cell in range(3):
        shared = ChemicalGradient(angle=angles[cell], kappa=kappas[cell])
        alone = simulate(KEY, PARAMS, TIMES, 3, chemical_gradient=shared)
        np.testing.assert_allclose(run.positions[cell], alone.positions[cell], atol=1e-7)
    with pytest.raises(ValueError, match="angle has values for 3 cells"):
        simulate(KEY, PARAMS, TIMES, 5, chemical_gradient=own)
