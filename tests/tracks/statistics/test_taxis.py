import numpy as np
import pytest
from scipy import stats

from jaxprot import Tracks, plots
from jaxprot.tracks import statistics
from tracks.samples import persistent_walks, walkers

# Along +x; along +y by a detour; and there and back.
PATHS = Tracks.from_arrays(
    [[[0, 0], [1, 0], [2, 0]], [[5, 5], [8, 9], [5, 13]], [[1, 1], [2, 1], [1, 1]]]
)


def test_the_measures_of_known_paths():
    found = statistics.taxis(PATHS, 90)
    assert found.forward_index.values == pytest.approx([0, 0.8, 0])
    assert found.sideways_index.values == pytest.approx([-1, 0, 0])
    assert found.directness.values == pytest.approx([1, 0.8, 0])
    assert (found.directions.values.tolist(), found.directions.n_skipped) == ([0, 90], 1)
    assert [each.value for each in found.centre_of_mass] == pytest.approx([2 / 3, 8 / 3])
    assert statistics.taxis(PATHS).cue_degrees == pytest.approx(np.degrees(np.arctan(0.8)))


@pytest.mark.parametrize("degrees", [-170, 30])
def test_the_measures_turn_with_the_tracks(degrees):
    points = persistent_walks(0) @ [1, 1j] + 0.3 * np.arange(60)
    turned = points * np.exp(1j * np.radians(degrees))
    before, after = (
        statistics.taxis(Tracks.from_arrays(np.stack([z.real, z.imag], axis=2)), angle)
        for z, angle in ((points, 0), (turned, degrees))
    )
    np.testing.assert_allclose(after.forward_index.values, before.forward_index.values, atol=1e-9)
    assert after.rayleigh_p_value == pytest.approx(before.rayleigh_p_value)
    assert before.rayleigh_p_value < 1e-6


def test_rayleighs_p_value_is_uniform_without_a_cue():
    paths = np.random.default_rng(0).normal(size=(400, 12, 3, 2))
    p_values = [statistics.taxis(Tracks.from_arrays(each)).rayleigh_p_value for each in paths]
    assert stats.kstest(p_values, "uniform").pvalue > 1e-3


def test_a_rose_shows_every_track_and_needs_polar_axes():
    ax = plots.rose(walkers(), label="$a$")
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)
    with pytest.raises(ValueError, match="polar"):
        plots.rose(walkers(), ax=plots.speeds(walkers()))
    with pytest.raises(ValueError, match="number of degrees"):
        statistics.taxis(PATHS, "up")
