"""The result of a fit, and its folder of files."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Self

import numpy as np

from jaxprot import Params
from jaxprot._params import FIELDS
from jaxprot_inference._checks import estimates as _estimates
from jaxprot_inference._checks.predictive import Checks
from jaxprot_inference._report.pages import fit_page
from jaxprot_inference._results import folder as _folder
from jaxprot_inference._results import storage as _storage
from jaxprot_inference._results.estimator import FILE_NAME, Estimator, Posterior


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
        _folder.write_together(self._writers(Path(folder)))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot fit`."""
        summary = _folder.read_summary(folder, "fit_id")
        estimator = Estimator.load(Path(folder, FILE_NAME))
        checks = _storage.read(Path(folder, "checks.npz"), "checks", Checks)
        _folder.check_one_fit(
            folder, summary["fit_id"], estimator._record.identity, checks.identity
        )
        estimates, samples = _folder.read_draws(folder, summary, summary["fit_id"])
        return cls(estimates, samples, summary, estimator, checks)

    def _prior_samples(self) -> dict[str, np.ndarray]:
        record = self.estimator._record
        return _estimates.samples(record.prior, record.scales, _estimates.prior_draws(record.prior))

    def _writers(self, folder: Path) -> _folder.Writers:
        record, prior = self.estimator._record, self._prior_samples()
        page = fit_page(self.summary, self.samples, prior, self._checks, record.scales)
        groups = {"posterior": self.samples, "prior": prior}
        return {
            folder / FILE_NAME: lambda path: _storage.write(path, "estimator", record),
            folder / "checks.npz": lambda path: _storage.write(path, "checks", self._checks),
            **_folder.draws_file(folder, groups, self.estimates, self.summary["fit_id"]),
            **_folder.page_and_summary(folder, page, self.summary),
        }
