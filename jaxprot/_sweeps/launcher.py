"""Which of a job's processes this is."""

import contextlib
import contextvars
import os
from collections.abc import Iterator
from typing import NamedTuple

import jax

# The variables of the number of processes, the rank, and the rank on this host. MPI's come first,
# since mpirun inside a Slurm job has both. PMI has no local rank: whoever started it may give one.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_LOCAL_RANK"),
    ("PMI_SIZE", "PMI_RANK", "MPI_LOCALRANKID", "PMI_LOCAL_RANK", "SLURM_LOCALID"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_LOCALID"),
)


class Place(NamedTuple):
    rank: int
    size: int


_launched: contextvars.ContextVar[Place | None] = contextvars.ContextVar("place", default=None)


def place() -> Place:
    return _launched.get() or Place(jax.process_index(), jax.process_count())


@contextlib.contextmanager
def as_launched() -> Iterator[None]:
    """Take this process's place from srun or mpirun, with no connection between the processes."""
    for size, rank, *local_ranks in _LAUNCHERS:
        if size in os.environ and rank in os.environ:
            given = map(os.environ.get, ("JAX_LOCAL_DEVICE_IDS", *local_ranks))
            _take_one_gpu(next(filter(None, given), None))
            token = _launched.set(Place(int(os.environ[rank]), int(os.environ[size])))
            try:
                yield
            finally:
                _launched.reset(token)
            return
    if "JAX_COORDINATOR_ADDRESS" not in os.environ:
        raise ValueError("--distributed needs a launcher: start it with srun or mpirun.")
    # That service would swallow the SIGTERM with which a scheduler stops a job.
    jax.config.update("jax_enable_preemption_service", False)
    jax.distributed.initialize()
    yield


def _take_one_gpu(index: str | None) -> None:
    """Unless the launcher has already left this process only one."""
    if index is not None and "," in os.environ.get("CUDA_VISIBLE_DEVICES", ","):
        jax.config.update("jax_cuda_visible_devices", index)
