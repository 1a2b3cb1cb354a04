"""Which lane a cell is dealt depends on the timing of threads, so every lane must round alike."""

import os
import platform
import subprocess
import sys

import jax
import numpy as np
import pytest

from jaxprot import Additions, ChemicalGradient, Laws, Params, simulate

N_CELLS, N_AHEAD = 200, 50
MEMORIES = Additions(polarity=0.5, speed_swing=0.5, recoil=0.5, steering=0.1)
CUE = ChemicalGradient(angle=1.0, kappa=2.0)
LAWS = Laws(
    kappa=lambda speed, p: 8 * jax.nn.sigmoid(400 * speed - 5),
    mutation=lambda key, parent, p: parent + 0.5 * jax.random.normal(key),
)
# Each is compiled apart.
PROGRAMS = {
    "paper": {},
    "cue": {"chemical_gradient": CUE},
    "memories": {"additions": MEMORIES},
    "both": {"additions": MEMORIES, "chemical_gradient": CUE},
    "laws": {"laws": LAWS},
    "changes": {"additions": MEMORIES, "changes": {20: {"friction": 70.0, "recoil": 0.2}}},
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_path_does_not_depend_on_its_lane(program):
    """Busier cells ahead of it in the queue send a cell to another lane."""
    times, runs = np.tile(np.arange(40.0), (N_CELLS, 1)), []
    for ahead in (1.0, 5.0):
        params = Params(alpha=20.0, creation_rate=np.where(np.arange(N_CELLS) < N_AHEAD, ahead, 1))
        runs.append(simulate(jax.random.key(0), params, times, burn_in=10.0, **PROGRAMS[program]))
    for name in ("positions", "velocities", "counts"):
        np.testing.assert_array_equal(*(getattr(run, name)[N_AHEAD:] for run in runs), name)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="needs x86")
def test_nor_does_it_on_a_cpu_with_narrower_vectors():
    command = sys.executable, __file__
    subprocess.run(command, env=os.environ | {"XLA_FLAGS": "--xla_cpu_max_isa=AVX2"}, check=True)


if __name__ == "__main__":
    for each in PROGRAMS:
        test_a_path_does_not_depend_on_its_lane(each)
