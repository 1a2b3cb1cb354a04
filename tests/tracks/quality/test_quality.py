import numpy as np
import pytest

from jaxprot import Tracks
from jaxprot.tracks._quality.checks import quality_warnings
from jaxprot.tracks._quality.grid import coordinate_grid
from tracks.samples import persistent_walks, told


def problems(positions):
    return [warning.split(":")[0] for warning in quality_warnings(Tracks.from_arrays(positions))]


def drifting(positions):
    return positions + np.arange(60)[:, None] * [0.4, -0.2]


def shaking(positions):
    return positions + np.random.default_rng(0).normal(size=(60, 2))


def with_debris(positions):
    positions[3] = 5 + 0.1 * np.random.default_rng(0).normal(size=(60, 2))
    return positions


def with_jump(positions):
    positions[3, 20:] += 40
    return positions


def with_twin(positions):
    positions[3] = positions[8] + 0.05 * np.random.default_rng(0).normal(size=(60, 2))
    return positions


@pytest.mark.parametrize("scale", [1e-6, 1e4])
@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (drifting, "Common drift"),
        (shaking, "Common drift that varies"),
        (np.round, "Coordinate grid"),
        (with_debris, "Immobile objects"),
        (with_jump, "Tracking jumps"),
        (with_twin, "Duplicate tracks"),
        (lambda positions: positions[:4], "Too little data"),
    ],
)
def test_each_problem_is_found_alone_at_any_scale(spoil, problem, scale):
    assert problems(scale * spoil(persistent_walks(0))) == [problem]


@pytest.mark.parametrize("persistence", [0.2, 4, 200])
@pytest.mark.parametrize("seed", range(3))
def test_sound_tracks_raise_nothing(seed, persistence):
    positions = persistent_walks(seed, persistence=persistence)
    assert problems(positions) == problems(positions - positions[:, :1]) == []


def test_tracks_with_no_motion_or_no_steps():
    assert problems(np.ones((30, 30, 2))) == ["Immobile objects"]
    assert problems(np.ones((30, 1, 2))) == ["Too little data"]


def test_drift_correction_removes_what_is_shared(read):
    clean = persistent_walks(0)
    clean[:50, 30:32] = np.nan
    corrected = read(shaking(drifting(clean)), correct_drift=True)
    assert quality_warnings(corrected) == []
    assert "Subtracted the common drift" in told(corrected)
    # What is left is the cells' own mean path, which is the same with or without the drift.
    difference = corrected.positions - read(clean, correct_drift=True).positions
    assert np.ptp(difference, axis=0).max() < 1e-9
    with pytest.raises(ValueError, match="fewer than 5 tracks"):
        read(clean[:2], correct_drift=True)


@pytest.mark.parametrize("digits", [1, 3, 12])
@pytest.mark.parametrize("coarseness", [0.2, 1, 10])
def test_the_grid_survives_printing_and_an_offset(coarseness, digits):
    positions = np.round(persistent_walks(0) / coarseness) * 2.649008 + [0.77, -3.1]
    grid = coordinate_grid(Tracks.from_arrays(positions.round(digits)))
    assert grid == pytest.approx(2.649008, abs=10.0**-digits / 2)


def test_the_grid_survives_single_precision_and_a_few_edited_points():
    positions = np.round(persistent_walks(0)) * 0.645
    positions[::10, 7] += 0.2
    assert coordinate_grid(Tracks.from_arrays(positions.astype("f4"))) == pytest.approx(0.645, 1e-4)


def test_what_is_not_a_grid():
    positions = persistent_walks(0)
    paused = np.repeat(positions, 2, axis=1)
    steady = np.arange(60)[:, None] * [[[2.0, 0]], [[0, 2.0]]]
    few = [persistent_walks(seed, cells=1, frames=8) for seed in range(100)]
    for one in (positions, positions.round(3), paused, steady, *few):
        assert coordinate_grid(Tracks.from_arrays(one)) is None
