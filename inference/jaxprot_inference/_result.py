"""The result of a fit, and its folder of files."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from jaxprot import Params
from jaxprot._files import replacing
from jaxprot._params import FIELDS
from jaxprot_inference import _estimates, _storage
from jaxprot_inference._checks import Checks
from jaxprot_inference._estimates import Estimate
from jaxprot_inference._estimator import FILE_NAME, Estimator, Posterior
from jaxprot_inference._report._pages import fit_page

# The draws are independent; ArviZ's diagnostics want them in several chains.
_CHAINS = 4

Writers = dict[Path, Callable[[Path], object]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Posterior):
    """What `fit` found. Printing it shows the verdict and the estimates.

    Attributes:
        estimates: each free parameter's median and 90% interval, and whether the data determine it.
        samples: draws from the joint posterior, one array for each free parameter.
        summary: the contents of summary.json: the verdict, warnings, checks and provenance.
        estimator: the trained networks, for use on other tracks or in other models.
    """

    summary: dict[str, Any]
    estimator: Estimator
    _checks: Checks

    def __repr__(self) -> str:
        lines = [*self.summary["verdict"].values(), *self.summary["advice"]]
        return "\n".join([*lines, "", super().__repr__()])

    @property
    def params(self) -> Params:
        """The posterior draws with the fixed values, one "cell" a draw: ready for `simulate`."""
        record = self.estimator._record
        values = record.scales.to_user(record.prior.fixed) | self.samples
        return Params(**{name: values[name] for name in FIELDS})

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, posterior.nc, estimator.npz and checks.npz."""
        write_together(self._writers(Path(folder)))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot fit`."""
        summary = read_summary(folder, "fit_id")
        estimator = Estimator.load(Path(folder, FILE_NAME))
        checks = _storage.read(Path(folder, "checks.npz"), "checks", Checks)
        path = Path(folder, "posterior.nc")
        try:
            draws = xr.load_dataset(path, group="posterior", engine="h5netcdf")
            samples = {name: draws[name].to_numpy().ravel() for name in summary["parameters"]}
            estimates = {name: Estimate(**each) for name, each in summary["parameters"].items()}
        except (OSError, KeyError, TypeError):
            raise _storage.damaged(path, "posterior") from None
        parts = (estimator._record.identity, checks.identity, draws.attrs.get("fit_id"))
        if set(parts) != {summary["fit_id"]}:
            raise ValueError(f"The files in {folder} come from different fits; run the fit again.")
        return cls(estimates, samples, summary, estimator, checks)

    def _prior_samples(self) -> dict[str, np.ndarray]:
        record = self.estimator._record
        return _estimates.samples(record.prior, record.scales, _estimates.prior_draws(record.prior))

    def _writers(self, folder: Path) -> Writers:
        record, prior = self.estimator._record, self._prior_samples()
        page = fit_page(self.summary, self.samples, prior, self._checks, record.scales)
        groups = {"posterior": self._dataset(self.samples), "prior": self._dataset(prior)}
        tree = xr.DataTree.from_dict(groups)
        tree.attrs["format_version"] = _storage.FORMAT_VERSION
        return {
            folder / FILE_NAME: lambda path: _storage.write(path, "estimator", record),
            folder / "checks.npz": lambda path: _storage.write(path, "checks", self._checks),
            folder / "posterior.nc": lambda path: _write_netcdf(path, tree, groups["posterior"]),
            **page_and_summary(folder, page, self.summary),
        }

    def _dataset(self, samples: Mapping[str, np.ndarray]) -> xr.Dataset:
        variables = {
            name: (
                ("chain", "draw"),
                draws.reshape(_CHAINS, -1),
                {"unit": self.estimates[name].unit},
            )
            for name, draws in samples.items()
        }
        coordinates = {"chain": range(_CHAINS), "draw": range(_estimates.N_DRAWS // _CHAINS)}
        attributes = {"format_version": _storage.FORMAT_VERSION, "fit_id": self.summary["fit_id"]}
        return xr.Dataset(variables, coordinates, attributes)


def _write_netcdf(path: Path, tree: xr.DataTree, posterior: xr.Dataset) -> None:
    # ArviZ reads the groups, and a plain `xarray.open_dataset` reads the root.
    tree.dataset = posterior
    tree.to_netcdf(path, engine="h5netcdf", write_inherited_coords=True)


def page_and_summary(folder: Path, page: str, summary: dict[str, Any]) -> Writers:
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    return {
        folder / "report.html": lambda path: path.write_text(page, "utf-8", "replace"),
        folder / "summary.json": lambda path: path.write_text(text, "utf-8"),
    }


def write_together(writers: Writers) -> None:
    """No earlier file is replaced until every new one has been written in full."""
    with contextlib.ExitStack() as finished:
        for path, write in writers.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write(finished.enter_context(replacing(path)))


def read_summary(folder: str | os.PathLike[str], expected_key: str) -> dict[str, Any]:
    """The summary.json of a folder, which is of the kind that has `expected_key`."""
    path = Path(folder, "summary.json")
    if not path.is_file():
        raise FileNotFoundError(f"{folder} holds no summary.json; give the folder that was saved.")
    try:
        summary = json.loads(path.read_text("utf-8"))
        version = int(summary["format_version"])
    except (ValueError, LookupError, TypeError):
        raise _storage.damaged(path, "summary") from None
    _storage.check_version(path, version)
    if expected_key not in summary:
        raise ValueError(f"Use Result.load for a fit and Comparison.load for a comparison: {path}.")
    return summary
