"""The three regimes, and their diagram."""

import jax
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxprot
from jaxprot import Tracks, plots
from jaxprot.tracks.statistics import regimes


def walk(straight):
    """Unit steps, along x where `straight` and otherwise in random directions."""
    angles = np.where(straight, 0, np.random.default_rng(0).uniform(0, 7, len(straight)))
    return np.cumsum(np.stack([np.cos(angles), np.sin(angles)], axis=1), axis=0)


def test_the_rule():
    frames = np.arange(200)
    paths = np.stack([walk(frames < n) for n in (0, 90, 200, 200, 0)])
    paths[3, 10:], paths[4] = np.nan, 1.0
    found = regimes(Tracks.from_arrays(paths))
    assert found.labels.tolist() == ["brownian", "intermittent", "persistent", "", "brownian"]
    np.testing.assert_array_equal(found.run_share[[0, 2, 3, 4]], [0, 1, np.nan, 0])
    assert 89 / 199 <= found.run_share[1] < (89 + 20) / 199  # a run may overhang by a window
    assert found.shares == {"brownian": 0.5, "intermittent": 0.25, "persistent": 0.25}
    other_units = regimes(Tracks.from_arrays(1e4 * paths[..., ::-1], times=7.0 * frames))
    np.testing.assert_allclose(other_units.run_share, found.run_share)
    for window, message in ((1, "at least 2"), (300, "lower window")):
        with pytest.raises(ValueError, match=message):
            regimes(Tracks.from_arrays(paths), window)


def test_the_diagram_has_the_papers_three_regimes():
    shares = jaxprot.phase_diagram(
        *(jax.random.key(0), jaxprot.Params(), np.linspace(0, 100, 201), 1000),
        alphas=[0.1, 10, 100],
        mus=[0.2, 0.8],
    )
    np.testing.assert_allclose(shares.sum("regime"), 1)
    commonest = shares.idxmax("regime").sel(mu=0.2).values.tolist()
    assert commonest == ["brownian", "intermittent", "persistent"]
    assert shares.sel(alpha=100, regime="persistent").diff("mu") < 0
    ax = plots.phase_diagram(shares, ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0.1", "10", "100"]


def test_cells_that_wind_their_way_along_a_cue_are_not_brownian():
    steps = np.random.default_rng(0).normal(size=(200, 40, 2))
    shares = [
        regimes(Tracks.from_arrays(np.cumsum(steps + drift, axis=1))).shares["brownian"]
        for drift in ([0, 0], [-0.3, 0.4])
    ]
    assert shares[0] == 1
    assert shares[1] < 0.1


def test_real_cells_are_brownian_only_without_the_field(real_experiments):
    experiment = jaxprot.read_experiment(real_experiments / "hl60_galvanotaxis.csv.gz")
    assert all(regimes(dish).shares["brownian"] < 0.25 for dish in experiment["WT_3Vcm"].values())
    assert all(regimes(dish).shares["brownian"] > 0.9 for dish in experiment["WT_0Vcm"].values())
