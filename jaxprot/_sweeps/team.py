"""Several processes that fill one folder, and all stop when one of them does.

Each keeps rewriting a small file of its state. Rank 0 reads them all and the others read only its.
A process trusts only a file that names its own random token, so an earlier job's files mislead
nobody, and no two clocks need agree.
"""

import contextlib
import json
import os
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from jaxprot._files import IN_PASSING
from jaxprot._sweeps.launcher import Place
from jaxprot._wording import printable

_BEAT_SECONDS = 0.2
_PATIENCE = "JAXPROT_PATIENCE"
_PATIENCE_SECONDS = 15.0
_LINGER_SECONDS = 3.0
_RESUME = "What was finished is kept; run the same sweep again to go on."


class _Stop(BaseException):
    """Raised wherever the main thread is, so no `except Exception` may catch it."""


class Team:
    """One process's view of the others. A process alone has nothing to tell or to watch."""

    def __init__(self, folder: Path, place: Place) -> None:
        self._out, self._folder, self._place = folder, folder / f"{IN_PASSING}team", place
        self._patience = _patience()
        self._own: dict[str, Any] = {"token": uuid.uuid4().hex}
        watched = range(1, place.size) if place.rank == 0 else [0]
        self._others: dict[int, dict[str, Any]] = {rank: {} for rank in watched}
        self._heard = dict.fromkeys(watched, time.monotonic())
        self._failure: str | None = None
        self._ended = threading.Event()
        self._interrupt: Callable[[], None] = lambda: None

    def announce(self, stage: str) -> None:
        self._own = self._own | {stage: True}

    def have_announced(self, stage: str) -> bool:
        return all(state.get(stage) for state in self._others.values())

    def check(self) -> None:
        if self._failure is not None:
            raise _Stop

    def wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self.check()
            time.sleep(_BEAT_SECONDS / 2)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Within this, the failure of any process is an error in all."""
        if self._place.size == 1:
            yield
            return
        if self._place.rank == 0:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._write()
        watcher = threading.Thread(target=self._watch, daemon=True)
        try:
            with self._interruptible() as self._interrupt:
                watcher.start()
                yield
        except _Stop:
            self._part(watcher, self._failure)
            raise OSError(printable(f"{self._failure} {_RESUME}")) from None
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt | SystemExit)
            cause = "was told to stop." if stopped else f"failed: {error}"
            self._part(watcher, f"Rank {self._place.rank} {cause}")
            raise
        self._part(watcher, None)

    @contextlib.contextmanager
    def _interruptible(self) -> Iterator[Callable[[], None]]:
        """Give a function that breaks into the main thread, which may be deep in a long chunk."""
        if threading.current_thread() is not threading.main_thread():
            yield lambda: None
            return

        def stop(*_: Any) -> None:
            self._failure = self._failure or f"Rank {self._place.rank} was told to stop (SIGTERM)."
            if armed:
                armed.clear()
                raise _Stop

        def interrupt() -> None:
            with lock:
                if armed and hasattr(signal, "pthread_kill"):
                    signal.pthread_kill(main, signal.SIGTERM)

        armed, lock, main = [True], threading.Lock(), threading.get_ident()
        before = signal.signal(signal.SIGTERM, stop)
        try:
            yield interrupt
        finally:
            armed.clear()
            with lock:
                signal.signal(signal.SIGTERM, before or signal.SIG_DFL)

    def _watch(self) -> None:
        while not self._ended.wait(_BEAT_SECONDS):
            failure = self._listen()
            with contextlib.suppress(OSError):
                self._write()
            if failure and self._failure is None:
                self._failure = failure
                self._interrupt()

    def _write(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        members = {rank: state["token"] for rank, state in self._others.items() if state}
        state = self._own | {"beat": uuid.uuid4().hex, "members": members}
        scratch = self._folder / f".{state['token']}"
        scratch.write_text(json.dumps(state))
        os.replace(scratch, self._folder / str(self._place.rank))

    def _listen(self) -> str | None:
        """Read the others' files, and say what is wrong, if anything."""
        failures = []
        for rank, last in self._others.items():
            state = self._read(rank, last)
            if state != last:
                self._others[rank], self._heard[rank] = state, time.monotonic()
            if state.get("failure"):
                failures.append(state["failure"])
            elif time.monotonic() - self._heard[rank] > self._patience:
                failures.append(self._silence(rank))
        return next(iter(failures), None)

    def _read(self, rank: int, last: dict[str, Any]) -> dict[str, Any]:
        try:
            state = json.loads((self._folder / str(rank)).read_text())
        except (OSError, ValueError):
            return last
        if rank == 0:
            return (
                state if state["members"].get(str(self._place.rank)) == self._own["token"] else last
            )
        return state if last.get("token", state["token"]) == state["token"] else last

    def _silence(self, rank: int) -> str:
        waited = f"{self._patience:g} s ({_PATIENCE} sets how long to wait)"
        if self._others[rank]:
            return f"Rank {rank} has been silent for {waited}: it was killed, or lost the folder."
        return (
            f"Rank {rank} did not answer in {self._out} within {waited}. All ranks must share that "
            "folder, on a network file system; if they do, see that rank's own error."
        )

    def _part(self, watcher: threading.Thread, failure: str | None) -> None:
        """Leave, after a moment in which the others can learn why."""
        if failure is not None:
            self._own = self._own | {"failure": failure}
            deadline = time.monotonic() + _LINGER_SECONDS
            while time.monotonic() < deadline and not self.have_announced("failure"):
                time.sleep(_BEAT_SECONDS / 2)
            time.sleep(3 * _BEAT_SECONDS)
        self._ended.set()
        if watcher.is_alive():
            watcher.join()
        with contextlib.suppress(OSError):
            (self._folder / str(self._place.rank)).unlink()
            self._folder.rmdir()


def _patience() -> float:
    given = os.environ.get(_PATIENCE, _PATIENCE_SECONDS)
    try:
        return float(given)
    except ValueError:
        raise ValueError(f"{_PATIENCE} must be a number of seconds, not {given!r}.") from None
