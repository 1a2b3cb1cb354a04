"""Exact simulation of Etchegaray and Meunier's filopodial model of cell migration."""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names
from jaxprot._version import __version__

if TYPE_CHECKING:
    from jaxprot import plots, theory, tracks
    from jaxprot._gradients.expectation import expectation
    from jaxprot._gradients.sensitivity import Sensitivity, sensitivity
    from jaxprot._laws import ChemicalGradient, Laws, linear_kappa
    from jaxprot._params import Additions, Params
    from jaxprot._phase import phase_diagram
    from jaxprot._sweeps.load import load_sweep
    from jaxprot._sweeps.sweep import sweep
    from jaxprot.engine._run import EventKind, History, Run, SimulationError, State, Status
    from jaxprot.engine._simulate import simulate
    from jaxprot.tracks._data.filopodia import MeasuredFilopodia
    from jaxprot.tracks._data.tracks import Tracks
    from jaxprot.tracks._quality.choose import choose_cells
    from jaxprot.tracks._reading.experiment import read_experiment
    from jaxprot.tracks._reading.filopodia.read import read_filopodia
    from jaxprot.tracks._reading.read import read_tracks
    from jaxprot.tracks._writing.write import write_tracks

__all__ = [
    "Additions",
    "ChemicalGradient",
    "EventKind",
    "History",
    "Laws",
    "MeasuredFilopodia",
    "Params",
    "Run",
    "Sensitivity",
    "SimulationError",
    "State",
    "Status",
    "Tracks",
    "__version__",
    "choose_cells",
    "expectation",
    "linear_kappa",
    "load_sweep",
    "phase_diagram",
    "plots",
    "read_experiment",
    "read_filopodia",
    "read_tracks",
    "sensitivity",
    "simulate",
    "sweep",
    "theory",
    "tracks",
    "write_tracks",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Additions": "_params",
        "ChemicalGradient": "_laws",
        "EventKind": "engine._run",
        "History": "engine._run",
        "Laws": "_laws",
        "MeasuredFilopodia": "tracks._data.filopodia",
        "Params": "_params",
        "Run": "engine._run",
        "Sensitivity": "_gradients.sensitivity",
        "SimulationError": "engine._run",
        "State": "engine._run",
        "Status": "engine._run",
        "Tracks": "tracks._data.tracks",
        "choose_cells": "tracks._quality.choose",
        "expectation": "_gradients.expectation",
        "linear_kappa": "_laws",
        "load_sweep": "_sweeps.load",
        "phase_diagram": "_phase",
        "plots": None,
        "read_experiment": "tracks._reading.experiment",
        "read_filopodia": "tracks._reading.filopodia.read",
        "read_tracks": "tracks._reading.read",
        "sensitivity": "_gradients.sensitivity",
        "simulate": "engine._simulate",
        "sweep": "_sweeps.sweep",
        "theory": None,
        "tracks": None,
        "write_tracks": "tracks._writing.write",
    },
)
