"""Progress on standard error: bars in a terminal or with ipywidgets, and lines elsewhere."""

import contextlib
import importlib.util
import sys
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

from jaxprot._compiling import on_compilation


@contextlib.contextmanager
def stage(title: str, shown: bool, steady: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a function to call with each further share of the stage that is done.

    A `steady` stage is long and even enough to show its percentage and the time left.
    """
    console = Console(stderr=True)
    widgets = console.is_jupyter and importlib.util.find_spec("ipywidgets")
    live = shown and (widgets if console.is_jupyter else console.is_terminal)
    if shown and not live:
        print(title, file=sys.stderr, flush=True)
    if not live:
        with on_compilation(_once(f"{title}: compiling") if shown else lambda _: None):
            yield _in_tenths(title) if shown and steady else lambda _: None
        return
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description:32}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        *([progress.TaskProgressColumn(), progress.TimeRemainingColumn()] if steady else []),
    )
    with progress.Progress(*columns, console=console, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0)
        titles = {False: title, True: f"{title}: compiling"}
        with on_compilation(lambda waiting: bar.update(task, description=titles[waiting])):
            yield lambda share: bar.advance(task, share)
        bar.update(task, completed=1.0)


def _once(line: str) -> Callable[[bool], None]:
    unsaid = [line]

    def tell(waiting: bool) -> None:
        with contextlib.suppress(IndexError):
            if waiting:
                print(unsaid.pop(), file=sys.stderr, flush=True)

    return tell


def _in_tenths(title: str) -> Callable[[float], None]:
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        before, done = done, min(1.0, done + share)
        if round(100 * done) // 10 > round(100 * before) // 10:
            print(f"{title}: {done:.0%}", file=sys.stderr, flush=True)

    return advance
