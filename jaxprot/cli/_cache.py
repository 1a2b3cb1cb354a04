"""Keeping compiled programs between commands."""

import contextlib
import glob
import os
import re
import sys
import zlib
from pathlib import Path


def use_compilation_cache() -> None:
    """Point JAX at the user's own cache folder, unless it is already set up or cannot be."""
    if "jax" in sys.modules or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    import platformdirs

    with contextlib.suppress(OSError, RuntimeError):
        folder = platformdirs.user_cache_path("jaxprot")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        # What is in the cache gets run, so nobody else may be able to write there.
        status = folder.stat()
        if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")


def mend_cache(message: str) -> str | None:
    """What to say in place of a warning. JAX never replaces a damaged entry, so that is deleted."""
    if message.startswith("Error writing persistent compilation cache"):
        return None
    unread = re.match(r"Error reading persistent compilation cache entry for '([^'/]+)'", message)
    if unread is None:
        return message
    folder = Path(sys.modules["jax"].config.jax_compilation_cache_dir)
    deleted = []
    for entry in folder.glob(f"{glob.escape(unread[1])}-*-cache"):
        with contextlib.suppress(OSError):
            if not _is_whole(entry):
                entry.unlink()
                deleted.append(str(entry))
    if not deleted:
        return None
    return f"The compilation cache's {', '.join(deleted)} was damaged, and is compiled again."


def _is_whole(entry: Path) -> bool:
    """An entry that zlib cannot check, as when JAX has zstd, counts as damaged."""
    try:
        return bool(zlib.decompress(entry.read_bytes()))
    except zlib.error:
        return False
