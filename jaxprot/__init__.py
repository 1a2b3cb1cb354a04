"""Exact simulation of Etchegaray and Meunier's filopodial model of cell migration."""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names
from jaxprot._version import __version__

if TYPE_CHECKING:
    from jaxprot import plots, theory, tracks
    from jaxprot._laws import ChemicalGradient, Laws, linear_kappa
    from jaxprot._params import Params
    from jaxprot.engine._run import EventKind, History, Run, SimulationError, State, Status
    from jaxprot.engine._simulate import simulate
    from jaxprot.tracks._read import read_tracks
    from jaxprot.tracks._tracks import Tracks
    from jaxprot.tracks._write import write_tracks

__all__ = [
    "ChemicalGradient",
    "EventKind",
    "History",
    "Laws",
    "Params",
    "Run",
    "SimulationError",
    "State",
    "Status",
    "Tracks",
    "__version__",
    "linear_kappa",
    "plots",
    "read_tracks",
    "simulate",
    "theory",
    "tracks",
    "write_tracks",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "ChemicalGradient": "_laws",
        "EventKind": "engine._run",
        "History": "engine._run",
        "Laws": "_laws",
        "Params": "_params",
        "Run": "engine._run",
        "SimulationError": "engine._run",
        "State": "engine._run",
        "Status": "engine._run",
        "Tracks": "tracks._tracks",
        "linear_kappa": "_laws",
        "plots": None,
        "read_tracks": "tracks._read",
        "simulate": "engine._simulate",
        "theory": None,
        "tracks": None,
        "write_tracks": "tracks._write",
    },
)
