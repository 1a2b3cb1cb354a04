"""Writing files so that a failure never leaves half of one."""

import contextlib
import errno
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

# What a command keeps in a folder only while it works there starts so.
IN_PASSING = ".jaxprot-"


def sync(*paths: Path) -> None:
    """Wait until these files or folders are on the disk, where the system can tell."""
    for path in paths:
        try:
            descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        except PermissionError:
            continue
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
                raise
        finally:
            os.close(descriptor)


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
    scratch = target.with_name(f"{IN_PASSING}{uuid.uuid4().hex[:8]}-{target.name[-100:]}")
    try:
        yield scratch
        sync(scratch)
        os.replace(scratch, target)
        sync(target.parent)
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


@contextlib.contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Have a folder for this command alone. One that is made and then left empty is removed."""
    import filelock

    made = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    lock = filelock.FileLock(folder / f"{IN_PASSING}lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Some network file systems have no locks, which is no reason to refuse the work.
        with contextlib.suppress(NotImplementedError):
            lock.acquire()
    except filelock.Timeout:
        raise OSError(
            f"The folder {folder} is in use by another jaxprot command. Wait for it to end, or "
            "name another folder."
        ) from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise OSError(
            f"Cannot write to the folder {folder}: {reason}. Choose another --out (out=)."
        ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()
        for path in made:
            with contextlib.suppress(OSError):
                path.rmdir()
