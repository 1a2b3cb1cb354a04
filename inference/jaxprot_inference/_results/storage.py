"""Named tuples of arrays and plain values as .npz files, with a format version and no pickle."""

import json
import os
import types
import typing
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

FORMAT_VERSION = 1
Stored = TypeVar("Stored")


def write(path: Path, kind: str, record: tuple) -> None:
    """Write a record; the caller sees to it that `path` is a scratch file."""
    arrays: dict[str, Any] = {}

    def encode(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name] = value
            return {"array": name}
        if hasattr(value, "_asdict"):
            return {key: encode(item, f"{name}.{key}") for key, item in value._asdict().items()}
        if isinstance(value, list):
            return [encode(item, f"{name}.{index}") for index, item in enumerate(value)]
        return value

    header = {"kind": kind, "format_version": FORMAT_VERSION, "content": encode(record, kind)}
    with path.open("wb") as file:
        np.savez_compressed(file, header=np.array(json.dumps(header)), **arrays)


def read(path: str | os.PathLike[str], kind: str, shape: type[Stored]) -> Stored:
    """Read a record of the named-tuple type `shape`."""

    def decode(value: Any, hint: Any) -> Any:
        if isinstance(hint, types.UnionType):
            return None if value is None else decode(value, typing.get_args(hint)[0])
        if hint is np.ndarray:
            return archive[value["array"]]
        if hasattr(hint, "_fields"):
            return hint(**{k: decode(value[k], h) for k, h in typing.get_type_hints(hint).items()})
        if typing.get_origin(hint) is list:
            return [decode(item, typing.get_args(hint)[0]) for item in value]
        return value

    with open(path, "rb") as file:
        try:
            archive = np.load(file, allow_pickle=False)
            header = json.loads(str(archive["header"]))
            version, found = header["format_version"], header["kind"]
            if version <= FORMAT_VERSION and found == kind:
                return decode(header["content"], shape)
        except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise damaged(path, kind) from None
    check_version(path, version)
    raise damaged(path, kind)


def damaged(path: str | os.PathLike[str], kind: str) -> ValueError:
    return ValueError(
        f"{path} is damaged, or is not the {kind} file of a fit. Restore it, or run the fit again."
    )


def check_version(path: str | os.PathLike[str], version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, but this jaxprot reads up to {FORMAT_VERSION}. "
            "Upgrade jaxprot."
        )
