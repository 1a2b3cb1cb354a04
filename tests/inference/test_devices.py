"""A round of simulation stays on the device, in shapes that compile once, on any devices."""

import os
import re
import subprocess
import sys
import time

import jax
import numpy as np
import pytest
import threadpoolctl

from accelerator import compilations, pretend, waits
from jaxprot import Params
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


def test_rounds_of_other_sizes_compile_nothing():
    a_round(4, 10, 30)
    with compilations() as names:
        a_round(50, 7, 100)
        a_round(3, 900, 11)
    assert names == []


def test_an_accelerators_round_is_compiled_once_and_seldom_waited_for(monkeypatch):
    on_cpu = a_round(6, 200, 40, noise=-9)
    pretend(monkeypatch, 4)
    np.testing.assert_allclose(a_round(6, 200, 40, noise=-9)[:, :7], on_cpu[:, :7], atol=0.01)
    with compilations() as names, waits() as fetched:
        a_round(40, 30, 100)
    assert names == []
    # For each of two batches: which cells were finished, and the totals.
    assert len(fetched) == 4


def test_a_large_device_has_few_batches_in_two_shapes(monkeypatch):
    latents, design = prior_draws(MODEL)[:2000], Design(np.ones((200, 40), bool), 0.0)
    assert len(camera.batches_of(MODEL, latents, design)) == 25
    pretend(monkeypatch, 40)
    assert len(camera.batches_of(MODEL, latents, design)) == 1
    reels = [
        reel.strips_for(np.ones((n_cells, n_frames), bool), n_sets)
        for n_sets, n_cells, n_frames in [(3, 9, 20), (300, 100, 20), (90, 99, 600), (900, 300, 99)]
    ]
    assert len({(each.cells.shape, each.n_rows) for each in reels}) == 2


def test_a_large_device_gives_a_fit_all_its_lanes(monkeypatch):
    def most_lanes(gigabytes):
        def run(mu):
            cells = {n: np.full(2**17, v) for n, v in vars(Params()).items()}
            cells |= {"mu": mu, "burn_in": 0 * mu, "cue_kappa": 0 * mu}
            return simulation._simulate(jax.random.key(0), cells, np.ones((2**17, 1)), 0.0).counts

        pretend(monkeypatch, gigabytes)
        exported = jax.export.export(jax.jit(run), platforms=["cuda"])(np.zeros(2**17, np.float32))
        return max(map(int, re.findall(r"tensor<32x(\d+)xf32>", exported.mlir_module())))

    assert most_lanes(4) == 8192
    assert most_lanes(40) == 65_536


def test_the_prior_allows_the_same_draws_on_the_device():
    latents = 1.5 * np.random.default_rng(0).standard_normal((4000, len(MODEL.free)))
    allowed = MODEL.allows(latents)
    assert 0.5 < allowed.mean() < 0.99
    np.testing.assert_array_equal(jax.jit(MODEL.allows)(latents), allowed)


WHOLE_FIT = """
import sys, jax, pytest
sys.path.insert(0, sys.argv[1])
import accelerator, synthetic, jaxprot_inference

tracks = synthetic.as_tracks(synthetic.positions(0)[0])
accelerator.pretend(pytest.MonkeyPatch(), 0.25)
jax.config.update("jax_dump_ir_to", sys.argv[2])
with accelerator.compilations() as names:
    result = jaxprot_inference.fit(jax.random.key(0), tracks, model="paper", effort=0.03)
    result.estimator.apply(jax.random.key(0), tracks)
    values = {name: each.median for name, each in result.estimates.items()}
    result.estimator.likelihood(tracks)(values)
assert names.count("jit(moved)") == 2, names
assert names.count("jit(_record_strips)") == names.count("jit(_walk)") == 1, names
for name in ("creation_rate", "death_rate", "friction"):
    draws = result.samples[name]
    assert draws.min() < getattr(synthetic.TRUTH, name) < draws.max(), name
    assert result.estimates[name].identified, name
"""


@pytest.mark.slow
def test_a_whole_fit_on_an_accelerator_is_right_and_multiplies_in_full_precision(tmp_path):
    tests = os.path.dirname(os.path.dirname(__file__))
    subprocess.run([sys.executable, "-c", WHOLE_FIT, tests, tmp_path], check=True)
    lines = [line for file in tmp_path.iterdir() for line in file.read_text().splitlines()]
    products = [line for line in lines if "stablehlo.dot_general" in line]
    assert len(products) > 50
    assert [line for line in products if "HIGHEST" not in line] == []


PROGRAM = """
import sys, jax, numpy as np
from jaxprot_inference._summaries import summarise
sys.path[:0] = sys.argv[1], sys.argv[1] + "/.."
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
