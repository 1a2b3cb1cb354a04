"""What other shells, systems and schedulers do to a command. Each behaviour is imitated."""

import ctypes
import json
import os
import signal
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxprot
from jaxprot import _resources
from jaxprot._sweeps import launcher
from tracks.samples import walkers


def test_wildcards_that_the_shell_passed_on_are_expanded(cli, tmp_path):
    (folder := tmp_path / "run [2]").mkdir()
    for name in ("a.csv", "b.csv", "~$a.csv", "._a.csv"):
        jaxprot.write_tracks(walkers(cells=3, frames=5), folder / name)
    assert json.loads(cli("inspect", folder / "*.csv", "--json").out)["tracks"] == 6
    assert "No file matches" in cli("fit", folder / "*.xml", "--out", tmp_path / "out").err
    named = cli("compare", f"a={folder / '?.csv'}", f"b={folder}/b*", "--out", tmp_path / "out")
    assert "a: Too little data to fit: the tracks hold 18 runs" in named.err


def test_a_folder_that_finder_has_opened_is_still_empty(tmp_path):
    for name in (".DS_Store", "Thumbs.db"):
        (tmp_path / name).touch()
    settings = jax.random.key(0), jaxprot.Params(), np.arange(3.0), 5
    assert jaxprot.sweep(*settings, out=tmp_path, progress=False).counts.shape == (5, 3)


def test_memory_is_checked_without_sysconf(monkeypatch):
    def status(fields):
        fields[1] = 2**30 if ctypes.c_uint32.from_buffer(fields).value == 64 else 0
        return 1

    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(MemoryError, match=r"jaxprot\.sweep"):
        _resources.check_memory(10**12)
    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    with pytest.raises(MemoryError, match=r"may use 1\.1 GB"):
        _resources.check_memory(2**31)


@pytest.mark.parametrize(
    ("sent", "code", "words"),
    [(signal.SIGTERM, 143, "told to stop"), (signal.SIGINT, 130, "interrupted")],
)
def test_a_signal_ends_a_command_with_a_message(cli, tmp_path, monkeypatch, sent, code, words):
    # A job in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(jaxprot, "sweep", lambda *_, **__: signal.raise_signal(sent))
    done = cli("sweep", "--out", tmp_path)
    signal.signal(signal.SIGINT, before)
    assert (done.code, words in done.err, "run again" in done.err) == (code, True, True)


@pytest.mark.parametrize(
    ("variables", "gpu"),
    [
        ({"PMI_SIZE": "8", "PMI_RANK": "6"}, "2"),
        ({"PMI_SIZE": "8", "PMI_RANK": "6", "MPI_LOCALRANKID": "3"}, "3"),
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "6"}, "2"),
    ],
)
def test_under_slurm_each_rank_takes_one_gpu(monkeypatch, variables, gpu):
    chosen = {}
    monkeypatch.setattr(os, "environ", variables | {"SLURM_LOCALID": "2"})
    monkeypatch.setattr(jax.config, "update", chosen.__setitem__)
    with launcher.as_launched():
        assert launcher.place() == (6, 8)
    assert chosen == {"jax_cuda_visible_devices": gpu}
