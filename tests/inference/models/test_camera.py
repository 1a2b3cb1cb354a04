import numpy as np

import synthetic
from jaxprot_inference._models import camera
from jaxprot_inference._models.design import Design
from sampling_error import assert_mean


def record(paths, grid=0.0, noise=0.0, speed_variation=0.0):
    values = {"noise": noise, "speed_variation": speed_variation}
    design = Design(np.ones(paths.shape[:2], bool), grid)
    return camera.record(np.random.default_rng(2), paths[None], values, design)[0]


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
