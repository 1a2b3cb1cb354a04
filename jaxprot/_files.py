"""Writing files so that a failure never leaves half of one, nor half of a set."""

import contextlib
import errno
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

# What a command keeps in a folder only while it works there starts so.
IN_PASSING = ".jaxprot-"
_SCRATCH = re.compile(rf"{re.escape(IN_PASSING)}[0-9a-f]{{8}}-.+", re.DOTALL)
# How network file systems say that they have no locks.
_NO_LOCKS = (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)
# How Windows, and a share that it serves, say that another program has a file open.
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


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
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF):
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
    check_closed([Path(path)])
    return target


def check_closed(paths: Iterable[Path]) -> None:
    """Refuse files that could not be replaced, as while Excel has them open."""
    for path in filter(Path.is_file, paths):
        with _explained(path, in_place=True):
            if os.access(path, os.W_OK):
                path.open("r+b").close()
            # This changes nothing, but Windows refuses it just as it would the real thing.
            os.replace(path, path)


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path to write to, which replaces `path` only if the block ends normally."""
    target = check_target(path)
    if target.exists() and not target.is_file():
        # A pipe or a device, such as /dev/null, is written to and never replaced.
        yield target
        return
    with _scratch_for(target) as scratch:
        with _explained(path):
            yield scratch
            sync(scratch)
        with _explained(path, in_place=True):
            os.replace(scratch, target)
            sync(target.parent)


def replace_together(
    writers: Mapping[Path, Callable[[Path], object]], removed: Iterable[Path] = ()
) -> None:
    """Write these files, in order, and remove those: all of it, or else none."""
    with contextlib.ExitStack() as scratches:
        new: dict[Path, Path | None] = dict.fromkeys(removed)
        for path, write in writers.items():
            target = check_target(path)
            new[target] = scratch = scratches.enter_context(_scratch_for(target))
            with _explained(path):
                write(scratch)
                sync(scratch)
        check_closed(new)
        old = {path: scratches.enter_context(_kept(path)) for path in new if path.exists()}
        with contextlib.ExitStack() as undo:
            for path, source in new.items():
                with _explained(path, in_place=True):
                    _put(source, path)
                undo.callback(_put, old.get(path), path)
            undo.pop_all()
    for folder in {path.parent for path in new}:
        clear_leftovers(folder)
        sync(folder)


def _put(source: Path | None, path: Path) -> None:
    if source is None:
        path.unlink()
    else:
        os.replace(source, path)


@contextlib.contextmanager
def _scratch_for(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f"{IN_PASSING}{uuid.uuid4().hex[:8]}-{target.name[-100:]}")
    try:
        yield scratch
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@contextlib.contextmanager
def _kept(path: Path) -> Iterator[Path]:
    """A second name for a file as it is now, or a copy where the disk has no such links."""
    with _scratch_for(path) as copy:
        try:
            os.link(path, copy)
        except OSError:
            with _explained(path):
                shutil.copyfile(path, copy)
        yield copy


@contextlib.contextmanager
def _explained(path: str | os.PathLike[str], in_place: bool = False) -> Iterator[None]:
    """`in_place` is for work on the file itself, which another program can be in the way of."""
    try:
        yield
    except OSError as error:
        if error.errno is None and isinstance(error.__cause__, OSError):
            # An inner write has already named its own file.
            raise
        if in_place and (error.errno in _IN_USE or isinstance(error, PermissionError)):
            raise PermissionError(
                f"Could not replace {path}: it is open in another program, such as Excel, or is "
                "protected. Close it and try again; nothing was changed."
            ) from error
        denied = error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
        remedy = "Check the folder's permissions," if denied else "Free space"
        raise OSError(
            f"Could not write {path}: {error.strerror or error}. {remedy} or choose another place."
        ) from error


def clear_leftovers(folder: Path) -> None:
    """Remove the scratch files that a killed command left in a folder of results."""
    for path in folder.glob(f"{IN_PASSING}*"):
        if _SCRATCH.fullmatch(path.name):
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Have a folder for this command alone. One that is made and then left empty is removed."""
    import filelock

    made = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    lock = filelock.FileLock(folder / f"{IN_PASSING}lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _where_locks_exist():
            lock.acquire()
            clear_leftovers(folder)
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


@contextlib.contextmanager
def _where_locks_exist() -> Iterator[None]:
    """Some network file systems have none, which is no reason to refuse the work."""
    try:
        yield
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
