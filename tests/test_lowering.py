"""The code for a GPU: it is lowered for CUDA, and its loop is run on the CPU."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxprot
from accelerator import compilations, pretend, waits
from jaxprot.engine import _lanes, _machine, _worker
from jaxprot_inference._models import camera, reel
from jaxprot_inference._models.additions import MEMORIES
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia import simulation
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior import perceptron
from jaxprot_inference._summaries import totals

KEY, TIMES, PARAMS = jax.random.key(0), np.linspace(0, 10, 21), jaxprot.Params(alpha=40.0)


def simulator(key, params):
    return jaxprot.simulate(key, params, TIMES, 4096).positions


def everything_on(key, params):
    run = jaxprot.simulate(
        *(key, params, TIMES, 64),
        laws=jaxprot.Laws(kappa=jaxprot.linear_kappa),
        chemical_gradient=jaxprot.ChemicalGradient(angle=0.0, kappa=[1, 2], switch_times=[3]),
        changes={5: {"friction": 2 * params.mu}},
        keep_angles=True,
        keep_history=64,
    )
    return run.angles, run.history.times


def a_round(key, params):
    """From parameters to the sums that the summaries are made of."""
    seen = np.ones((8, 20), bool)
    strips = reel.strips_for(seen, 1)
    cells = {n: jnp.full(8, v) for n, v in (vars(params) | {"burn_in": 1, "recoil": 0.5}).items()}
    run = simulation._simulate(key, cells, np.tile(np.arange(20.0), (8, 1)), 0.0)
    own = dict.fromkeys(
        (*camera._SETTINGS, "speed", "grid", "radius", "wobble_kept", "x", "y", "axis_x", "axis_y"),
        strips.of(np.ones(8)),
    )
    own |= dict.fromkeys(("in_paths", "stride", "in_seen", "in_stage", "length"), strips.cells)
    seeds, stage = jax.random.bits(key, (len(strips.cells), 2)), jnp.zeros(4, jnp.complex64)
    points = camera._record_strips(
        strips.n_rows, True, seeds, *strips[1:], own, run.positions.ravel(), seen.ravel(), stage
    )
    filmed, sets = reel.Reel(points, strips, (1, 8, 20)), np.zeros(8, int)
    return totals.term_totals(filmed, sets, totals.typical_steps(totals.step_totals(filmed, sets)))


def a_walk(key, params):
    model, design = RandomWalk(MEMORIES), Design(np.ones((8, 20), bool), 0.0)
    latents = np.zeros((1, len(model.free)))
    return params.mu * model.paths(np.random.default_rng(0), latents, design, np.ones((1, 8)))[0]


def training(key, params):
    sizes = [(32, 96), 96, (96, 96), 96, (96, 128), 128]
    weights = [jnp.full(size, params.mu) for size in sizes]
    tables, rows = [jnp.ones((99, *shape)) for shape in ([32], [128], [])], jnp.ones((9, 64), int)
    state = weights, perceptron.start(weights)
    return perceptron.descend(perceptron._loss, 0.3, state, jnp.ones(9), [rows], *tables)[0]


def with_additions(key, params):
    additions = jaxprot.Additions(polarity=params.mu, recoil=0.5, wobble=0.1, anisotropy=0.2)
    return jaxprot.simulate(key, params, TIMES, 64, additions=additions).positions


def gradients(key, params):
    def mean_distance(params):
        return jaxprot.expectation(lambda c: jnp.hypot(*c.positions[-1]), key, params, TIMES, 4096)

    return jax.tree.leaves(jax.grad(mean_distance)(params))


@pytest.mark.parametrize(
    "function", [simulator, everything_on, with_additions, a_round, a_walk, training, gradients]
)
def test_it_lowers_for_cuda_with_no_call_to_the_host(function):
    traced = jax.jit(lambda key, mu: function(key, PARAMS.replace(mu=mu)))
    text = jax.export.export(traced, platforms=["cuda"])(KEY, 0.2).mlir_module()
    assert "callback" not in text
    assert "xla_cpu" not in text
    assert "stablehlo.while" in text


def test_the_accelerators_loop_follows_the_same_paths(monkeypatch):
    on_cpu = jaxprot.simulate(KEY, PARAMS, TIMES, 100)
    pretend(monkeypatch, 0.25)
    calls, advance = [], _worker._compiled_advance(False)
    monkeypatch.setattr(_worker, "_compiled_advance", lambda _: calls.append(1) or advance)
    plain = jaxprot.simulate(KEY, PARAMS, TIMES, 100)
    np.testing.assert_array_equal(plain.counts, on_cpu.counts)
    np.testing.assert_allclose(plain.positions, on_cpu.positions, atol=1e-5)
    assert len(calls) <= 2 < on_cpu.n_events.max() / _lanes.BLOCK


def test_an_accelerators_lanes_follow_its_memory():
    def lanes(gigabytes, capacity, *n_cells):
        return _machine.for_accelerator(gigabytes * 2**30, capacity, *n_cells).n_lanes

    assert lanes(40, 1024, 100) == 128
    assert lanes(40, 1024) > lanes(1, 1024) > lanes(1, 32_000) >= 32
    assert lanes(1, 32_000) * 32_000 * 4 <= 2**30 / 8


@pytest.mark.parametrize("gigabytes", [None, 0.25], ids=["cpu", "accelerator"])
def test_a_plain_call_compiles_once_for_any_cells_and_frames(monkeypatch, gigabytes):
    if gigabytes:
        pretend(monkeypatch, gigabytes)
    first = jaxprot.simulate(KEY, PARAMS, TIMES, 3, keep_history=256)
    with compilations() as names:
        many = jaxprot.simulate(KEY, PARAMS, TIMES, 9000, keep_history=1024)
        jaxprot.simulate(KEY, PARAMS, np.linspace(0, 1, 3000), 100, keep_history=4096)
        jaxprot.simulate(KEY, PARAMS, np.tile(TIMES, (700, 1)), keep_history=999)
    assert names == []
    np.testing.assert_array_equal(many.positions[:3], first.positions)
    np.testing.assert_array_equal(many.history.times[:3, :256], first.history.times)


def test_a_small_run_fetches_little_of_an_accelerators_tables(monkeypatch):
    pretend(monkeypatch, 0.25)
    with waits() as few:
        jaxprot.simulate(KEY, PARAMS, TIMES, 3)
    with waits() as many:
        jaxprot.simulate(KEY, PARAMS, np.linspace(0, 1, 256), 1000)
    assert 10 * sum(few) < sum(many)


def test_a_cpu_runs_the_whole_loop_as_one_kernel(monkeypatch):
    """Without `xla_cpu_small_call` the paths are the same, but take about five times as long."""
    calls, advance = [], _worker._compiled_advance(True)

    def note(*arguments):
        calls.append(calls or advance.lower(*arguments).compile().as_text())
        return advance(*arguments)

    monkeypatch.setattr(_worker, "_compiled_advance", lambda _: note)
    jaxprot.simulate(KEY, PARAMS, TIMES, 4)
    entry = calls[0][calls[0].index("\nENTRY ") :]
    assert " while(" not in entry
    assert any(" call(" in line and "xla_cpu_small_call" in line for line in entry.splitlines())
