"""What the tracks show of the stage and the tracker."""

import numpy as np
import pytest

import synthetic
from jaxprot import Tracks
from jaxprot_inference._summaries.observed import observe

PATHS = synthetic.walks(0, (150, 60))


def design_of(paths):
    observed = observe(Tracks.from_arrays(paths), length=1.0)
    return observed.with_tracker().design


@pytest.mark.parametrize("seed", range(10))
def test_nothing_is_found_in_clean_tracks(seed):
    design = design_of(
        synthetic.positions(seed)[0] if seed % 2 else synthetic.walks(seed, (80, 64))
    )
    assert (design.stage, design.search_radius) == (None, None)


def test_drift_and_shaking_are_measured():
    steps = np.random.default_rng(1).normal([0.4, -0.2], 0.5, (59, 2))
    stage = design_of(PATHS + np.vstack([[0, 0], steps.cumsum(axis=0)])).stage
    errors = np.diff(stage.path, axis=0)[:59] - steps
    assert np.sqrt(np.mean(errors**2)) < 2 * 0.7 / np.sqrt(len(PATHS))


def test_a_search_radius_is_found():
    lost = np.cumsum(np.linalg.norm(np.diff(PATHS, axis=1, prepend=0), axis=2) > 1.5, axis=1) > 0
    assert design_of(np.where(lost[..., None], np.nan, PATHS)).search_radius == pytest.approx(
        1.5, 0.01
    )
