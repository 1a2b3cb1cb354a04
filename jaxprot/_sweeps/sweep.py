"""The public entry to sweeps."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxprot._files import reserved
from jaxprot._laws import ChemicalGradient, Laws
from jaxprot._params import Additions, Params
from jaxprot._progress import stage
from jaxprot._resources import check_memory, usable_cores
from jaxprot._sweeps import identity, launcher
from jaxprot._sweeps.launcher import Place
from jaxprot._sweeps.outputs import RUN_DIMENSIONS, Means, labels, run_layout
from jaxprot._sweeps.plan import Plan, make_plan
from jaxprot._sweeps.runner import Runner
from jaxprot._sweeps.team import Team
from jaxprot.engine._arguments import Setup, whole_number
from jaxprot.engine._changes import Given
from jaxprot.engine._run import Run

if TYPE_CHECKING:
    from jaxprot._sweeps.store import Store

_CELLS_PER_CORE, _CELLS_PER_ACCELERATOR = 2**15, 2**18
_MOST_FRAMES_PER_CORE, _MOST_FRAMES_PER_ACCELERATOR = 2**21, 2**25
_MOST_CORES = 16

# Simulates some blocks, and gives each with its number.
_Parts = Callable[[np.ndarray], Iterator[tuple[int, Any]]]


def sweep(
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int,
    grid: Mapping[str, ArrayLike] | None = None,
    *,
    statistic: Callable[[Run], Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    start: ArrayLike | None = None,
    burn_in: float = 0.0,
    laws: Laws | None = None,
    chemical_gradient: ChemicalGradient | None = None,
    additions: Additions | None = None,
    changes: Given | None = None,
    chunk_size: int | None = None,
    devices: Sequence[Any] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate `n_cells` at every point of a grid of parameters, a chunk at a time.

    Each point's cells are those that `simulate` gives there with the same key. The result does not
    depend on the chunk size, or on the number of devices or processes.

    Args:
        key: a JAX random key.
        params: the parameters that the grid does not vary, one number each.
        times: the frame times.
        n_cells: the number of cells at each point.
        grid: values for some fields of `Params` or `Additions`, or for names in `params.extra`;
            every combination is run. By default, one point.
        statistic: a JAX function of one cell's `Run`, giving an array or a dict of them. Only
            their means over cells are kept, with standard errors under `<name>_error`.
        out: a folder to stream to. If the sweep is stopped or loses files, the same call mends it.
            Under `jax.distributed`, all processes must name one folder that they share.
        start: as in `simulate`, like `burn_in`, `laws`, `chemical_gradient`, `additions` and
            `changes`; one for all cells.
        chunk_size: roughly how many cells a process simulates at once.
        devices: the JAX devices to use; by default, all of this process's.
        progress: whether to show progress on standard error.

    Returns:
        A dataset with a dimension for each field of the grid. Without a statistic it holds
        `positions`, `velocities`, `counts` and `n_events`; with `out`, it is read as it is used.
    """
    grid = {} if grid is None else grid
    setup = Setup(params, times, start, burn_in, chemical_gradient, additions, changes)
    plan = make_plan(key, setup, n_cells, grid, laws)
    means = None if statistic is None else Means(plan, statistic)
    devices = list(jax.local_devices() if devices is None else devices)
    if not devices or not set(devices) <= set(jax.local_devices(backend=_platform(devices))):
        raise ValueError("devices must be a list of some of jax.local_devices().")
    blocks_at_once = _blocks_at_once(plan, devices, chunk_size)
    runner, (rank, n_processes) = Runner(plan, means, devices), launcher.place()

    def parts(blocks: np.ndarray) -> Iterator[tuple[int, Any]]:
        title = f"{plan.n_cells * math.prod(plan.shape):,} cells"
        with stage(title, progress and rank == 0, steady=True) as advance:
            share = n_processes / plan.n_blocks
            advance(max(0, 1 - share * len(blocks)))
            for first in range(0, len(blocks), blocks_at_once):
                chunk = blocks[first : first + blocks_at_once]
                yield from runner.run(chunk, blocks_at_once)
                advance(share * len(chunk))

    if out is None:
        if n_processes > 1:
            raise ValueError("With several processes, give out: a folder that they all share.")
        if means:
            return means.dataset(sums for _, sums in parts(np.arange(plan.n_blocks)))
        return _in_memory(plan, parts)

    from jaxprot._sweeps.load import load_sweep
    from jaxprot._sweeps.store import Store

    settings = identity.settings(plan, means, devices[0].platform)
    store = Store(Path(out).expanduser().resolve(), plan, means, settings)
    if not store.is_whole():
        _fill(store, parts, Place(rank, n_processes))
    return load_sweep(store.path)


def _fill(store: "Store", parts: _Parts, place: Place) -> None:
    """Rank 0 prepares and finishes the folder, and all ranks add their share of its blocks."""
    leader, team = place.rank == 0, Team(store.path, place)
    with reserved(store.path) if leader else contextlib.nullcontext(), team.together():
        if leader:
            store.prepare()
        else:
            team.wait_until(lambda: team.have_announced("at work"))
        store.open()
        missing = store.missing()
        team.announce("at work")
        for block, part in parts(missing[missing % place.size == place.rank]):
            store.add(block, part)
            team.check()
        if leader:
            team.wait_until(lambda: team.have_announced("at work") and not store.missing().size)
            store.finish()
        else:
            team.wait_until(lambda: store.is_finished)


def _platform(devices: list[Any]) -> str | None:
    return getattr(devices[0], "platform", None)


def _blocks_at_once(plan: Plan, devices: list[Any], chunk_size: int | None) -> int:
    """A multiple of the number of devices."""
    if chunk_size is not None:
        n_cells = whole_number("chunk_size", chunk_size)
    elif devices[0].platform == "cpu":
        each = min(_CELLS_PER_CORE, _MOST_FRAMES_PER_CORE // len(plan.times))
        n_cells = each * min(usable_cores(), _MOST_CORES)
    else:
        each = min(_CELLS_PER_ACCELERATOR, _MOST_FRAMES_PER_ACCELERATOR // len(plan.times))
        n_cells = each * len(devices)
    n_blocks = min(plan.n_blocks, max(1, n_cells // plan.block_size))
    return len(devices) * math.ceil(n_blocks / len(devices))


def _in_memory(plan: Plan, parts: _Parts) -> xr.Dataset:
    layout = run_layout(plan)
    check_memory(sum(math.prod(shape) * dtype.itemsize for shape, dtype in layout.values()))
    whole = {name: np.empty(shape, dtype) for name, (shape, dtype) in layout.items()}
    for block, part in parts(np.arange(plan.n_blocks)):
        for name, rows in part.items():
            whole[name][plan.index(block)] = rows
    variables = {name: ((*plan.grid, *RUN_DIMENSIONS[name]), whole[name]) for name in whole}
    return labels(plan).assign(variables)
