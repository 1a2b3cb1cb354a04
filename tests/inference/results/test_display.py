"""Results as tables and plots, for a notebook."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import jaxprot
from jaxprot_inference import Comparison, MomentFit, Result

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


def test_a_comparisons_table_is_that_of_its_folder(tmp_path):
    comparison = Comparison.load(STORED / "experiment_format_2")
    comparison.save(tmp_path)
    saved = pd.read_csv(tmp_path / "effects.csv").dropna(subset="beyond_chance", ignore_index=True)
    table = comparison.to_dataframe()
    pd.testing.assert_frame_equal(table, saved[table.columns], check_dtype=False, rtol=1e-4)
    assert "beyond_chance" in comparison._repr_html_()
    ticks = comparison.plot("track_speed").axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == list(comparison.results)
    assert "ratio to" in dataclasses.replace(comparison, _sources=None).plot().axes[0].get_xlabel()
    with pytest.raises(ValueError, match="choose from track_speed"):
        comparison.plot("speeds")


def test_tracks_show_their_first_points_as_text():
    tracks = jaxprot.Tracks.from_arrays(np.ones((1, 9, 2)), ids=["<i>a"], space_unit="<b>")
    page = tracks._repr_html_()
    assert page.count("&lt;i&gt;a") == 5
    assert "<b>" not in page
    assert len(tracks.plot().collections[0].get_segments()) == 1
