"""Sweeps in processes of their own: killed, on several devices, and shared between two."""

import socket
import sys
import time

import pytest
import xarray as xr

from jaxprot import load_sweep
from sweeps.commands import COMMAND, finish

ON_LOOPBACK = """
import sys, jax
from jaxprot.cli._main import main
address, index, *command = sys.argv[1:]
jax.distributed.initialize(address, 2, int(index), coordinator_bind_address=address)
main(command)
"""

pytestmark = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is moved as on Linux")
def test_a_killed_sweep_goes_on_with_what_it_had_compiled(start, unbroken, tmp_path):
    out, slow = tmp_path / "killed", ("--burn-in", 3000)
    command = ("-m", "jaxprot", *COMMAND, *slow, "--chunk-size", 1, "--out", out)
    process = start(*command, own_cache=True)
    while process.poll() is None and not (out / "progress" / "done" / "1").exists():
        time.sleep(0.005)
    process.kill()
    process.wait()
    with pytest.raises(ValueError, match="not finished"):
        load_sweep(out)
    assert "cache hit for 'jit__advance'" in finish(
        start(*command, own_cache=True, JAX_LOG_COMPILES="1")
    )
    xr.testing.assert_identical(load_sweep(out), unbroken(*slow))


def test_three_devices_give_the_same_cells(start, unbroken, tmp_path):
    command = ("-m", "jaxprot", *COMMAND, "--out", tmp_path / "three")
    log = finish(start(*command, JAX_NUM_CPU_DEVICES="3", JAX_LOG_COMPILES="1"))
    assert "_simulate_shards" in log
    xr.testing.assert_identical(load_sweep(tmp_path / "three"), unbroken())


def test_two_processes_give_the_same_means(start, unbroken, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = (*COMMAND, "--means", "--out", tmp_path / "two")
    processes = [
        start("-c", ON_LOOPBACK, address, index, *command, JAX_NUM_CPU_DEVICES=str(1 + index))
        for index in range(2)
    ]
    for process in processes:
        finish(process)
    xr.testing.assert_identical(load_sweep(tmp_path / "two"), unbroken("--means"))


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is moved as on Linux")
def test_a_truncated_entry_of_the_cache_is_named_and_replaced(start, tmp_path):
    command = ("-m", "jaxprot", "simulate", "--cells", 2, "--out", tmp_path / "tracks.csv")
    finish(start(*command, own_cache=True))
    entry = max((tmp_path / "cache").rglob("*-cache"), key=lambda file: file.stat().st_size)
    entry.write_bytes(entry.read_bytes()[:1000])
    assert f"{entry} was damaged" in finish(start(*command, own_cache=True))
    assert entry.stat().st_size > 1000
