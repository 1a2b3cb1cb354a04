"""The entry point: it finds commands by name, and turns a user's mistake into one message."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import cyclopts

from jaxprot._version import __version__
from jaxprot.cli._cache import mend_cache, use_compilation_cache

# Each is imported only when it is run, so `--help` waits for neither JAX nor pandas.
_COMMANDS = {
    "demo": (
        "jaxprot_inference._cli.commands:demo",
        "Simulate known parameters and fit them back.",
    ),
    "simulate": ("jaxprot.cli._simulate:simulate", "Simulate cells and write their tracks."),
    "sweep": ("jaxprot.cli._sweep:sweep", "Simulate a grid of parameters into a folder."),
    "inspect": ("jaxprot.cli._inspect:inspect", "Show what is in files of tracks or filopodia."),
    "design": ("jaxprot.cli._design:design", "Write an experiment's design as a sheet to correct."),
    "fit": ("jaxprot_inference._cli.commands:fit", "Estimate the model's parameters from data."),
    "compare": ("jaxprot_inference._cli.commands:compare", "Show what differs between conditions."),
    "ask": ("jaxprot_inference._cli.questions:ask", "Ask a comparison other questions."),
    "power": ("jaxprot_inference._cli.questions:power", "Say how many replicates are needed."),
    "movie": ("jaxprot_inference._cli.questions:movie", "Save a result's tracks as a movie."),
    "states": ("jaxprot_inference._cli.commands:states", "Show what a cell does at each point."),
}
_GOES_ON = "A sweep, a fit or a comparison goes on when the same command is run again."


def _app() -> cyclopts.App:
    app = cyclopts.App(
        name="jaxprot",
        help="Simulate the filopodial model of cell migration, and fit it to cell tracks.",
        version=__version__,
        default_parameter=cyclopts.Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for name, (target, summary) in _COMMANDS.items():
        app.command(target, name=name, help=summary)
    return app


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    if text := mend_cache(str(message)):
        print(f"warning: {text}", file=sys.stderr)


class _Terminated(KeyboardInterrupt):
    pass


@contextlib.contextmanager
def _stoppable() -> Iterator[None]:
    """Have a scheduler's SIGTERM unwind the command as Ctrl-C does, which clears scratch files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: Any) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        raise _Terminated

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def _collect_less() -> None:
    """In a process of our own, spare the collector the libraries' many long-lived objects."""
    if "jax" not in sys.modules:
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line."""
    try:
        with warnings.catch_warnings(), _stoppable():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("always", "Error reading persistent compilation cache")
            use_compilation_cache()
            _collect_less()
            _app()(arguments)
    except _Terminated:
        _fail(f"told to stop (SIGTERM). {_GOES_ON}", 143)
    except KeyboardInterrupt:
        _fail(f"interrupted. {_GOES_ON}", 130)
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except MemoryError as error:
        # NumPy raises a subclass, whose message names no remedy.
        ours = type(error) is MemoryError and str(error)
        _fail(ours or "out of memory. Use fewer cells or frames, or `jaxprot sweep`.")
    except (ValueError, OSError, ImportError) as error:
        _fail(str(error))
    except RuntimeError as error:
        from jaxprot.engine._run import SimulationError

        if not isinstance(error, SimulationError):
            raise
        _fail(str(error))


def _fail(message: str, code: int = 1) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)
