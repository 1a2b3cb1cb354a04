"""The cores and the memory that this process may use."""

import contextlib
import ctypes
import os
from pathlib import Path

# A container's or a batch job's limit, under the two versions of Linux control groups.
_GROUP_LIMITS = {"": "memory.max", "memory": "memory.limit_in_bytes"}
# Where the system does not say.
_ASSUMED_MEMORY = 16 * 2**30


def usable_cores() -> int:
    """The number of cores, within any that a scheduler has set aside for this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_memory() -> int:
    """In bytes."""
    limits = [_installed_memory()]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            for folder in (
                (Path(group), *Path(group).parents) if controller in _GROUP_LIMITS else ()
            ):
                file = f"/sys/fs/cgroup/{controller}/{folder}/{_GROUP_LIMITS[controller]}"
                with contextlib.suppress(OSError, ValueError):
                    limits.append(int(Path(file).read_text()))
    return min(limits)


def _installed_memory() -> int:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(AttributeError, OSError):
        # Windows' MEMORYSTATUSEX is 64 bytes: its own size and a percentage, then the total.
        status = (ctypes.c_uint64 * 8)(64)
        if vars(ctypes).get("windll").kernel32.GlobalMemoryStatusEx(status):  # type: ignore[union-attr]
            return status[1]
    return _ASSUMED_MEMORY


def check_memory(n_bytes: int) -> None:
    """Refuse a result that cannot be held."""
    if n_bytes > 2**28 and n_bytes > 0.9 * usable_memory():
        raise MemoryError(
            f"The result would take {n_bytes / 1e9:,.1f} GB, and this process may use "
            f"{usable_memory() / 1e9:,.1f} GB. Stream it to disk with "
            "jaxprot.sweep(..., out=folder), or keep only means with "
            "jaxprot.sweep(..., statistic=function)."
        )
