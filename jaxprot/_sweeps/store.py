"""Writing a sweep's folder: a Zarr store, with a record of which blocks are in it.

A block is marked as done only once its data are on the disk. So a sweep can be stopped at any
moment, and several processes can fill one folder.
"""

import contextlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec

from jaxprot._file_names import is_clutter
from jaxprot._files import IN_PASSING, replacing, sync
from jaxprot._sweeps import load
from jaxprot._sweeps.identity import agree
from jaxprot._sweeps.outputs import RUN_DIMENSIONS, Means, labels, run_layout
from jaxprot._sweeps.plan import Plan

_CONFIG: Any = {"write_empty_chunks": True}
_SUMS = "progress/sums"


class Store:
    """One process calls `prepare` and `finish`; between them, any may `add` blocks."""

    def __init__(
        self, path: Path, plan: Plan, means: Means | None, settings: dict[str, str]
    ) -> None:
        self.path, self._plan, self._means = path, plan, means
        self._settings = {f"settings.{name}": value for name, value in settings.items()}
        self._marks = path / "progress" / "done"
        self._filled = [_SUMS] if means else list(RUN_DIMENSIONS)
        self._variables = means.names if means else list(RUN_DIMENSIONS)
        self._arrays: dict[str, Any] = {}
        self._version = load.FORMAT_VERSION

    @property
    def _plain(self) -> dict[str, Any]:
        """Uncompressed, with a checksum on each chunk unless the sweep was begun without."""
        return {"compressors": [Crc32cCodec()] if self._version > 1 else None, "config": _CONFIG}

    @property
    def is_finished(self) -> bool:
        return bool((load.attributes(self.path) or {}).get("finished"))

    def is_whole(self) -> bool:
        """Whether the folder already holds this sweep, which any version can then open."""
        stored = load.attributes(self.path)
        if not (stored and stored["finished"]):
            return False
        self._check_settings(stored, but="settings.versions")
        return not load.damaged_files(self.path, [*load.coordinates(stored), *self._variables])

    def prepare(self) -> None:
        """Lay the store out, or mend it, so that only blocks are missing."""
        stored = load.attributes(self.path)
        if stored is None:
            self._check_is_free()
            self._check_space()
        else:
            self._check_settings(stored)
            self._version = stored["format_version"]
        with self._writing():
            done = self._blocks_stored(stored)
            # The marks are made true before the sweep is declared unfinished.
            if done or self._marks.exists():
                self._mark_only(done)
            self._lay_out()
            self._marks.mkdir(exist_ok=True)

    def open(self) -> None:
        """Get ready to add blocks to a prepared store."""
        self._check_settings(load.attributes(self.path) or {})
        self._arrays = {
            name: zarr.open_array(self.path / name, mode="r+").with_config(_CONFIG)
            for name in self._filled
        }

    def missing(self) -> np.ndarray:
        """The blocks that are not yet stored."""
        return np.setdiff1d(np.arange(self._plan.n_blocks), self._marked())

    def add(self, block: int, part: Any) -> None:
        with self._writing():
            if self._means:
                self._arrays[_SUMS][block] = part
            for name, rows in () if self._means else part.items():
                self._arrays[name][self._plan.index(block)] = rows
            self._sync([self.path / self._file(name, block) for name in self._filled])
            (self._marks / str(block)).touch()

    def finish(self) -> None:
        """Turn a store that has all its blocks into a finished sweep."""
        with self._writing():
            if self._means:
                sums = self._arrays[_SUMS]
                means = self._means.dataset(sums[b] for b in range(self._plan.n_blocks))
                for name, variable in means.data_vars.items():
                    folder = self.path / str(name)
                    zarr.create_array(
                        folder,
                        data=variable.values,
                        dimension_names=[str(one) for one in variable.dims],
                        overwrite=True,
                        **self._plain,
                    )
                    self._sync([file for file in folder.rglob("*") if file.is_file()])
            description = json.loads((self.path / load.METADATA).read_bytes())
            description["attributes"]["finished"] = True
            with replacing(self.path / load.METADATA) as scratch:
                scratch.write_text(json.dumps(description, indent=2), "utf-8")
        shutil.rmtree(self.path / "progress", ignore_errors=True)

    def _file(self, name: str, block: int) -> str:
        """The chunk of an array that holds a block."""
        if self._means:
            return f"{name}/c/{block}/0/0"
        point, cells = self._plan.place(block)
        within = [0] * (len(RUN_DIMENSIONS[name]) - 1)
        return "/".join(
            map(str, (name, "c", *point, cells.start // self._plan.block_size, *within))
        )

    def _sync(self, files: list[Path]) -> None:
        folders = {one for file in files for one in file.parents if one.is_relative_to(self.path)}
        sync(*files, *folders)

    def _marked(self) -> list[int]:
        try:
            return [int(name) for name in os.listdir(self._marks) if name.isdigit()]
        except FileNotFoundError:
            return []

    def _blocks_stored(self, stored: dict[str, Any] | None) -> set[int]:
        """The blocks that were done and are still whole."""
        if stored is None:
            return set()
        done = range(self._plan.n_blocks) if stored["finished"] else self._marked()
        lost = set(load.damaged_files(self.path, self._filled))
        if any(file.endswith(load.METADATA) for file in lost):
            return set()
        return {b for b in done if lost.isdisjoint(self._file(name, b) for name in self._filled)}

    def _mark_only(self, done: set[int]) -> None:
        self._marks.mkdir(parents=True, exist_ok=True)
        marked = set(self._marked())
        for block in marked - done:
            (self._marks / str(block)).unlink()
        for block in done - marked:
            (self._marks / str(block)).touch()
        sync(self._marks)

    def _lay_out(self) -> None:
        """Write every file but the blocks, first the one that says what the folder is."""
        with tempfile.TemporaryDirectory(prefix=IN_PASSING, dir=self.path) as scratch:
            empty = Path(scratch, "empty")
            self._write_empty_store(empty)
            files = [file for file in empty.rglob("*") if file.is_file()]
            sync(*files)
            for file in sorted(files, key=lambda file: len(file.parts)):
                target = self.path / file.relative_to(empty)
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(file, target)
                self._sync([target])

    def _write_empty_store(self, folder: Path) -> None:
        plan, empty = self._plan, labels(self._plan)
        empty.attrs |= {"format_version": self._version, "finished": False, **self._settings}
        empty.attrs |= {"variables": self._variables} if self._means else {}
        checked = self._plain["compressors"]
        encoding = {name: {"compressors": checked} for name in empty.variables if checked}
        empty.to_zarr(folder, zarr_format=3, consolidated=False, encoding=encoding)
        root = zarr.open_group(folder, mode="r+")
        progress = root.create_group("progress")
        if self._means:
            sums, dtype = (3, self._means.size), plan.first_cell.gaps.dtype
            progress.create_array(
                "sums", shape=(plan.n_blocks, *sums), chunks=(1, *sums), dtype=dtype, **self._plain
            )
        for name, (shape, dtype) in () if self._means else run_layout(plan).items():
            root.create_array(
                name,
                shape=shape,
                chunks=(*[1] * len(plan.shape), plan.block_size, *shape[len(plan.shape) + 1 :]),
                dtype=dtype,
                fill_value=math.nan if dtype.kind == "f" else -1,
                dimension_names=(*plan.grid, *RUN_DIMENSIONS[name]),
                **self._plain,
            )

    def _check_is_free(self) -> None:
        """The folder is empty, or holds only this sweep's arrays and has lost its record."""
        found = {name for name in os.listdir(self.path) if not is_clutter(name)}
        ours = {*self._plan.grid, *self._variables, "time", "axis", "progress", load.METADATA}
        if found and not (found <= ours and load.looks_like_a_sweep(self.path)):
            raise load.other_than_a_sweep(self.path)

    def _check_space(self) -> None:
        layout = () if self._means else run_layout(self._plan).values()
        needed = sum(math.prod(shape) * dtype.itemsize for shape, dtype in layout)
        if needed > (free := shutil.disk_usage(self.path).free):
            raise OSError(
                f"The sweep needs {needed / 1e9:,.3g} GB, and the disk of {self.path} has "
                f"{free / 1e9:,.3g} GB free. Free space, or keep only the means of a statistic."
            )

    def _check_settings(self, stored: dict[str, Any], but: str = "") -> None:
        names = self._settings | {name: "" for name in stored if name.startswith("settings.")}
        differing = [
            n for n in names if n != but and not agree(stored.get(n), self._settings.get(n, ""))
        ]
        if differing:
            listed = ", ".join(name.removeprefix("settings.") for name in differing)
            raise ValueError(
                f"{self.path} holds a sweep with other settings ({listed}). Use the same ones to "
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
                f"Could not write to {self.path}: {error.strerror}. What was finished is kept: "
                "mend that, and run the same sweep again to go on."
            ) from error
