"""The files that folders of results have in common."""

import functools
import io
import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxprot._plumbing import replace_together
from jaxprot_inference._checks.estimates import N_DRAWS, Estimate
from jaxprot_inference._results import storage
from jaxprot_inference._results.checksums import CHECKSUMS, checksum, listing, verify
from jaxprot_inference._results.ownership import check_replaceable
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.tables import HEADINGS, WORKBOOK
from jaxprot_inference._summaries.measures import MEASURES

PAGE_FILES = ("report.html", "summary.json", CHECKSUMS)
MOMENT_FILES = (*PAGE_FILES, "posterior.nc")
FIT_FILES = (*MOMENT_FILES, "estimator.npz", "checks.npz", "predicted.csv")
SOURCES_FILE, FIGURES = "sources.npz", "figures"
FIGURE_NAMES = (
    *("answer", "effects", "tracks", "msd", "rose", "time_course"),
    *("derived", "model", "causes"),
    *MEASURES,
)
COMPARISON_FILES = (
    *PAGE_FILES,
    *HEADINGS,
    WORKBOOK,
    SOURCES_FILE,
    *(f"{FIGURES}/{name}.svg" for name in FIGURE_NAMES),
)

Writers = dict[Path, Callable[[Path], object]]
Samples = dict[str, np.ndarray]


def draws_file(
    folder: Path,
    groups: Mapping[str, Samples],
    estimates: Mapping[str, Estimate],
    identity: str,
    version: int,
    n_chains: int | None = None,
) -> Writers:
    """posterior.nc: ArviZ reads its groups, and a plain `xarray.open_dataset` reads its root.

    Draws that come from no `n_chains` are laid out in four, as ArviZ expects.
    """
    shape = (n_chains or 4, N_DRAWS // (n_chains or 4))
    coordinates = {"chain": range(shape[0]), "draw": range(shape[1])}
    units = {name: {"unit": estimate.unit} for name, estimate in estimates.items()}
    attributes = {"format_version": version, "fit_id": identity}

    def dataset(samples: Samples) -> xr.Dataset:
        variables = {
            name: (("chain", "draw"), draws.reshape(shape), units.get(name))
            for name, draws in samples.items()
        }
        return xr.Dataset(variables, coordinates, attributes)

    def write(path: Path) -> None:
        tree = xr.DataTree.from_dict({name: dataset(each) for name, each in groups.items()})
        tree.dataset = dataset(groups["posterior"])
        # HDF5 is kept from the disk: it crashes when that fills, and wants locks that shares lack.
        tree.to_netcdf(memory := io.BytesIO(), engine="h5netcdf", write_inherited_coords=True)
        path.write_bytes(memory.getvalue())

    return {folder / "posterior.nc": write}


def read_draws(
    folder: str | os.PathLike[str], names: Collection[str], identity: str, group: str = "posterior"
) -> Samples:
    """These parameters' draws in a folder's posterior.nc."""
    path = storage.present(Path(folder, "posterior.nc"))
    memory = io.BytesIO(path.read_bytes())
    try:
        draws = xr.load_dataset(memory, group=group, engine="h5netcdf")
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RuntimeError):
        raise storage.damaged(path, "posterior") from None
    check_one_fit(folder, identity, draws.attrs.get("fit_id"))
    if not set(names) <= set(draws):
        raise storage.damaged(path, "posterior")
    return {name: draws[name].to_numpy().ravel() for name in names}


def check_one_fit(folder: str | os.PathLike[str], *identities: Any) -> None:
    if len(set(identities)) > 1:
        raise ValueError(f"The files in {folder} come from different fits; run the fit again.")


def page_and_summary(folder: Path, page: str, summary: dict[str, Any]) -> Writers:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    return {
        folder / "report.html": lambda path: path.write_text(page, "utf-8", "replace"),
        folder / "summary.json": lambda path: path.write_text(text, "utf-8", newline="\n"),
    }


def write_together(writers: Writers, removed: Iterable[Path] = ()) -> None:
    """All of them or none, with their checksums beside each summary.json."""
    sums: dict[Path, str] = {}

    def summed(path: Path, scratch: Path) -> None:
        writers[path](scratch)
        sums[path] = checksum(scratch.read_bytes())

    def listed(folder: Path, scratch: Path) -> None:
        own = [path for path in sums if path.is_relative_to(folder)]
        scratch.write_bytes(listing({one.relative_to(folder).as_posix(): sums[one] for one in own}))

    every: Writers = {path: functools.partial(summed, path) for path in writers}
    for folder in [path.parent for path in writers if path.name == "summary.json"]:
        every[folder / CHECKSUMS] = functools.partial(listed, folder)
    check_replaceable(every)
    for path in every:
        path.parent.mkdir(parents=True, exist_ok=True)
    replace_together(every, removed)


def read_summary(
    folder: str | os.PathLike[str], kind: type, expected_key: str, others: Iterable[str] = ()
) -> dict[str, Any]:
    """The summary.json of a folder, which holds this kind of findings if it has `expected_key`.

    Its checksum is verified, and so are those of the `others` that are about to be read.
    """
    path = Path(folder, "summary.json")
    if not path.is_file():
        raise FileNotFoundError(
            f"{folder} holds no summary.json; give the folder that was saved, or run the fit again."
        )
    try:
        summary = json.loads(path.read_text("utf-8"))
        version = int(summary["format_version"])
    except (ValueError, LookupError, TypeError):
        raise storage.damaged(path, "summary") from None
    storage.check_version(path, version)
    if expected_key not in summary:
        raise ValueError(
            "Use Result.load for a fit, FilopodiaFit.load for one of filopodia alone, "
            f"MomentFit.load for a fit by moments and Comparison.load for a comparison: {path}."
        )
    try:
        from_plain(summary, kind)
    except (LookupError, TypeError):
        raise storage.damaged(path, "summary") from None
    verify(folder, [path.name, *others], version)
    return summary
