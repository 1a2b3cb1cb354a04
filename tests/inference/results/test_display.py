"""Results as tables and plots, for a notebook."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import jaxprot
from jaxprot_inference import Comparison, MomentFit, Posterior, Result

STORED = Path(__file__).parents[1]
FITS = {"format_1": Result, "format_2": Result, "moments_format_1": MomentFit}


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", FITS)
def test_a_fit_shows_all_its_quantities(name):
    fit = FITS[name].load(STORED / name)
    table, every = fit.to_dataframe(), fit.derived | fit.estimates
    assert list(table.index) == list(every)
    assert table.loc["friction", "low"] == every["friction"].low
    assert table.determined.tolist() == [each.identified for each in every.values()]
    assert repr(fit)[:20] in fit._repr_html_()
    assert len(fit.plot().axes) == len(every)
    (ax,) = fit.plot("friction").axes
    assert ax.get_xlim()[0] < every["friction"].median < ax.get_xlim()[1]
    with pytest.raises(ValueError, match=r"no 'sped'; choose from .*friction"):
        fit.plot("sped")


def test_a_wide_share_is_drawn_on_a_plain_axis_and_a_wide_rate_on_a_logarithmic_one():
    fit, draws = FITS["format_2"].load(STORED / "format_2"), np.geomspace(0.001, 1, 99)
    wide = dataclasses.replace(fit.estimates["friction"], low=0.002, high=0.8)
    names = ["mu", "death_rate"]
    figure = Posterior(dict.fromkeys(names, wide), dict.fromkeys(names, draws)).plot()
    assert [ax.get_xscale() for ax in figure.axes] == ["linear", "log"]


def test_a_comparisons_table_is_that_of_its_folder(tmp_path):
    comparison = Comparison.load(STORED / "experiment_format_2")
    comparison.save(tmp_path)
    saved = pd.read_csv(tmp_path / "effects.csv").dropna(subset="beyond_chance", ignore_index=True)
    saved["condition"] = saved.condition.str.removeprefix("'")  # which keeps "=..." from running
    table = comparison.to_dataframe()
    pd.testing.assert_frame_equal(table, saved[table.columns], check_dtype=False, rtol=1e-4)
    assert "beyond_chance" in comparison._repr_html_()
    ticks = comparison.plot("track_speed").axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["control", r"=<b>drug \$1\$"]
    assert "ratio to" in dataclasses.replace(comparison, _sources=None).plot().axes[0].get_xlabel()
    with pytest.raises(ValueError, match="choose from track_speed"):
        comparison.plot("speeds")


def test_tracks_show_their_first_points_as_text():
    tracks = jaxprot.Tracks.from_arrays(np.ones((1, 9, 2)), ids=["<i>a"], space_unit="<b>")
    page = tracks._repr_html_()
    assert page.count("&lt;i&gt;a") == 5
    assert "<b>" not in page
    assert len(tracks.plot().collections[0].get_segments()) == 1
