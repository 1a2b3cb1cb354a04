"""Keeping compiled programs between commands."""

import contextlib
import os
import sys
import warnings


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
        # A full disk or a damaged entry only costs a compilation.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
