import gc
import importlib
import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import jax
import matplotlib
import pytest

from jaxprot.cli._main import main

matplotlib.use("Agg")
# As in a command, the collector is spared its passes over the libraries' many long-lived objects.
gc.set_threshold(100_000)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """The day's first import of ArviZ writes a file, over which two workers can collide."""
    with warnings.catch_warnings(action="ignore"):
        importlib.import_module("arviz")


def pytest_collection_modifyitems(items):
    """The long ones go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: not any(map(item.get_closest_marker, ("slow", "xdist_group"))))


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """Each program is compiled once for all workers and subprocesses, and for CI's later runs."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder / "compiled"))
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.05"
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)


@pytest.fixture
def without_rivals(monkeypatch):
    """Spare a fit the walks and the advice, which change nothing of its posterior."""
    monkeypatch.setattr("jaxprot_inference._fit.by_simulation.score_held_out", lambda *_: None)
    monkeypatch.setattr("jaxprot_inference._fit.by_simulation.what_would_settle", lambda *_: {})
    monkeypatch.setattr("jaxprot_inference._fit.by_simulation.what_to_measure", lambda *_: {})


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


@pytest.fixture(scope="session")
def real_filopodia():
    return shared_folder("JAXPROT_FILOPODIA")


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
