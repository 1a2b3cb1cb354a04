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


def shared_folder(variable):
    """Real data are not part of the repository."""
    if not os.environ.get(variable):
        pytest.skip(f"{variable} does not name a folder of real data")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def real_tracks():
    return shared_folder("JAXPROT_TRACKS")


@pytest.fixture(scope="session")
def real_experiments():
    return shared_folder("JAXPROT_EXPERIMENTS")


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
