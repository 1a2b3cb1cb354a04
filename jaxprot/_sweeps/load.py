"""Opening a sweep's folder, and finding what is missing from it."""

import itertools
import json
import math
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
import zarr

from jaxprot._sweeps.outputs import RUN_DIMENSIONS
from jaxprot._wording import listed

FORMAT_VERSION = 2
METADATA = "zarr.json"
# A larger array is not read through on opening; Zarr checks each chunk's checksum as it is used.
_VERIFIED_AT_ONCE = 2**27
_CHECKSUM_BYTES = 4


def load_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Open the folder of a finished `sweep`. Arrays are read only as they are used."""
    path = Path(folder).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no folder {path}.")
    stored = attributes(path)
    if stored is None and not looks_like_a_sweep(path):
        raise other_than_a_sweep(path)
    if stored is not None and not stored["finished"]:
        raise ValueError(f"The sweep in {folder} is not finished; run it again to go on.")
    names = [] if stored is None else variables(path, stored)
    if lost := [METADATA] if stored is None else damaged_files(path, names, _VERIFIED_AT_ONCE):
        raise ValueError(
            f"Files are missing from {path}, truncated or damaged: {listed(lost, 4)}. Copy the "
            "whole folder again, or run the same sweep again to repair it."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        dataset = xr.open_zarr(path, chunks=None, consolidated=False, mask_and_scale=False)
    dataset.attrs = {n: v for n, v in dataset.attrs.items() if n not in ("finished", "variables")}
    return dataset


def attributes(path: Path) -> dict[str, Any] | None:
    """What a sweep records of itself; None if that file is missing or truncated."""
    try:
        description = json.loads((path / METADATA).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    try:
        stored = description["attributes"]
        version, _ = stored["format_version"], stored["settings.statistic"]
    except (KeyError, TypeError):
        raise other_than_a_sweep(path) from None
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} is in format version {version}. Upgrade jaxprot to open it.")
    return stored


def looks_like_a_sweep(path: Path) -> bool:
    kept = [path / "n_events", path / "progress", *path.glob("*_error")]
    return all((path / name).is_dir() for name in ("axis", "time")) and any(map(Path.is_dir, kept))


def other_than_a_sweep(path: Path) -> ValueError:
    return ValueError(f"{path} holds something other than a sweep; name another folder.")


def variables(path: Path, stored: dict[str, Any]) -> list[str]:
    """The arrays that a finished sweep should hold."""
    names = stored.get("variables", RUN_DIMENSIONS)
    if "variables" not in stored and stored["settings.statistic"] != "none":
        # Without a list, each mean and its error vouch for one another.
        means = {one.name.removesuffix("_error") for one in path.glob("*/")}
        means -= {*coordinates(stored), "progress"}
        means = {name for name in means if name.isidentifier()} or {"statistic"}
        names = [f"{name}{suffix}" for name in sorted(means) for suffix in ("", "_error")]
    return [*coordinates(stored), *names]


def coordinates(stored: dict[str, Any]) -> list[str]:
    return [*json.loads(stored["settings.grid"]), "time", "axis"]


def damaged_files(path: Path, names: Iterable[str], most_bytes: float = math.inf) -> list[str]:
    """The files of these arrays that are damaged, or missing, which Zarr would read as blanks.

    Of an array of over `most_bytes`, only the files' sizes are looked at.
    """
    lost = []
    for name in names:
        try:
            array = zarr.open_array(path / name, mode="r")
        except (OSError, ValueError, KeyError, TypeError):
            lost.append(f"{name}/{METADATA}")
            continue
        for chunk in itertools.product(*map(range, array.cdata_shape)):
            file = f"{name}/{array.metadata.encode_chunk_key(chunk)}"
            if not _is_whole(array, chunk, path / file, array.nbytes <= most_bytes):
                lost.append(file)
    return lost


def _is_whole(array: Any, chunk: tuple[int, ...], file: Path, read: bool) -> bool:
    try:
        size = file.stat().st_size
        if not (array.compressors and read):
            plain = math.prod(array.chunks) * array.dtype.itemsize
            return size == plain + _CHECKSUM_BYTES * len(array.compressors)
        return size > 0 and array.blocks[chunk] is not None
    except Exception:  # Zarr's codecs share no base class.
        return False
