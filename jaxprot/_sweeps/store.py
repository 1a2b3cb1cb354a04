"""A sweep's folder: a Zarr store that xarray opens, with a record of which blocks are in it.

Every file appears whole or not at all, and a block is marked as done only after its data. So a
sweep can be stopped at any moment, and several processes can fill one folder.
"""

import contextlib
import math
import os
import shutil
import time
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from jaxprot._sweeps.outputs import RUN_DIMENSIONS, Means, labels, run_layout
from jaxprot._sweeps.plan import Plan

FORMAT_VERSION = 1
_PLAIN: dict[str, Any] = {"compressors": None, "config": {"write_empty_chunks": True}}
_POLL_SECONDS = 0.2


def load_sweep(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Open the folder of a finished `sweep`. Arrays are read only as they are used."""
    path = Path(folder).expanduser()
    if not _attributes(path)["finished"]:
        raise ValueError(f"The sweep in {folder} is not finished; run it again to go on.")
    dataset = xr.open_zarr(path, chunks=None, consolidated=False, mask_and_scale=False)
    for name in RUN_DIMENSIONS if _attributes(path)["settings.statistic"] == "none" else ():
        array = zarr.open_array(path / name, mode="r") if name in dataset else None
        if array is None or _n_files(path / name / "c") < array.nchunks:
            raise ValueError(f"Files are missing from {path / name}; copy the whole folder again.")
    dataset.attrs = {n: v for n, v in dataset.attrs.items() if n != "finished"}
    return dataset


def _n_files(folder: Path) -> int:
    return sum(sum(map(str.isdigit, files)) for _, _, files in os.walk(folder))


def _attributes(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise FileNotFoundError(f"There is no folder {path}.")
    try:
        with warnings.catch_warnings(action="ignore"):
            attributes: dict[str, Any] = dict(zarr.open_group(path, mode="r").attrs)
        version, _ = attributes["format_version"], attributes["settings.statistic"]
    except (OSError, ValueError, KeyError):
        raise ValueError(
            f"{path} holds something other than a sweep; name another folder."
        ) from None
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} is in format version {version}. Upgrade jaxprot to open it.")
    return attributes


class Store:
    """The `leader` is the one process that creates the folder and finishes it."""

    def __init__(
        self, path: Path, plan: Plan, means: Means | None, settings: dict[str, str], leader: bool
    ) -> None:
        self._path, self._plan, self._means, self._leader = path, plan, means, leader
        self._settings = {f"settings.{name}": value for name, value in settings.items()}
        with self._writing():
            while not path.exists() or (path.is_dir() and not any(path.iterdir())):
                self._create() if leader else time.sleep(_POLL_SECONDS)
        self._check_settings()
        self._root: Any = zarr.open_group(path, mode="r+")
        self._marks = path / "progress" / "done"
        names = () if self.is_finished else ("progress/sums",) if means else RUN_DIMENSIONS
        self._arrays: dict[str, Any] = {
            name: zarr.open_array(path / name, mode="r+").with_config(_PLAIN["config"])
            for name in names
        }

    @property
    def is_finished(self) -> bool:
        return bool(_attributes(self._path)["finished"])

    def missing(self) -> np.ndarray:
        """The blocks that are not yet stored."""
        if self.is_finished:
            return np.zeros(0, int)
        try:
            done = [int(name) for name in os.listdir(self._marks) if name.isdigit()]
        except FileNotFoundError:
            done = []
        return np.setdiff1d(np.arange(self._plan.n_blocks), done)

    def add(self, block: int, part: Any) -> None:
        with self._writing():
            if self._means:
                self._arrays["progress/sums"][block] = part
            for name, rows in () if self._means else part.items():
                self._arrays[name][self._plan.index(block)] = rows
            (self._marks / str(block)).touch()

    def finish(self) -> xr.Dataset:
        """Wait for the other processes' blocks, and open the result."""
        while not self.is_finished:
            if not self._leader or self.missing().size:
                time.sleep(_POLL_SECONDS)
                continue
            with self._writing():
                if self._means:
                    sums = self._arrays["progress/sums"]
                    means = self._means.dataset(sums[b] for b in range(self._plan.n_blocks))
                    for name, variable in means.data_vars.items():
                        self._root.create_array(
                            name,
                            data=variable.values,
                            dimension_names=variable.dims,
                            overwrite=True,
                            **_PLAIN,
                        )
                self._root.attrs["finished"] = True
        if self._leader:
            shutil.rmtree(self._path / "progress", ignore_errors=True)
        return load_sweep(self._path)

    def _create(self) -> None:
        """Lay the store out beside its place, and move it there in one step."""
        plan, scratch = self._plan, self._path.with_name(f".{uuid.uuid4().hex[:8]}-sweep")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._check_space()
        try:
            empty = labels(plan)
            empty.attrs |= {"format_version": FORMAT_VERSION, "finished": False, **self._settings}
            empty.to_zarr(scratch, zarr_format=3, consolidated=False)
            root = zarr.open_group(scratch, mode="r+")
            progress = root.create_group("progress")
            (scratch / "progress" / "done").mkdir()
            if self._means:
                sums = (3, self._means.size)
                dtype = plan.first_cell.gaps.dtype
                progress.create_array(
                    "sums", shape=(plan.n_blocks, *sums), chunks=(1, *sums), dtype=dtype, **_PLAIN
                )
            for name, (shape, dtype) in () if self._means else run_layout(plan).items():
                root.create_array(
                    name,
                    shape=shape,
                    chunks=(*[1] * len(plan.shape), plan.block_size, *shape[len(plan.shape) + 1 :]),
                    dtype=dtype,
                    fill_value=math.nan if dtype.kind == "f" else -1,
                    dimension_names=(*plan.grid, *RUN_DIMENSIONS[name]),
                    **_PLAIN,
                )
            os.replace(scratch, self._path)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _check_space(self) -> None:
        layout = () if self._means else run_layout(self._plan).values()
        needed = sum(math.prod(shape) * dtype.itemsize for shape, dtype in layout)
        if needed > (free := shutil.disk_usage(self._path.parent).free):
            raise OSError(
                f"The sweep needs {needed / 1e9:,.3g} GB, and the disk of {self._path} has "
                f"{free / 1e9:,.3g} GB free. Free space, or keep only the means of a statistic."
            )

    def _check_settings(self) -> None:
        stored = _attributes(self._path)
        differing = [n for n, value in self._settings.items() if stored.get(n) != value]
        # A finished sweep is only opened, which any version can do.
        differing = [n for n in differing if not (stored["finished"] and n == "settings.versions")]
        if differing:
            names = ", ".join(name.removeprefix("settings.") for name in differing)
            raise ValueError(
                f"{self._path} holds a sweep with other settings ({names}). Use the same ones to "
                "go on with it, or name another folder."
            )

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno is None:
                raise
            raise OSError(
                f"Could not write to {self._path}: {error.strerror}. What was finished is kept: "
                "mend that, and run the same sweep again to go on."
            ) from error
