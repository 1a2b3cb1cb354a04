"""Slopes in the additions, the cue and changes in time, against differences of `simulate`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxprot import Additions, ChemicalGradient, Params, expectation, sensitivity, simulate
from sampling_error import assert_mean

KEY, TIMES = jax.random.key(0), np.array([0.5, 1.0, 2.0, 3.0])
PARAMS = Params(alpha=0.3, creation_rate=3.0, friction=1.0, reproduction_rate=0.7)
ADDED = Additions(
    **{"speed_variation": 0.3, "rate_variation": 0.4, "speed_rate_correlation": 0.3},
    **{"polarity": 0.6, "polarity_time": 1.0, "speed_swing": 0.6, "swing_time": 1.0},
    **{"recoil": 0.5, "recoil_time": 1.0, "anisotropy": 0.4, "wobble": 1.0, "wobble_time": 2.0},
    **{"steering": 0.3, "steering_angle": 0.7},
)

pytestmark = pytest.mark.slow


def measures(positions, velocities):
    """For one cell or many; the last has a threshold."""
    far = jnp.linalg.norm(positions[..., -1, :], axis=-1)
    speeds = jnp.linalg.norm(velocities, axis=-1)
    step = jnp.linalg.norm(positions[..., 1, :] - positions[..., 0, :], axis=-1)
    change = abs(speeds[..., 1] - speeds[..., 0])
    return jnp.stack([far, positions[..., -1, 0], speeds[..., -1], step, change, far > 4], axis=-1)


def of_cell(cell):
    return measures(cell.positions, cell.velocities)


def agrees(slope, error, arguments, step, name):
    """With a central difference on other cells; and a slope of 0 would not."""
    runs = (
        simulate(jax.random.key(1), times=TIMES, n_cells=400_000, **arguments(s))
        for s in (step, -step)
    )
    up, down = (np.asarray(measures(run.positions, run.velocities)) for run in runs)
    assert_mean((up - down) / (2 * step), np.asarray(slope), np.asarray(error), name)
    assert np.any(abs(slope) > 4 * error), name


def test_every_addition_has_a_slope_and_the_papers_parameters_keep_theirs():
    names = [*vars(ADDED), "friction", "death_rate"]
    found = sensitivity(of_cell, KEY, PARAMS, TIMES, 400_000, fields=names, additions=ADDED)
    for name in names:

        def arguments(step, name=name):
            kind, given = ("additions", ADDED) if name in vars(ADDED) else ("params", PARAMS)
            moved = given.replace(**{name: getattr(given, name) + step})
            return {"params": PARAMS, "additions": ADDED, kind: moved}

        step = 0.03 if name in ("friction", "death_rate", "wobble") else 0.06
        agrees(found.slopes[name], found.slope_errors[name], arguments, step, name)


def test_so_have_the_cue_and_the_values_before_and_after_a_change():
    def arguments(values):
        before, after, rate, recoil, kappa, angle = values
        return {
            "params": PARAMS.replace(friction=before),
            "changes": {1.4: {"friction": after, "death_rate": rate, "recoil": recoil}},
            "chemical_gradient": ChemicalGradient(
                angle=[0.0, angle], kappa=[kappa, 8.0], switch_times=[1.7]
            ),
        }

    def mean(values, key):
        return expectation(of_cell, key, times=TIMES, n_cells=12_000, **arguments(values))

    values, keys = np.array([1.0, 1.5, 0.7, 0.4, 4.0, 0.8]), jax.random.split(KEY, 30)
    slopes = np.array(jax.lax.map(lambda key: jax.jacfwd(mean)(values, key), keys))
    for place, each in enumerate(np.moveaxis(slopes, 2, 0)):
        step, only = (0.03, 0.03, 0.03, 0.05, 0.5, 0.08)[place], np.eye(6)[place]
        error = each.std(axis=0, ddof=1) / np.sqrt(len(keys)) + 1e-9
        agrees(
            each.mean(axis=0), error, lambda s, only=only: arguments(values + s * only), step, place
        )


@pytest.mark.parametrize("name", ["polarity", "steering"])
def test_an_edge_is_an_error(name):
    with pytest.raises(ValueError, match=f"at {name} = 1"):
        sensitivity(of_cell, KEY, PARAMS, TIMES, 9, fields=name, additions=Additions(**{name: 1}))
