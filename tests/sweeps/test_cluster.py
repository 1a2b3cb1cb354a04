"""`sweep --distributed` with real processes on this host, which exchange only files."""

import shutil
import signal
import time

import pytest
import xarray as xr

from jaxprot import load_sweep
from sweeps.commands import COMMAND, finish

SLOW = ("--burn-in", 3000, "--chunk-size", 1)
LAUNCHERS = {
    "slurm": ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    "open mpi 5": ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
}

pytestmark = pytest.mark.slow


@pytest.fixture
def rank(start):
    def rank(number, out, *options, launcher="slurm", patience=60):
        place = dict(zip(LAUNCHERS[launcher], ("2", str(number)), strict=True))
        command = ("-m", "jaxprot", *COMMAND, "--distributed", "--out", out, *options)
        return start(*command, **place, JAXPROT_PATIENCE=str(patience))

    return rank


def failure(process):
    errors = process.communicate(timeout=120)[1]
    assert process.returncode
    assert "Traceback" not in errors
    return errors


@pytest.mark.skipif(not shutil.which("mpirun"), reason="Open MPI is not installed")
def test_under_mpirun(start, unbroken, tmp_path):
    options = "--allow-run-as-root --oversubscribe -np 3 --host localhost:3"
    launcher = ("mpirun", *options.split(), "--mca", "oob_tcp_if_include", "lo")
    command = ("-m", "jaxprot", *COMMAND, "--distributed", "--out", tmp_path / "three")
    finish(start(*command, launcher=launcher, JAXPROT_PATIENCE="60"))
    xr.testing.assert_identical(load_sweep(tmp_path / "three"), unbroken())
    assert not list((tmp_path / "three").glob(".*"))


def test_ranks_that_share_no_folder_say_so(rank, tmp_path):
    ranks = [rank(n, tmp_path / f"host{n}", launcher="open mpi 5", patience=2) for n in (0, 1)]
    for process in ranks:
        assert "All ranks must share that folder" in failure(process)


@pytest.mark.parametrize("wrong", [0, 1])
def test_one_ranks_error_reaches_the_others(rank, tmp_path, wrong):
    out = tmp_path / "out"
    if wrong == 0:
        out.mkdir()
        (out / "notes.txt").touch()
    ranks = [rank(0, out), rank(1, out, "--mu", 0.5)]
    cause = ("something other than a sweep", "other settings (mu)")[wrong]
    assert all(cause in failure(process) for process in ranks)


def test_a_stopped_and_then_a_killed_job_goes_on_to_the_same_data(rank, unbroken, tmp_path):
    out = tmp_path / "out"
    for sent, cause in ((signal.SIGTERM, "Rank 1 was told to stop"), (signal.SIGKILL, "silent")):
        ranks = [rank(number, out, *SLOW, patience=8) for number in (0, 1)]
        state = out / ".jaxprot-team" / "1"
        while not (state.exists() and "at work" in state.read_text()):
            assert ranks[1].poll() is None
            time.sleep(0.01)
        ranks[1].send_signal(sent)
        assert cause in failure(ranks[0])
        failure(ranks[1])
    for process in [rank(number, out, *SLOW) for number in (0, 1)]:
        finish(process)
    xr.testing.assert_identical(load_sweep(out), unbroken(*SLOW))
