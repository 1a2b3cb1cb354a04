"""Exact simulation of Etchegaray and Meunier's filopodial model of cell migration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxprot._version import __version__

if TYPE_CHECKING:
    from jaxprot import plots, theory, tracks
    from jaxprot._params import Params
    from jaxprot.engine._run import Run, SimulationError, State, Status
    from jaxprot.engine._simulate import simulate
    from jaxprot.tracks._read import read_tracks
    from jaxprot.tracks._tracks import Tracks
    from jaxprot.tracks._write import write_tracks

__all__ = [
    "Params",
    "Run",
    "SimulationError",
    "State",
    "Status",
    "Tracks",
    "__version__",
    "plots",
    "read_tracks",
    "simulate",
    "theory",
    "tracks",
    "write_tracks",
]

# Names load on first use, so that the command line and the readers do not wait for JAX.
_SUBMODULES = {"plots", "theory", "tracks"}
_HOMES = {
    "Params": "_params",
    "Run": "engine._run",
    "SimulationError": "engine._run",
    "State": "engine._run",
    "Status": "engine._run",
    "Tracks": "tracks._tracks",
    "read_tracks": "tracks._read",
    "simulate": "engine._simulate",
    "write_tracks": "tracks._write",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"jaxprot.{name}")
    if name in _HOMES:
        return getattr(import_module(f"jaxprot.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'jaxprot' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
