"""Saving on Windows, on network drives and on a full disk. Each behaviour is imitated."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from jaxprot import _files
from jaxprot_inference import Comparison, MomentFit, Result

STORED = Path(__file__).parents[1] / "inference"
KINDS = {"format_4": Result, "experiment_format_4": Comparison, "moments_format_1": MomentFit}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    Comparison.load(STORED / "experiment_format_4").save(folder)
    return folder


@pytest.fixture
def open_in_excel(monkeypatch):
    def hold(file):
        def replace(source, target, real=os.replace):
            if file in (Path(source), Path(target)):
                raise PermissionError(errno.EACCES, "Access is denied", str(source))
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return hold


def test_a_table_that_is_open_is_named_before_any_work(cli, saved, tmp_path, open_in_excel):
    before = contents(out := shutil.copytree(saved, tmp_path / "out"))
    open_in_excel(out / "effects.csv")
    tracks = STORED / "format_1" / "tracks.csv"
    done = cli("compare", f"a={tracks}", f"b={tracks}", "--out", out)
    assert (done.code, "round 1" in done.err) == (1, False)
    assert "effects.csv: it is open in another program" in done.err
    assert contents(out) == before


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("failing", ["old", "new", "last"])
def test_files_are_replaced_all_or_none(tmp_path, monkeypatch, failing, links):
    def replace(source, target, real=os.replace):
        if Path(target).name == failing and source != target and not refused:
            refused.append(target)
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    for name in ("old", "last", "stale"):
        (tmp_path / name).write_text("earlier")
    before, refused = contents(tmp_path), []
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "link", os.link if links else no_link)
    writers = {tmp_path / n: lambda path: path.write_text("later") for n in ("old", "new", "last")}
    with pytest.raises(PermissionError, match=f"{failing}: it is open"):
        _files.replace_together(writers, [tmp_path / "stale"])
    assert contents(tmp_path) == before
    _files.replace_together(writers, [tmp_path / "stale"])
    assert contents(tmp_path) == dict.fromkeys(writers, b"later")


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_drive_without_locks_is_no_obstacle(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with _files.reserved(tmp_path / "out"):
        (tmp_path / "out" / "result").touch()
    assert os.listdir(tmp_path / "out") == ["result"]


def test_draws_are_read_and_replaced_where_hdf5_gets_no_lock(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    shutil.copytree(STORED / "moments_format_1", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "posterior.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        MomentFit.load(tmp_path).save(tmp_path)
    assert MomentFit.load(tmp_path).estimates


@pytest.mark.slow
def test_a_disk_that_fills_during_the_draws_gives_a_message_and_leaves_nothing(tmp_path):
    pytest.importorskip("resource")
    program = f"""
import resource
from jaxprot_inference import MomentFit
fit = MomentFit.load({str(STORED / "moments_format_1")!r})
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
try:
    fit.save({str(tmp_path)!r})
except OSError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, os.listdir(tmp_path)) == (0, [])
    assert "posterior.nc: File too large. Free space" in done.stdout


def test_what_a_killed_command_left_is_cleared(tmp_path):
    (tmp_path / ".jaxprot-0123abcd-posterior.nc").touch()
    (tmp_path / ".jaxprot-notes").touch()
    with _files.reserved(tmp_path):
        pass
    assert os.listdir(tmp_path) == [".jaxprot-notes"]


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        *(("format_4", name) for name in ("posterior.nc", "estimator.npz", "checks.npz")),
        ("format_4", "summary.json"),
        ("experiment_format_4", "summary.json"),
        ("experiment_format_4", "sources.npz"),
        ("moments_format_1", "posterior.nc"),
    ],
)
def test_a_file_that_has_changed_is_refused(tmp_path, folder, name):
    if folder.startswith("moments"):
        MomentFit.load(STORED / folder).save(tmp_path)
    else:
        shutil.copytree(STORED / folder, tmp_path, dirs_exist_ok=True)
    content = bytearray((tmp_path / name).read_bytes())
    if name.endswith(".json"):
        content = content.replace(b'"median": 0.', b'"median": 1.', 1)
    else:
        content[len(content) // 2 : len(content) // 2 + 4096] = bytes(4096)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name} is damaged.*checksum"):
        KINDS[folder].load(tmp_path)


def test_windows_line_endings_are_no_damage_and_lost_checksums_are_named(tmp_path):
    shutil.copytree(STORED / "format_4", tmp_path, dirs_exist_ok=True)
    for file in (tmp_path / "summary.json", tmp_path / "checksums.sha256"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    summary = Result.load(tmp_path).summary
    (tmp_path / "checksums.sha256").unlink()
    with pytest.warns(UserWarning, match="is missing, so damage might go unnoticed"):
        assert Result.load(tmp_path).summary == summary
