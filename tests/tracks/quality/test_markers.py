"""Telling the stage's drift from the cells' by immobile objects."""

import numpy as np
import pytest

from jaxprot import Tracks
from jaxprot.tracks import statistics
from jaxprot.tracks._quality.markers import steadied
from tracks.samples import persistent_walks

FRAMES = np.arange(60)[:, None]


def movie(seed, n_immobile, taxis, drift):
    rng, cells = np.random.default_rng(seed), persistent_walks(seed) + FRAMES * taxis
    cells[:n_immobile] = cells[:n_immobile, :1]
    stage = np.cumsum(rng.normal(drift, abs(drift).max(), (60, 2)), axis=0)
    return Tracks.from_arrays(rng.normal(cells + stage, 0.1)), cells


@pytest.mark.parametrize("taxis", [np.zeros(2), np.array([0.8, 0])])
@pytest.mark.parametrize("drift", [np.zeros(2), np.array([-0.3, 0.4])])
def test_the_stage_is_taken_out_and_taxis_left(taxis, drift):
    tracks, cells = movie(0, 15, taxis, drift)
    found = steadied(tracks)
    assert found.n_markers > 0
    assert bool(found.tracks.notes) == drift.any()
    centre = [each.value for each in statistics.taxis(found.tracks).centre_of_mass]
    assert centre == pytest.approx((cells[:, -1] - cells[:, 0]).mean(axis=0), abs=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_cells_that_go_one_way_are_not_taken_for_markers(seed):
    tracks, _ = movie(seed, 0, np.array([seed, 0]), np.zeros(2))
    assert steadied(tracks) == (tracks, 0)


def test_slow_cells_are_not_taken_for_markers():
    speeds = np.random.default_rng(0).lognormal(0, 1.2, (len(persistent_walks(0)), 1, 1))
    tracks = Tracks.from_arrays(speeds * (persistent_walks(0) + FRAMES * [0.5, 0]))
    assert steadied(tracks) == (tracks, 0)
