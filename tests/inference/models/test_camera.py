import jax
import numpy as np

import jaxprot
import synthetic
from jaxprot_inference._models import camera
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.design import Design, Stage
from jaxprot_inference._models.walks import RandomWalk
from sampling_error import assert_mean


def record(paths, grid=0.0, radius=None, stage=None, seen=None, **settings):
    rng, every = np.random.default_rng(2), RandomWalk().fixed | {"noise": 0.0} | settings
    values = {name: np.array([value]) for name, value in every.items()}
    design = Design(np.ones(paths.shape[:2], bool) if seen is None else seen, grid, stage, radius)
    return camera.record(rng, paths[None], values, draw_cells(rng, values, design), design)[0]


def test_observation_adds_noise_rounding_and_speed_differences():
    line = np.broadcast_to(
        np.outer(np.arange(synthetic.FRAMES), [0.1, 0]), (4000, synthetic.FRAMES, 2)
    )
    np.testing.assert_allclose(record(line), line, rtol=1e-6)
    assert_mean((record(line, noise=0.3) - line).ravel() ** 2, 0.09)
    assert_mean(np.log(record(line, speed_variation=0.5)[:, 10, 0]) ** 2, 0.25)
    first_steps = np.diff(record(line, grid=0.5), axis=1)[:, 0, 0]
    assert set(first_steps) == {0, 0.5}
    assert_mean(first_steps == 0, 0.8)


LINE = np.broadcast_to(np.outer(np.arange(40), [1.0, 0]), (4000, 40, 2))


def steps(tracks):
    return np.linalg.norm(np.diff(tracks, axis=1), axis=2)


def test_the_wobble_and_the_axis_are_those_of_simulate():
    added = {"wobble": 0.02, "wobble_time": 2.0, "anisotropy": 0.5, "speed_variation": 0.4}
    key, params, times = jax.random.key(0), jaxprot.Params(), np.arange(40.0)
    direct = jaxprot.simulate(key, params, times, 4000, additions=jaxprot.Additions(**added))
    filmed = record(np.asarray(jaxprot.simulate(key, params, times, 4000).positions), **added)
    for lag in (1, 3, 20):
        assert_mean(
            np.log(steps(filmed[:, ::lag]) / steps(direct.positions[:, ::lag])).mean(axis=1), 0
        )


def test_the_trackers_faults():
    assert_mean(steps(record(LINE, debris=0.3)).max(axis=1) == 0, 0.3)
    jumpy = steps(record(0 * LINE, wrong_links=0.02, jump=5.0))
    assert_mean((jumpy[:, 1:] > 1e-4).mean(axis=1), 1 - 0.98 * 0.99)
    assert 1.49 < steps(record(LINE, noise=0.5, radius=1.5)).max() < 1.5001
    clicked = record(LINE, click_distance=1.0)
    assert_mean(steps(clicked)[:, 0] == 0, np.exp(-1))
    assert np.all(np.isin(clicked[..., 0], LINE[0, :, 0]))


def test_cells_share_the_stages_motion_at_their_own_frames():
    stage = Stage(np.outer(np.arange(50.0) ** 2, [0, 1]), np.array([0, 7]))
    np.testing.assert_allclose(record(0 * LINE[:2], stage=stage)[:, 2, 1], [4, 81 - 49])


def test_fast_cells_can_have_the_short_tracks():
    lengths = np.random.default_rng(0).integers(3, 41, len(LINE))
    filmed = record(LINE, seen=np.arange(40) < lengths[:, None], speed_variation=0.5, fast_loss=0.8)
    logs = np.log(steps(filmed)[:, 0])
    assert_mean(logs**2, 0.25)
    assert np.corrcoef(logs, lengths)[0, 1] < -0.7
