import numpy as np
import pytest

from jaxprot import Tracks
from jaxprot.tracks import statistics
from jaxprot.tracks._quality.checks import quality_warnings
from jaxprot.tracks._quality.markers import steadied
from tracks.samples import persistent_walks, walkers


def assert_near(estimate, expected):
    assert abs(estimate.value - expected) < 4 * estimate.error


def walks_in_3d(cells=100):
    return np.dstack([persistent_walks(0, cells), persistent_walks(1, cells)[..., 0]])


@pytest.mark.parametrize("missing", [[], [7]])
def test_a_helix(missing):
    radius, turn, rise, t = 3.0, 0.4, 0.7, np.arange(30)
    places = np.column_stack([radius * np.cos(turn * t), radius * np.sin(turn * t), rise * t])
    places[missing, 2] = np.nan
    helix = Tracks.from_arrays(places)

    def chord(frames):
        return np.hypot(2 * radius * np.sin(turn * frames / 2), rise * frames)

    speeds, turns = (
        statistics.speeds(helix, in_3d=True),
        statistics.turning_angles(helix, in_3d=True),
    )
    assert speeds.values == pytest.approx([chord(1)] * (29 - 2 * len(missing)))
    angle = 2 * np.arccos(chord(2) / chord(1) / 2)
    assert turns.values == pytest.approx([angle] * (28 - 3 * len(missing)))
    assert statistics.msd(helix, 9, in_3d=True).values == pytest.approx(chord(t[1:10]) ** 2)
    path = 20 * chord(1) + len(missing) * (chord(2) - 2 * chord(1))
    assert statistics.straightness(helix, 20, in_3d=True).values == pytest.approx(
        [chord(20) / path]
    )
    assert statistics.turning_angles(helix).values == pytest.approx([turn] * 28)


def test_brownian_steps_have_maxwells_mean():
    tracks = Tracks.from_arrays(np.random.default_rng(0).normal(size=(200, 40, 3)).cumsum(axis=1))
    assert_near(statistics.speeds(tracks, in_3d=True).mean, np.sqrt(8 / np.pi))
    assert_near(statistics.speeds(tracks).mean, np.sqrt(np.pi / 2))


@pytest.mark.parametrize("name", ["speeds", "msd", "turning_angles", "straightness"])
def test_flat_tracks_have_no_measure_in_3d(name):
    with pytest.raises(ValueError, match=r"no z.*z_column"):
        getattr(statistics, name)(walkers(cells=3, frames=5), in_3d=True)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize(
    ("noise", "planes", "squeeze", "cause"),
    [
        ((0, 0, 0), 0, 1, None),
        ((0.7, 0.7, 0.7), 0, 1, None),
        ((0, 0, 0), 0.2, 1, None),
        ((0, 0, 0), 0, 0.05, None),
        ((0, 0, 0), 0, 4, None),
        ((0.1, 0.1, 0.8), 0, 1, "localisation error is about"),
        ((0, 0, 0), 3, 1, "planes"),
    ],
)
def test_coarse_z(noise, planes, squeeze, cause, scale):
    places = walks_in_3d() * [1, 1, squeeze]
    places += noise * np.random.default_rng(2).normal(size=places.shape)
    if planes:
        places[..., 2] = planes * np.rint(places[..., 2] / planes)
    found = quality_warnings(Tracks.from_arrays(scale * places))
    assert [cause in one for one in found if one.startswith("Coarse z:")] == [True] * bool(cause)


@pytest.mark.parametrize("drift", [(0.3, 0, 0.5), (0, 0, 0.5)])
def test_markers_show_the_drift_of_the_focus(drift):
    places = walks_in_3d(60)
    places[:12] = places[:12, :1] + 0.02 * np.random.default_rng(2).normal(size=(12, 60, 3))
    found = steadied(Tracks.from_arrays(places + np.outer(np.arange(60), drift)))
    # The mean of 6 markers at two times has an error of 0.012.
    assert abs(found.tracks.z - places[..., 2].ravel()).max() < 0.06


def test_taxis_towards_a_point_of_known_paths():
    t = np.arange(4.0)
    paths = np.array([10 + 0j - t, 5j + 1j * t, -10 + 1j * t, t + 0j]) + (2 - 3j)
    found = statistics.taxis(
        Tracks.from_arrays(np.dstack([paths.real, paths.imag])), towards=(2, -3)
    )
    assert found.forward_index.values == pytest.approx([1, -1, 0])
    assert found.sideways_index.values == pytest.approx([0, 0, 1])
    assert abs(found.directions.values) == pytest.approx([0, 180, 90])
    assert (found.cue_degrees, found.towards, found.forward_index.n_skipped) == (0, (2, -3), 1)


def test_only_cells_that_are_drawn_to_a_point_show_taxis():
    places = persistent_walks(0, cells=400, frames=30)
    places -= 0.98 * places[:, :1]
    assert_near(
        statistics.taxis(Tracks.from_arrays(places), towards=(10, 10)).forward_index.mean, 0
    )
    drawn = Tracks.from_arrays(places + (10 - places[:, :1]) * np.linspace(0, 1, 30)[:, None])
    assert statistics.taxis(drawn, towards=(10, 10)).rayleigh_p_value < 1e-9
    assert statistics.taxis(drawn).rayleigh_p_value > 1e-3
    with pytest.raises(ValueError, match="not both"):
        statistics.taxis(drawn, 0, towards=(1, 1))
    with pytest.raises(ValueError, match="x and y"):
        statistics.taxis(drawn, towards=(1, 2, 3))
