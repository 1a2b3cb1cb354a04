"""A command replaces only what jaxprot wrote, and finds that out before it starts."""

import io
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from jaxprot._files import reserved
from jaxprot_inference import Result
from jaxprot_inference._cli import demo
from jaxprot_inference._fit import dishes as whole_fit
from jaxprot_inference._moments import fit as by_moments
from jaxprot_inference._results.folder import FIT_FILES

STORED = Path(__file__).parents[1] / "inference" / "format_1"
TRACKS = STORED / "tracks.csv"


class StartedError(Exception):
    pass


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    def start(*_, **__):
        raise StartedError

    monkeypatch.setattr(whole_fit, "through", start)
    monkeypatch.setattr(by_moments, "observe", start)


def theirs(name):
    if name.endswith(".npz"):
        np.savez(archive := io.BytesIO(), weights=np.ones(3))
        return archive.getvalue()
    if name.endswith(".nc"):
        with h5py.File(archive := io.BytesIO(), "w") as draws:
            draws["mu"] = [1.0]
        return archive.getvalue()
    return {"json": b'{"format_version": 1}', "html": b"<!doctype html><p>Mine"}.get(
        name.rpartition(".")[2], b"track_id,t,x,y\n0,0,1,1\n"
    )


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((("fit", TRACKS), name) for name in (*FIT_FILES, "checkpoint.npz")),
        (("fit", TRACKS, "--method", "moments"), "report.html"),
        (("compare", f"a={TRACKS}", f"b={TRACKS}"), "summary.json"),
        (("compare", f"a={TRACKS}", f"b={TRACKS}"), "2-b/posterior.nc"),
        (("demo",), "tracks.csv"),
        (("demo",), "report.html"),
    ],
)
def test_another_programs_file_stops_the_command(cli, tmp_path, command, name):
    file = tmp_path / name
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(content := theirs(name))
    done = cli(*command, "--out", tmp_path)
    assert done.code == 1
    assert f"{name} is not a result of jaxprot's" in done.err
    assert [(one, one.read_bytes()) for one in tmp_path.rglob("*.*")] == [(file, content)]


def test_saving_from_python_is_as_careful(tmp_path):
    (tmp_path / "summary.json").write_text("[]")
    with pytest.raises(FileExistsError, match="name another folder"):
        Result.load(STORED).save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]


@pytest.mark.parametrize("kept", [0, 20, 0.5, 1.0])
@pytest.mark.parametrize("name", FIT_FILES)
def test_our_own_files_are_replaced_even_if_truncated(cli, tmp_path, name, kept):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    made = {"report.html": page(), "predicted.csv": b"track_id,t,x,y\npredicted-1,0,0,0\n" * 9}
    made["checksums.sha256"] = (STORED.with_name("format_3") / "checksums.sha256").read_bytes()
    whole = made.get(name) or (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(kept * len(whole)) if kept <= 1 else kept])
    with pytest.raises(StartedError):
        cli("fit", TRACKS, "--out", tmp_path)


def page(folder=Path(demo.__file__).parents[1] / "_report"):
    head = (folder / "base.html").read_bytes().partition(b"{%")[0]
    return head + b"Fit of the filopodial model</title>"


def test_a_truncated_checkpoint_is_named_and_the_fit_starts_anew(cli, tmp_path, capsys):
    (tmp_path / "checkpoint.npz").write_bytes((STORED / "estimator.npz").read_bytes()[:999])
    with pytest.raises(StartedError):
        cli("fit", TRACKS, "--out", tmp_path)
    assert "checkpoint.npz is damaged; starting anew" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["posterior.nc", "estimator.npz", "checks.npz"])
def test_a_missing_file_is_named(tmp_path, name):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).unlink()
    with pytest.raises(FileNotFoundError, match=f"{name} is missing.*run the fit again"):
        Result.load(tmp_path)


def test_a_demo_replaces_an_earlier_demo(cli, tmp_path, monkeypatch):
    def quick_fit(key, tracks, **_):
        result = Result.load(STORED)
        result.summary["provenance"]["input_sha256"] = demo.tracks_digest(tracks)
        return result

    monkeypatch.setattr(demo, "fit", quick_fit)
    assert [cli("demo", "--out", tmp_path, "--seed", seed).code for seed in (0, 1)] == [0, 0]
    shutil.copy(TRACKS, tmp_path)
    assert cli("demo", "--out", tmp_path).code == 1


@pytest.mark.parametrize("command", [("fit", TRACKS), ("sweep", "--cells", 3)])
def test_a_folder_in_use_is_refused_at_once(cli, tmp_path, command):
    with reserved(tmp_path):
        assert "in use by another jaxprot command" in cli(*command, "--out", tmp_path).err
    assert not list(tmp_path.iterdir())
