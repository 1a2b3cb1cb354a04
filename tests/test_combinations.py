"""Every feature of the simulator works with every other, and in every way of calling it."""

import itertools
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxprot
from jaxprot._sweeps import runner
from sampling_error import assert_mean

KEY, TIMES, N_CELLS = jax.random.key(0), np.array([0.0, 1.0, 2.0, 4.0]), 4000
PARAMS = jaxprot.Params(alpha=30.0, creation_rate=2.0, extra={"steepness": 1.5})
FEATURES = {
    "additions": jaxprot.Additions(
        speed_variation=0.3, rate_variation=0.3, polarity=0.5, recoil=0.4, wobble=0.01
    ),
    "laws": jaxprot.Laws(kappa=lambda v, p: 8 * jnp.tanh(p.alpha * v * p.extra["steepness"])),
    "chemical_gradient": jaxprot.ChemicalGradient(angle=[0, 2], kappa=4.0, switch_times=[0.7]),
    "changes": {1.5: {"friction": 60.0, "steepness": 0.5}},
}
# All the features together, and each pair by itself. Every combination compiles four programs.
COMBINATIONS = [tuple(FEATURES), *itertools.combinations(FEATURES, 2)]


def distance(cell):
    return jnp.linalg.norm(cell.positions[..., -1, :], axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize("names", COMBINATIONS, ids="+".join)
def test_every_way_of_calling_gives_the_cells_of_simulate(names):
    given = {name: FEATURES[name] for name in names} | {"burn_in": 1.0}
    rates = np.array([2.0, 1.8, 2.2])

    def run(rate, key=KEY, times=TIMES, **more):
        params = PARAMS.replace(creation_rate=rate)
        return jaxprot.simulate(key, params, times, N_CELLS, **given | more)

    def alike(positions, other):
        """Another program may round otherwise, and so change an event in a rare cell."""
        assert np.isclose(positions, other.positions, 1e-3, 1e-5).all(axis=(1, 2)).mean() > 0.995

    plain, less, more = map(run, rates)
    grid = {"creation_rate": rates}
    swept = jaxprot.sweep(KEY, PARAMS, TIMES, N_CELLS, grid, progress=False, **given)
    np.testing.assert_array_equal(swept.positions[2], more.positions)
    alike(jax.jit(jax.vmap(run))(rates).positions[1], less)

    found = jaxprot.sensitivity(distance, KEY, PARAMS, TIMES, N_CELLS, fields=grid, **given)
    assert float(found.mean) == pytest.approx(float(distance(plain).mean()), rel=1e-3)
    slope, error = found.slopes["creation_rate"], found.slope_errors["creation_rate"]
    assert_mean((distance(more) - distance(less)) / 0.4, slope, error)
    assert slope > 4 * error

    first = run(2.0, times=TIMES[:3], keep_state=True)
    alike(plain.positions[:, :3], first)
    later = {"burn_in": 0.0, "start": first.final_state}
    if "changes" in given:
        later["changes"] = {0: given["changes"][1.5]}
    if "chemical_gradient" in given:
        later["chemical_gradient"] = jaxprot.ChemicalGradient(
            angle=[2, 2], kappa=4, switch_times=[1]
        )
    second = run(2.0, jax.random.key(1), TIMES, **later)
    ends = np.linalg.norm(second.positions[:, 2], axis=1)
    assert_mean(ends, distance(plain).mean(), stats.sem(distance(plain)))


def test_a_sweep_varies_additions_and_extra_and_knows_when_they_differ(tmp_path):
    def swept(**changed):
        settings = {"laws": FEATURES["laws"], "changes": FEATURES["changes"]} | changed
        grid = {"polarity": [0.0, 0.8], "steepness": [0.0, 2.0]}
        return jaxprot.sweep(KEY, PARAMS, TIMES, 40, grid, progress=False, **settings)

    found = swept(out=tmp_path / "sweep", additions=jaxprot.Additions(wobble=0.01))
    run = jaxprot.simulate(
        *(KEY, PARAMS.replace(steepness=2.0), TIMES, 40),
        laws=FEATURES["laws"],
        changes=FEATURES["changes"],
        additions=jaxprot.Additions(wobble=0.01, polarity=0.8),
    )
    np.testing.assert_array_equal(found.positions.sel(polarity=0.8, steepness=2), run.positions)
    assert found.attrs["wobble"] == 0.01
    np.testing.assert_array_equal(swept(chunk_size=40).positions, swept().positions)
    with pytest.raises(ValueError, match=r"other settings .*wobble"):
        swept(out=tmp_path / "sweep")
    with pytest.raises(ValueError, match=r"other settings \(changes\)"):
        swept(out=tmp_path / "sweep", additions=jaxprot.Additions(wobble=0.01), changes=None)


@pytest.mark.slow
def test_such_a_sweep_is_the_same_on_two_devices():
    two = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    subprocess.run([sys.executable, __file__], env=os.environ | two, check=True)


if __name__ == "__main__":
    settings = FEATURES | {"grid": {"polarity": [0.0, 0.5]}, "progress": False}
    one, both = (
        jaxprot.sweep(KEY, PARAMS, TIMES, 50, devices=jax.devices()[:n], **settings) for n in (1, 2)
    )
    np.testing.assert_array_equal(one.positions, both.positions)

    # As on accelerators, whose program may round otherwise than `simulate`.
    runner._is_sharded = lambda *_: True
    sharded = jaxprot.sweep(KEY, PARAMS, TIMES, 50, **settings)
    np.testing.assert_array_equal(sharded.counts, one.counts)
    np.testing.assert_allclose(sharded.positions, one.positions, atol=1e-6)
