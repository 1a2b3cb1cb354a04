import os
import subprocess
import sys

import pytest

from jaxprot import load_sweep
from sweeps.commands import COMMAND


@pytest.fixture
def start(tmp_path):
    processes = []

    def start(*arguments, launcher=(), own_cache=False, **variables):
        inherited = {n: v for n, v in os.environ.items() if "PROXY" not in n.upper()}
        if own_cache:
            inherited.pop("JAX_COMPILATION_CACHE_DIR", None)
        variables = inherited | {"XDG_CACHE_HOME": str(tmp_path / "cache")} | variables
        command = [*launcher, sys.executable, *map(str, arguments)]
        processes.append(
            subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True)
        )
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def unbroken(cli, tmp_path):
    def run(*options):
        done = cli(*COMMAND, *options, "--out", tmp_path / "unbroken")
        assert done.code == 0
        assert "10,000 cells: 100%" in done.err
        return load_sweep(tmp_path / "unbroken")

    return run
