"""Sweeps in one process: their data, and going on after a stop."""

import errno
import json
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
import zarr

import jaxprot
from jaxprot import Params, load_sweep, simulate
from jaxprot._sweeps import identity, load, runner

KEY, TIMES, N_CELLS = jax.random.key(0), np.linspace(0, 4, 5), 1501
GRID = {"alpha": [30.0, 1.0], "mu": [0.2, 0.5, 0.8]}


def statistic(cell):
    return {"count": cell.counts, "distance": jnp.linalg.norm(cell.positions[-1])}


def sweep(**changes):
    settings = {"key": KEY, "params": Params(), "times": TIMES, "n_cells": N_CELLS, "grid": GRID}
    return jaxprot.sweep(**settings | {"progress": False} | changes)


@pytest.fixture(scope="module")
def whole():
    return sweep()


def test_each_point_holds_the_cells_of_simulate(whole):
    assert whole.positions.dims == ("alpha", "mu", "cell", "time", "axis")
    assert whole.attrs["friction"] == 90
    run = simulate(KEY, Params(alpha=1.0, mu=0.5), TIMES, N_CELLS)
    for name, values in whole.sel(alpha=1.0, mu=0.5).items():
        np.testing.assert_array_equal(values, getattr(run, name))


def test_a_statistic_keeps_means_and_errors(whole):
    means = sweep(statistic=statistic)
    distance = np.hypot(*whole.positions.isel(time=-1, drop=True).transpose("axis", ...).values)
    np.testing.assert_allclose(means.distance, distance.mean(axis=-1), 1e-5)
    xr.testing.assert_allclose(means["count"], whole.counts.mean("cell"))
    xr.testing.assert_allclose(means.count_error, whole.counts.std("cell", ddof=1) / N_CELLS**0.5)
    xr.testing.assert_identical(sweep(statistic=statistic, chunk_size=1), means)


def test_a_folder_holds_the_same_for_any_chunk_size(whole, tmp_path):
    xr.testing.assert_equal(sweep(out=tmp_path, chunk_size=2000), whole)
    xr.testing.assert_equal(xr.open_zarr(tmp_path, chunks=None, consolidated=False), whole)
    assert load_sweep(tmp_path).attrs["format_version"] == 2


@pytest.mark.parametrize("kept", [None, statistic])
def test_a_full_disk_loses_nothing(kept, tmp_path, monkeypatch):
    write, n_written, blocks_run = zarr.Array.__setitem__, [], []

    def until_full(*arguments):
        n_written.append(1)
        if len(n_written) == 11:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(zarr.Array, "__setitem__", until_full)
        with pytest.raises(OSError, match=r"No space left.*run the same sweep again"):
            sweep(out=tmp_path, statistic=kept)
    with pytest.raises(ValueError, match="not finished"):
        load_sweep(tmp_path)
    unbroken, run = sweep(statistic=kept), runner.Runner.run
    monkeypatch.setattr(runner.Runner, "run", lambda *a: blocks_run.extend(a[1]) or run(*a))
    xr.testing.assert_equal(sweep(out=tmp_path, statistic=kept), unbroken)
    assert 0 < len(blocks_run) < 12


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    sweep(out=folder, n_cells=3, statistic=lambda cell: 2.0 * cell.counts)
    return folder


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"key": jax.random.key(1)}, "key"),
        ({"params": Params(friction=90.01)}, "friction"),
        ({"times": 2 * TIMES}, "times"),
        ({"n_cells": 4}, "n_cells"),
        ({"grid": GRID | {"mu": [0.2, 0.5, 0.9]}}, "grid"),
        ({"burn_in": 1.0}, "burn_in"),
        ({"start": [1.0]}, "start"),
        ({"laws": jaxprot.Laws(kappa=jaxprot.linear_kappa)}, "laws"),
        ({"chemical_gradient": jaxprot.ChemicalGradient(angle=0, kappa=1)}, "chemical_gradient"),
        ({"statistic": lambda cell: 3.0 * cell.counts}, "statistic"),
        ({"statistic": None}, "statistic"),
    ],
)
def test_other_settings_are_refused(finished, changes, named):
    same = {"out": finished, "n_cells": 3, "statistic": lambda run: 2.0 * run.counts}
    with pytest.raises(ValueError, match=f"other settings.*{named}"):
        sweep(**same | changes)
    xr.testing.assert_identical(sweep(**same), load_sweep(finished))


def test_another_folder_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="something other than a sweep"):
        sweep(out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_what_cannot_fit_is_refused_at_once(tmp_path):
    times = np.arange(1000.0)
    with pytest.raises(MemoryError, match=r"sweep\(\.\.\., out=folder\)"):
        simulate(KEY, Params(), times, 10**9)
    with pytest.raises(MemoryError, match="out=folder"):
        sweep(times=times, n_cells=10**9)
    with pytest.raises(OSError, match="keep only the means"):
        sweep(times=times, n_cells=4 * 10**9, out=tmp_path / "large")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"gamma": [1]}}, "not a field"),
        ({"grid": {"mu": [0.5, 2]}}, "mu must be a probability"),
        ({"grid": {"mu": [0.5, 0.5]}}, "twice"),
        ({"params": Params(mu=[0.1, 0.2])}, "put lists in grid"),
        ({"statistic": lambda cell: {"time": cell.counts}}, "in use"),
        ({"devices": []}, "local_devices"),
        ({"chunk_size": 0}, "at least 1"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        sweep(**changes)


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format_*/*.zarr")), ids=str)
def test_a_stored_sweep_opens_whole(folder):
    """Never regenerate one: add a folder for each new format."""
    expected = xr.Dataset.from_dict(json.loads(folder.with_suffix(".json").read_text()))
    xr.testing.assert_identical(load_sweep(folder), expected)


def test_a_damaged_or_newer_folder_is_refused(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format_1" / "cells.zarr", tmp_path / "copy")
    shutil.rmtree(tmp_path / "copy" / "counts" / "c" / "1")
    with pytest.raises(ValueError, match="Files are missing"):
        load_sweep(tmp_path / "copy")
    monkeypatch.setattr(load, "FORMAT_VERSION", 0)
    with pytest.raises(ValueError, match="Upgrade jaxprot"):
        load_sweep(tmp_path / "copy")


def test_a_new_release_mends_a_sweep_unless_its_engine_differs(whole, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(identity, "__version__", "0.1.0")
        sweep(out=tmp_path)
    next(file for file in (tmp_path / "counts" / "c").rglob("*") if file.is_file()).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(identity, "_ENGINE_REVISION", 0)
        with pytest.raises(ValueError, match=r"other settings \(versions"):
            sweep(out=tmp_path)
    xr.testing.assert_equal(sweep(out=tmp_path), whole)
