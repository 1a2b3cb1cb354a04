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


def test_motion_along_a_cue_is_the_cells_own_and_across_it_the_stages():
    observed = observe(Tracks.from_arrays(PATHS + np.outer(np.arange(60), [0.5, 0.3])), length=1.0)
    cued = observed.with_cue(0.0).with_tracker()
    along, across = np.diff(cued.design.stage.path, axis=0).mean(axis=0)
    assert (along, across) == (pytest.approx(0), pytest.approx(0.3, abs=0.08))
    left = cued.without_stage().positions[:, -1].mean(axis=0) / 59
    assert left == pytest.approx([0.5, 0], abs=0.08)


def test_a_flow_that_leaves_stuck_objects_behind_is_not_the_stages():
    paths = PATHS + np.outer(np.arange(60), [0.5, 0.3])
    paths[:25] = np.random.default_rng(0).normal(0, 0.01, paths[:25].shape)
    design = design_of(paths)
    assert design.flows
    assert design.stage is None or abs(np.diff(design.stage.path, axis=0)).max() < 0.05
