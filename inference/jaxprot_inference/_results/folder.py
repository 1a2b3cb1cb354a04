"""The files that folders of results have in common."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxprot._plumbing import replacing
from jaxprot_inference._checks.estimates import N_DRAWS, Estimate
from jaxprot_inference._results import storage
from jaxprot_inference._results.ownership import check_replaceable
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.tables import HEADINGS
from jaxprot_inference._summaries.measures import MEASURES

# The draws are independent; ArviZ's diagnostics want them in several chains.
_CHAINS = 4

PAGE_FILES = ("report.html", "summary.json")
MOMENT_FILES = (*PAGE_FILES, "posterior.nc")
FIT_FILES = (*MOMENT_FILES, "estimator.npz", "checks.npz", "predicted.csv")
SOURCES_FILE, FIGURES = "sources.npz", "figures"
FIGURE_NAMES = ("effects", "rose", "derived", *MEASURES)
COMPARISON_FILES = (
    *PAGE_FILES,
    *HEADINGS,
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
) -> Writers:
    """posterior.nc: ArviZ reads its groups, and a plain `xarray.open_dataset` reads its root."""
    coordinates = {"chain": range(_CHAINS), "draw": range(N_DRAWS // _CHAINS)}
    attributes = {"format_version": version, "fit_id": identity}

    def dataset(samples: Samples) -> xr.Dataset:
        variables = {
            name: (("chain", "draw"), draws.reshape(_CHAINS, -1), {"unit": estimates[name].unit})
            for name, draws in samples.items()
        }
        return xr.Dataset(variables, coordinates, attributes)

    def write(path: Path) -> None:
        tree = xr.DataTree.from_dict({name: dataset(each) for name, each in groups.items()})
        tree.dataset = dataset(groups["posterior"])
        tree.to_netcdf(path, engine="h5netcdf", write_inherited_coords=True)

    return {folder / "posterior.nc": write}


def read_draws(
    folder: str | os.PathLike[str], names: Iterable[str], identity: str, group: str = "posterior"
) -> Samples:
    """These parameters' draws in a folder's posterior.nc."""
    path = storage.present(Path(folder, "posterior.nc"))
    try:
        draws = xr.load_dataset(path, group=group, engine="h5netcdf")
        check_one_fit(folder, identity, draws.attrs.get("fit_id"))
        return {name: draws[name].to_numpy().ravel() for name in names}
    except (OSError, KeyError, TypeError, AttributeError):
        raise storage.damaged(path, "posterior") from None


def check_one_fit(folder: str | os.PathLike[str], *identities: Any) -> None:
    if len(set(identities)) > 1:
        raise ValueError(f"The files in {folder} come from different fits; run the fit again.")


def page_and_summary(folder: Path, page: str, summary: dict[str, Any]) -> Writers:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    return {
        folder / "report.html": lambda path: path.write_text(page, "utf-8", "replace"),
        folder / "summary.json": lambda path: path.write_text(text, "utf-8"),
    }


def write_together(writers: Writers) -> None:
    """No earlier file is replaced until every new one has been written in full."""
    check_replaceable(writers)
    with contextlib.ExitStack() as finished:
        for path, write in writers.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write(finished.enter_context(replacing(path)))


def read_summary(folder: str | os.PathLike[str], kind: type, expected_key: str) -> dict[str, Any]:
    """The summary.json of a folder, which holds this kind of findings if it has `expected_key`."""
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
            "Use Result.load for a fit, MomentFit.load for a fit by moments and Comparison.load "
            f"for a comparison: {path}."
        )
    try:
        from_plain(summary, kind)
    except (LookupError, TypeError):
        raise storage.damaged(path, "summary") from None
    return summary
