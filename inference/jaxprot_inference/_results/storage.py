"""Named tuples of arrays and plain values as .npz files, with a format version and no pickle."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from jaxprot_inference._results.plain import from_plain, to_plain

FORMAT_VERSION = 8
_DAMAGE = (ValueError, LookupError, TypeError, EOFError, OSError, zipfile.BadZipFile, zlib.error)
Stored = TypeVar("Stored")


class DamagedError(ValueError):
    """A stored file cannot be read."""


def write(
    path: Path, kind: str, record: tuple, version: int = FORMAT_VERSION, compressed: bool = True
) -> None:
    """Write a record; the caller sees to it that `path` is a scratch file."""
    arrays: dict[str, Any] = {}
    content = to_plain(record, arrays, kind)
    header = {"kind": kind, "format_version": version, "content": content}
    with path.open("wb") as file:
        (np.savez_compressed if compressed else np.savez)(
            file, header=np.array(json.dumps(header)), **arrays
        )


def read(path: str | os.PathLike[str], kind: str, shape: type[Stored]) -> Stored:
    """Read a record of the named-tuple type `shape`."""
    return read_any(path, kind, shape, {})[0]


def read_any(
    path: str | os.PathLike[str], kind: str, shape: type[Stored], older: Mapping[int, Mapping]
) -> tuple[Stored, int]:
    """With its format version. For some versions, `older` gives types in place of today's."""
    with present(Path(path)).open("rb") as file:
        try:
            archive = np.load(file, allow_pickle=False)
            header = json.loads(str(archive["header"]))
            version, found = header["format_version"], header["kind"]
            if version <= FORMAT_VERSION and found == kind:
                return from_plain(header["content"], shape, archive, older.get(version)), version
        except _DAMAGE:
            raise damaged(path, kind) from None
    check_version(path, version)
    raise damaged(path, kind)


def present(path: Path) -> Path:
    if not path.exists():
        raise FileNotFoundError(f"{path} is missing. Restore it, or run the fit again.")
    return path


def damaged(path: str | os.PathLike[str], kind: str) -> DamagedError:
    return DamagedError(
        f"{path} is damaged, or is not the {kind} file of a fit. Restore it, or run the fit again."
    )


def check_version(path: str | os.PathLike[str], version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, but this jaxprot reads up to {FORMAT_VERSION}. "
            "Upgrade jaxprot."
        )
