import json
from importlib.util import find_spec

import numpy as np
import pytest

from jaxprot.tracks import statistics
from jaxprot.tracks._quality.grid import coordinate_grid


def test_every_file_gives_its_answer(read, real_tracks):
    if not (answers := json.loads((real_tracks / "expected.json").read_text())):
        pytest.fail("expected.json lists no files")
    for name, answer in answers.items():
        if name.endswith(".geff") and not find_spec("geff"):
            continue
        if answer.get("refuse"):
            with pytest.raises(ValueError, match="no positions"):
                read(real_tracks / name)
            continue
        options = {"time_column": "Track"} if name == "frame_column_named_track.csv" else {}
        tracks = read(real_tracks / name, **options)
        found = (len(tracks), tracks.n_points, tracks.frame_interval)
        assert found == (answer["tracks"], answer["points"], answer["frame_interval"]), name


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("stem_cells_control.csv", 2.649008),
        ("manual_tracking.csv", 3),
        ("mtrackj_points.csv", 1.801),
        ("t_cells.csv", None),
        ("btrack.csv", None),
    ],
)
def test_grids(read, real_tracks, name, grid):
    assert coordinate_grid(read(real_tracks / name)) == pytest.approx(grid)


def test_msd_equals_trackpys_on_a_file_with_gaps(read, real_tracks):
    trackpy = pytest.importorskip("trackpy")
    tracks = read(real_tracks / "leukocytes_cellmia.txt")
    table = tracks.to_dataframe().rename(columns={"track_id": "particle", "t": "frame"})
    theirs = trackpy.imsd(table.astype({"frame": int}), mpp=1, fps=1, max_lagtime=10)
    curves = [statistics.msd(tracks.select(index), 10) for index in range(len(tracks))]
    total, pairs = np.zeros((2, 10))
    for name, curve in zip(tracks.ids, curves, strict=True):
        lags = np.flatnonzero(curve.n_pairs)
        expected = theirs[name].to_numpy()[lags]
        np.testing.assert_allclose(curve.values[lags], expected, rtol=1e-7)
        total[lags] += expected * curve.n_pairs[lags]
        pairs[lags] += curve.n_pairs[lags]
    np.testing.assert_allclose(statistics.msd(tracks, 10).values, total / pairs, rtol=1e-7)
