import json
import subprocess
import sys

import cyclopts
import pytest

from jaxprot import write_tracks
from jaxprot.cli._reading import ReadOptions
from tracks.samples import PLAIN, walkers


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.csv"
    path.write_text(PLAIN + ",4,1,1\n")
    return path


def test_json_is_alone_on_standard_output(cli, small):
    result = cli("inspect", small, small, "--json", "--frame-interval", 5, "--time-unit", "min")
    found = json.loads(result.out)
    assert (found["tracks"], found["points"], found["gaps"]) == (4, 12, 2)
    assert (found["frame_interval"], found["time_unit"], found["space_unit"]) == (
        5,
        "min",
        "unknown",
    )
    assert "warning: Too little data" in result.err
    assert "Dropped 1 point" in result.err


def test_text_states_the_interval_with_the_speed(cli, tmp_path):
    write_tracks(walkers(), tmp_path / "cells.parquet")
    result = cli("inspect", tmp_path / "cells.parquet")
    assert (result.code, result.err) == (0, "")
    assert "µm/min (mean over steps of 1 min)" in result.out
    assert "min (Fürth fit)" in result.out


def test_single_points_give_nulls(cli, tmp_path):
    (tmp_path / "one.csv").write_text("track_id,t,x,y\n1,0,0,0\n")
    assert json.loads(cli("inspect", tmp_path / "one.csv", "--json").out)["speed"] is None
    assert "no steps" in cli("inspect", tmp_path / "one.csv").out


def test_users_text_is_not_markup(cli, small):
    out = cli("inspect", small, "--space-unit", "[bold]\x1b[31m").out
    assert r"[bold]\x1b[31m" in out
    assert "\x1b" not in out


def test_a_mistake_is_one_line(cli, small):
    result = cli("inspect", small, "--x-column", "left")
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)
    assert "--x-column" in result.err


def test_flags_parse_back():
    options = ReadOptions(pixel_size=0.1, track_column=["a b", "-c"], sheet="2", correct_drift=True)
    default = ReadOptions()
    app = cyclopts.App(result_action="return_value")

    @app.default
    def command(*, reading: ReadOptions = default):
        return reading

    assert app(options.flags()) == options
    assert default.flags() == []


def test_jax_is_not_imported(small):
    code = (
        "import sys; from jaxprot.cli._main import main; main(['inspect', sys.argv[1]]); "
        "sys.exit('jax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, small], capture_output=True).returncode == 0


def test_3d_is_shown_beside_the_plane_with_taxis_to_a_point(cli, tmp_path):
    rows = [f"{c},1,1,{t},{-3 * t},{-2},{4 * t}" for c in "ab" for t in range(5)]
    (path := tmp_path / "a.csv").write_text("\n".join(["condition,replicate,track,t,x,y,z", *rows]))
    found = json.loads(cli("inspect", path, "--towards", "-50,-2", "--json").out)
    for each in (found, *found["design"]):
        assert (each["speed"]["value"], each["in_3d"]["speed"]["value"]) == (3, 5)
        assert (each["msd"]["lag"], each["in_3d"]["msd"]["value"]) == (4, 400)
        assert (each["taxis"]["towards"], each["taxis"]["forward_index"]["value"]) == ([-50, -2], 1)
    out = cli("inspect", path, "--towards", "-50,-2").out
    assert all(words in out for words in ("3 / 5", "x-y projection", "towards (-50, -2)"))
    assert "two numbers" in cli("inspect", path, "--towards", "12").err
    assert "not both" in cli("inspect", path, "--towards", "1,2", "--cue", 0).err
