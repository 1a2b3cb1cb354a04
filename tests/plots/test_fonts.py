import io

import matplotlib.pyplot as plt
import pytest

import jaxprot.plots
from jaxprot.plots import _fonts
from jaxprot_inference._report import figures
from tracks.samples import walkers

NAME = "対照 细胞"


@pytest.mark.skipif(_fonts._family_with("细") is None, reason="no CJK font is installed")
@pytest.mark.filterwarnings("error")
def test_chinese_and_japanese_names_keep_their_glyphs():
    """matplotlib warns of each glyph that it cannot draw."""
    ax = jaxprot.plots.msd(walkers(cells=5), label=NAME)
    ax.figure.savefig(io.BytesIO())
    plt.close(ax.figure)
    with figures.styled():
        assert figures.marginals({NAME: {"mu": walkers().times}}, {"mu": "分"})


def test_a_letter_that_no_font_has_is_named():
    with pytest.warns(UserWarning, match="No installed font has"):
        _fonts.font_families("\U00013000\U00012000\U0001d800")
