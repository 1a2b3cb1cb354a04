"""Saying so when the user is waiting for a compilation."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax

_COMPILATION = "/jax/core/compile/backend_compile_duration"
_ENGINE = "jit(_advance)"
_PATIENCE = 0.7

Tell = Callable[[bool], None]
_listening: list[Tell] = []
_timers: dict[int, threading.Timer] = {}


@contextlib.contextmanager
def on_compilation(tell: Tell) -> Iterator[None]:
    """Call `tell(True)` once a compilation drags on, and `tell(False)` as it ends."""
    _listening.append(tell)
    try:
        yield
    finally:
        _listening.remove(tell)


def say_simulator(waiting: bool) -> None:
    if waiting:
        print("Compiling the simulator; later runs reuse it.", file=sys.stderr, flush=True)


def _began(event: str, value: float, **about: Any) -> None:
    if event != _COMPILATION:
        return
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    unasked = say_simulator if watched and about.get("fun_name") == _ENGINE else None
    if tell := next(reversed(_listening), unasked):
        timer = _timers[threading.get_ident()] = threading.Timer(_PATIENCE, tell, [True])
        timer.daemon = True
        timer.start()


def _ended(event: str, duration_secs: float, **_: Any) -> None:
    if event == _COMPILATION and (timer := _timers.pop(threading.get_ident(), None)):
        timer.cancel()
        timer.join()
        timer.function(False)


jax.monitoring.register_scalar_listener(_began)
jax.monitoring.register_event_duration_secs_listener(_ended)
