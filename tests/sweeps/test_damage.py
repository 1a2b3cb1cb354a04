"""A sweep's folder: any lost piece is named, and the same sweep repairs it."""

import os
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import jaxprot
from jaxprot import load_sweep
from jaxprot._sweeps import load, runner

STATISTICS = {"cells": None, "means": lambda cell: {"count": cell.counts, "events": cell.n_events}}
DAMAGE = {
    "gone": lambda path: shutil.rmtree(path) if path.is_dir() else path.unlink(),
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "changed": lambda path: path.write_bytes(b"\xff" + path.read_bytes()[1:]),
}


def sweep(out, kind):
    settings = jax.random.key(0), jaxprot.Params(), np.arange(3.0), 5, {"alpha": [1.0, 30.0]}
    return jaxprot.sweep(*settings, out=out, statistic=STATISTICS[kind], progress=False)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", STATISTICS)
def test_each_piece_is_missed_and_made_again(tmp_path, kind, damage):
    whole = sweep(tmp_path, kind).load()
    pieces = [path for path in tmp_path.rglob("*") if path.is_file()]
    for piece in pieces + (list(tmp_path.glob("[acep][lov]*/")) if damage == "gone" else []):
        DAMAGE[damage](piece)
        with pytest.raises(ValueError, match="Files are missing") as refusal:
            load_sweep(tmp_path)
        assert str(piece.relative_to(tmp_path)) in str(refusal.value)
        xr.testing.assert_identical(sweep(tmp_path, kind), whole)


def test_only_the_lost_block_is_simulated_again(tmp_path, monkeypatch):
    sweep(tmp_path, "cells")
    (tmp_path / "counts" / "c" / "1" / "0" / "0").unlink()
    run, blocks = runner.Runner.run, []
    monkeypatch.setattr(runner.Runner, "run", lambda *a: blocks.extend(a[1]) or run(*a))
    sweep(tmp_path, "cells")
    assert blocks == [1]


@pytest.mark.parametrize("piece", ["count", "count_error/c", "time/c/0"])
def test_a_stored_sweep_of_means_misses_its_pieces(tmp_path, piece):
    shutil.copytree(Path(__file__).parent / "format_1" / "means.zarr", tmp_path / "copy")
    DAMAGE["gone"](tmp_path / "copy" / piece)
    with pytest.raises(ValueError, match=f"Files are missing.*{piece}"):
        load_sweep(tmp_path / "copy")


def test_an_empty_folder_is_written_into_and_not_replaced(tmp_path, monkeypatch):
    (out := tmp_path / "private").mkdir(0o700)
    before, beside = out.stat(), tmp_path.stat().st_mtime_ns
    monkeypatch.chdir(out)
    sweep(".", "cells")
    assert (out.stat().st_ino, out.stat().st_mode) == (before.st_ino, before.st_mode)
    assert tmp_path.stat().st_mtime_ns == beside
    assert not [name for name in os.listdir() if name.startswith(".")]


def test_data_reach_the_disk_before_they_are_called_done(tmp_path, monkeypatch):
    synced, fsync, touch = set(), os.fsync, Path.touch
    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino) or fsync(file))

    def mark(path):
        assert (tmp_path / "positions/c" / path.name / "0/0/0").stat().st_ino in synced
        touch(path)

    monkeypatch.setattr(Path, "touch", mark)
    sweep(tmp_path, "cells")
    assert {path.stat().st_ino for path in tmp_path.rglob("*") if path.is_file()} <= synced


def test_a_sweep_of_format_1_is_mended_in_its_own_format(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(load, "FORMAT_VERSION", 1)
        whole = sweep(tmp_path, "cells").load()
    (tmp_path / "counts" / "c" / "1" / "0" / "0").unlink()
    xr.testing.assert_identical(sweep(tmp_path, "cells"), whole)
