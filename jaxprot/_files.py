"""Writing files so that a failure never leaves half of one."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path


def check_target(path: str | os.PathLike[str]) -> Path:
    """The file that `path` names, if one could be written there."""
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file to write.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} does not exist; create it first.")
    return target


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path to write to, which replaces `path` only if the block ends normally."""
    target = check_target(path)
    if target.exists() and not target.is_file():
        # A pipe or a device, such as /dev/null, is written to and never replaced.
        yield target
        return
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        if error.errno is None and isinstance(error.__cause__, OSError):
            # An inner `replacing` has already named its own file.
            raise
        reason = error.strerror or error
        raise OSError(
            f"Could not write {path}: {reason}. Free space or choose another place."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
