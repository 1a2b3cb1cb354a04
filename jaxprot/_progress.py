"""Progress on standard error: bars in a terminal or notebook, a line for each stage elsewhere."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console


@contextlib.contextmanager
def stage(title: str, shown: bool) -> Iterator[Callable[[float], None]]:
    """Give a function to call with each further share of the stage that is done."""
    console = Console(stderr=True)
    live = shown and (console.is_terminal or console.is_jupyter)
    if shown and not live:
        print(title, file=sys.stderr, flush=True)
    if not live:
        yield lambda _: None
        return
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description:32}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.advance(task, share)
        bar.update(task, completed=1.0)
