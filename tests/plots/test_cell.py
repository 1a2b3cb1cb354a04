import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from jaxprot import Run, plots

POSITIONS = np.array([[[0.0, 0.0], [1.0, 0.0], [1.0, 2.0]]])
ANGLES = np.array([[[np.nan, np.nan], [0.0, np.nan], [np.pi / 2, np.pi]]])
FIELDS = (np.arange(3.0), POSITIONS, POSITIONS, np.array([[0, 1, 2]]), np.ones(1), np.zeros(1))


def test_filopodia_point_along_their_angles():
    ax = plots.filopodia(Run(*FIELDS, angles=ANGLES), ax=Figure().subplots())
    bases, tips = np.moveaxis(ax.collections[0].get_segments(), 1, 0)
    np.testing.assert_array_equal(bases, [[1, 2], [1, 2]])
    np.testing.assert_allclose(np.angle((tips - bases) @ [1, 1j]), ANGLES[0, 2])
    assert ax.get_title() == "t = 2, N = 2"


def test_an_animation_has_every_frame(tmp_path):
    film = plots.animation(Run(*FIELDS, angles=ANGLES), ax=Figure((2, 2)).subplots())
    film.save(tmp_path / "cell.gif", writer="pillow")
    with Image.open(tmp_path / "cell.gif") as image:
        assert image.n_frames == 3


def test_a_run_without_angles():
    with pytest.raises(ValueError, match="keep_angles=True"):
        plots.filopodia(Run(*FIELDS))
