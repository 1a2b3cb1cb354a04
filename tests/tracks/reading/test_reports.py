"""Files laid out as people save them, with invented numbers, and the right reading of each."""

import json
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).with_name("reports")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_reported_file(read, name):
    tracks, expected = read(FOLDER / name), EXPECTED[name]
    paths = np.split(tracks.positions, tracks.offsets[1:-1])
    steps = np.concatenate([np.hypot(*np.diff(path, axis=0).T) for path in paths])
    assert (len(tracks), tracks.n_points) == (expected["tracks"], expected["points"])
    assert tracks.frame_interval == pytest.approx(expected["frame_interval"])
    assert steps.mean() == pytest.approx(expected["mean_step"], abs=1e-4)
