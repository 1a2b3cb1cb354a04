"""XLA may run a kernel as separate tasks after all. Only its log tells, and a slower run."""

import os
import re
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxprot
from jaxprot._plumbing import as_one_kernel
from jaxprot_inference._batches import CPU_LANES
from jaxprot_inference._summaries import terms

GIVEN_UP, N_CELLS = re.compile("small call jit_.* as a call thunk.*"), 70_000
KEY, TIMES = jax.random.key(0), np.tile(np.linspace(0, 0.5, 4), (N_CELLS, 1))
PARAMS = jaxprot.Params(mu=np.linspace(0.1, 0.9, N_CELLS))
EVERYTHING = {
    "start": np.zeros((N_CELLS, 2)),
    "laws": jaxprot.Laws(kappa=jaxprot.linear_kappa),
    "additions": jaxprot.Additions(polarity=0.5),
    "chemical_gradient": jaxprot.ChemicalGradient(angle=0.0, kappa=[1, 2], switch_times=[0.2]),
    "changes": {0.3: {"friction": np.linspace(1, 2, N_CELLS)}},
}


def two_large_tables():
    def turn(i, tables):
        return [table.at[i].set(table[i + 1] + n) for n, table in enumerate(tables)]

    tables = [jnp.full(100_000, n) for n in range(12)]
    jax.jit(lambda tables: as_one_kernel(lambda: lax.fori_loop(0, 99, turn, tables)))(tables)


def large_runs():
    def everything(key):
        kept = {"keep_state": True, "keep_angles": True, "keep_history": 16, "capacity": 64}
        return jaxprot.simulate(key, PARAMS, TIMES, **EVERYTHING, **kept, throw=False)

    jaxprot.simulate(KEY, PARAMS, TIMES)
    everything(KEY)
    jax.jit(everything)(KEY)
    jaxprot.sensitivity(lambda cell: cell.positions[-1, 0], KEY, PARAMS, TIMES, **EVERYTHING)
    points = jnp.ones((terms.FRAMES + terms.AHEAD, CPU_LANES), complex)
    jax.jit(terms.cell_sums)(points, points[0].real, terms.FRAMES)


def log_of(function, folder):
    variables = {"TF_CPP_MIN_LOG_LEVEL": "0", "TF_CPP_VMODULE": "thunk_emitter=3"}
    variables = os.environ | variables | {"JAX_COMPILATION_CACHE_DIR": str(folder)}
    command = sys.executable, __file__, function.__name__
    return subprocess.run(command, env=variables, check=True, capture_output=True, text=True).stderr


@pytest.mark.slow
def test_large_tables_leave_the_loop_in_one_kernel(tmp_path):
    if not GIVEN_UP.search(log_of(two_large_tables, tmp_path)):
        pytest.skip("this XLA, on this many cores, keeps every kernel whole")
    assert GIVEN_UP.findall(log_of(large_runs, tmp_path)) == []


if __name__ == "__main__":
    globals()[sys.argv[1]]()
