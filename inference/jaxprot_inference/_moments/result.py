"""The result of a fit by moments, and its folder of files."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Self

from jaxprot_inference._report.pages import moments_page
from jaxprot_inference._results import folder as _folder
from jaxprot_inference._results import provenance as _provenance
from jaxprot_inference._results.estimator import Posterior, table


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class MomentFit(Posterior):
    """What `fit_moments` found. Printing it shows the verdict and the estimates.

    Attributes:
        estimates: each free parameter's estimate and 90% interval.
        samples: draws from the normal approximation, one array for each free parameter.
        summary: the contents of summary.json.
    """

    summary: dict[str, Any]

    @property
    def standard_errors(self) -> dict[str, float]:
        """In the units of the estimates; simulation noise and any misfit are included."""
        return {name: each["standard_error"] for name, each in self.summary["parameters"].items()}

    def __repr__(self) -> str:
        errors = self.standard_errors
        rows = [("parameter", "estimate", "standard error", "90% interval", "unit", "")] + [
            (
                n,
                f"{e.median:.3g}",
                f"{errors[n]:.2g}",
                f"{e.low:.3g} to {e.high:.3g}",
                e.unit,
                e.note,
            )
            for n, e in self.estimates.items()
        ]
        return "\n".join([*self.summary["verdict"].values(), "", table(rows)])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json and posterior.nc."""
        identity = _provenance.digest(*self.samples.values())
        summary, place = self.summary | {"draws_id": identity}, Path(folder)
        _folder.write_together(
            _folder.draws_file(place, {"posterior": self.samples}, self.estimates, identity)
            | _folder.page_and_summary(place, moments_page(summary, self.samples), summary)
        )

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot fit --method moments`."""
        summary = _folder.read_summary(folder, "draws_id")
        estimates, samples = _folder.read_draws(folder, summary, summary.pop("draws_id"))
        return cls(estimates, samples, summary)
