"""Builds a C simulator with the system's compiler, and calls it."""

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

FLAGS = ("-O3", "-march=native", "-ffast-math", "-fopenmp", "-fPIC")


@functools.cache
def _library(name: str) -> ctypes.CDLL:
    compiler, source = os.environ.get("CC", "cc"), Path(__file__).with_name(f"{name}.c")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([compiler, *FLAGS, "-c", source, "-o", f"{folder}/peer.o"], check=True)
        link = [compiler, "-shared", "-fopenmp", "peer.o", "-o", "peer.so", "-lm"]
        subprocess.run(link, check=True, cwd=folder)
        return ctypes.CDLL(f"{folder}/peer.so")


def simulate(
    seed: int, params: np.ndarray, burn_in: np.ndarray, times: np.ndarray, name: str = "c_thinning"
) -> tuple[np.ndarray, ...]:
    """As `numba_direct.simulate`."""
    shape = (len(params), len(times))
    positions, velocities = (np.empty((*shape, 2), np.float32) for _ in range(2))
    results = (positions, velocities, np.empty(shape, np.int32), np.empty(len(params), np.int64))
    inputs = [np.ascontiguousarray(array, float) for array in (params, burn_in, times)]
    seed_word, n_cells, n_frames = map(ctypes.c_int64, (seed, *shape))
    _library(name).simulate(
        seed_word, n_cells, *(a.ctypes for a in inputs), n_frames, *(a.ctypes for a in results)
    )
    return results
