"""A round of simulation stays on the device, in shapes that compile once, on any devices."""

import contextlib
import os
import subprocess
import sys
import time

import jax
import numpy as np
import pytest
import threadpoolctl

from jaxprot_inference._checks.estimates import prior_draws
from jaxprot_inference._models import camera, reel
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia import simulation
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.summarise import summarise_simulated
from jaxprot_inference._threads import fit_settings, in_parallel

MODEL = filopodial_model(Scales(1.0, 1.0, "", ""), choices())


def a_round(n_sets, n_cells, n_frames, noise=None):
    latents = 0.3 * prior_draws(MODEL)[:n_sets]
    if noise is not None:
        latents[:, MODEL.free.index("noise")] = noise
    seen = np.arange(n_frames) < np.linspace(4, n_frames, n_cells)[:, None]
    return summarise_simulated(np.random.default_rng(0), MODEL, latents, Design(seen, 0.0))


@contextlib.contextmanager
def compilations():
    names = []

    def listen(event, _, fun_name=None, **__):
        names.extend([fun_name] if "backend_compile" in event else [])

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield names
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def as_an_accelerator(patch):
    for module in (camera, reel, simulation):
        patch.setattr(module, "default_platform", lambda: "gpu")


def test_rounds_of_other_sizes_compile_nothing():
    a_round(4, 10, 30)
    with compilations() as names:
        a_round(50, 7, 100)
        a_round(3, 900, 11)
    assert names == []


def test_an_accelerators_round_is_compiled_once_and_seldom_waited_for(monkeypatch):
    on_cpu = a_round(6, 200, 40, noise=-9)
    as_an_accelerator(monkeypatch)
    np.testing.assert_allclose(a_round(6, 200, 40, noise=-9)[:, :7], on_cpu[:, :7], atol=0.01)

    fetched, array = [], type(jax.numpy.zeros(1))
    # On a CPU, NumPy reads an array through a view, so the views are what is counted.
    for name in ("asarray", "array"):
        read = getattr(np, name)

        def counted(given, *rest, read=read, **options):
            fetched.extend([given.shape] if isinstance(given, array) else [])
            return read(given, *rest, **options)

        monkeypatch.setattr(np, name, counted)
    get = jax.device_get
    monkeypatch.setattr(jax, "device_get", lambda tree: fetched.append("totals") or get(tree))
    with compilations() as names:
        a_round(40, 30, 100)
    assert names == []
    # For each of two batches: which cells were finished, and the totals.
    assert sorted(map(str, fetched)) == ["(16384,)"] * 2 + ["totals"] * 2


PROGRAM = """
import sys, jax, numpy as np
from jaxprot_inference._summaries import summarise
sys.path.insert(0, sys.argv[1])
from test_devices import a_round

used, of_reel = set(), summarise._of_reel
summarise._of_reel = lambda reel, *rest: used.update(reel.points.devices()) or of_reel(reel, *rest)
np.save(sys.argv[2], a_round(64, 1000, 8))
assert len(used) == 4
"""


@pytest.mark.slow
def test_four_devices_share_a_round_and_give_what_one_does(tmp_path):
    command = [sys.executable, "-c", PROGRAM, os.path.dirname(__file__), tmp_path / "four.npy"]
    subprocess.run(command, env=os.environ | {"JAX_NUM_CPU_DEVICES": "4"}, check=True)
    np.testing.assert_array_equal(np.load(tmp_path / "four.npy"), a_round(64, 1000, 8))


def test_numpy_has_one_thread_during_a_fit_only():
    def threads():
        return [
            p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"
        ]

    before = threads()
    with fit_settings():
        assert set(in_parallel(lambda _: threads(), [0])[0]) <= {1}
    assert threads() == before


def test_an_error_ends_the_work_beside_it():
    def task(fails):
        if fails:
            raise ValueError("the cause")
        for _ in range(3000):
            in_parallel(time.sleep, [0.01])
            done.append(1)

    done = []
    with pytest.raises(ValueError, match="the cause"):
        in_parallel(task, [True, False])
    assert len(done) < 3000
