import os
from pathlib import Path
from types import SimpleNamespace

import jax
import matplotlib
import pytest

from jaxprot.cli._main import main

matplotlib.use("Agg")


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """Each program is compiled once for all the workers."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    jax.config.update("jax_compilation_cache_dir", str(folder / "compiled"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    return folder / "compiled"


@pytest.fixture(scope="session")
def real_tracks():
    """The folder of real tracking files, which is not part of the repository."""
    folder = os.environ.get("JAXPROT_TRACKS")
    if not folder:
        pytest.skip("JAXPROT_TRACKS does not name a folder of real tracks")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        code = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
