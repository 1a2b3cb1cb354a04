import dataclasses
import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from jaxprot import Tracks, plots
from jaxprot.tracks import statistics
from tracks.samples import walkers

TRACKS = walkers(cells=12, frames=20)
UNITS = {
    "msd": ("min", "µm²"),
    "msd_exponent": ("min", "µm²"),
    "furth_fit": ("min", "µm²"),
    "velocity_autocorrelation": ("min", ""),
    "speeds": ("over 1 min (µm/min)", ""),
    "turning_angles": ("rad", ""),
    "straightness": ("Straightness", ""),
    "explored_area": ("µm²", ""),
    "tracks": ("µm", "µm"),
}


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("name", UNITS)
def test_plots_use_the_axes_and_label_units(name, ax):
    assert getattr(plots, name)(TRACKS, ax=ax, color="red") is ax
    assert ax.has_data()
    assert UNITS[name][0] in ax.get_xlabel()
    assert UNITS[name][1] in ax.get_ylabel()


@pytest.mark.parametrize("name", ["furth_fit", "speeds", "tracks"])
def test_users_text_is_not_mathematics(name, ax):
    odd = dataclasses.replace(TRACKS, time_unit=r"$\bad{$", space_unit="$^$")
    getattr(plots, name)(odd, ax=ax, label="_$a_$")
    getattr(plots, name)(odd, ax=ax, label="b")
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert len(ax.get_legend().get_texts()) == 2


def test_the_curve_drawn_is_the_statistic():
    ax = plots.msd(TRACKS, 5)
    pyplot.close(ax.figure)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), statistics.msd(TRACKS, 5).values)


def test_tracks_start_at_the_origin_and_break_at_gaps(ax):
    path = [(5, 5), (6, 5), (np.nan, np.nan), (8, 6), (9, 6)]
    pieces = plots.tracks(Tracks.from_arrays(path), ax=ax).collections[0].get_segments()
    assert [piece.tolist() for piece in pieces] == [[[0, 0], [1, 0]], [[3, 1], [4, 1]]]


def test_nothing_to_draw(ax):
    with pytest.raises(ValueError, match="do not move"):
        plots.turning_angles(Tracks.from_arrays(np.ones((2, 5, 2))), ax=ax)


def test_tracks_and_roses_are_drawn_as_the_movie_shows_them(ax):
    down_the_rows = Tracks.from_arrays([(0, 0), (0, 1), (0, 2)])
    plots.tracks(down_the_rows, ax=ax)
    rose = plots.rose(down_the_rows, ax=Figure().add_subplot(projection="polar"))
    for axes, end in ((ax, (0, 2)), (rose, (np.pi / 2, 1))):
        start, finish = axes.transData.transform([(0, 0), end])
        assert finish[1] < start[1]
    assert "downwards" in ax.get_ylabel()
    assert "+y" in rose.get_xticklabels()[1].get_text()


@pytest.mark.parametrize("inches", [2.5, 6])
def test_the_legend_of_a_rose_clears_its_labels(inches):
    figure = Figure(figsize=(inches, inches), layout="constrained")
    ax = plots.rose(TRACKS, ax=figure.add_subplot(projection="polar"))
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not any(legend.overlaps(label.get_window_extent()) for label in ax.get_xticklabels())
