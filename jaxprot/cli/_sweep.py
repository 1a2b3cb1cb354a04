"""`jaxprot sweep`."""

import contextlib
from pathlib import Path
from typing import Any

from jaxprot.cli._common import key_from, show
from jaxprot.cli._model import NO_ADDITIONS, PAPER, AdditionFlags, ModelOptions


def sweep(
    *,
    out: Path,
    vary: list[str] | None = None,
    means: bool = False,
    chunk_size: int | None = None,
    distributed: bool = False,
    quiet: bool = False,
    model: ModelOptions = PAPER,
    added: AdditionFlags = NO_ADDITIONS,
) -> None:
    """Simulate a grid of parameters, or more cells than memory holds, into a folder.

    If it is stopped, the same command goes on from there. Open the result with
    jaxprot.load_sweep.

    Args:
        out: The folder to write, such as grid.zarr.
        vary: NAME=A,B,C runs each of these values of a parameter or an addition, with --cells cells
            for each combination. Repeatable.
        means: Keep only each frame's mean square distance, distance, speed and count.
        chunk_size: Roughly how many cells to simulate at once; it does not change the result.
        distributed: Share the work among the processes that srun or mpirun started.
        quiet: Show no progress.
    """
    grid, times = _grid(vary or []), model.times()
    import jaxprot
    from jaxprot._sweeps import launcher

    with launcher.as_launched() if distributed else contextlib.nullcontext():
        result = jaxprot.sweep(
            key_from(model.seed),
            model.params(),
            times,
            model.cells,
            grid,
            statistic=_means if means else None,
            out=out,
            burn_in=model.burn_in,
            additions=added.additions(),
            chunk_size=chunk_size,
            progress=not quiet,
        )
        leader = launcher.place().rank == 0
    if leader:
        sizes = ", ".join(f"{name} {size:,}" for name, size in result.sizes.items())
        show(f"Wrote {', '.join(sorted(map(str, result.data_vars)))} ({sizes}) to {out}.")


def _grid(given: list[str]) -> dict[str, list[float]]:
    grid = {}
    for text in given:
        name, _, values = text.partition("=")
        name = name.strip().replace("-", "_")
        if name in grid:
            raise ValueError(f"--vary names {name} twice; give all its values at once.")
        try:
            grid[name] = [float(value) for value in values.split(",")]
        except ValueError:
            raise ValueError(
                f"--vary takes NAME=A,B,C with decimal points, not {text!r}."
            ) from None
    return grid


def _means(cell: Any) -> dict[str, Any]:
    square_distance = (cell.positions**2).sum(axis=1)
    return {
        "square_distance": square_distance,
        "distance": square_distance**0.5,
        "speed": (cell.velocities**2).sum(axis=1) ** 0.5,
        "count": cell.counts,
    }
