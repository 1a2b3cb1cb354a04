"""The result of a fit by moments, and its folder of files."""

import dataclasses
import os
from pathlib import Path
from typing import Any, Self

from jaxprot._plumbing import table
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._report.pages import moments_page
from jaxprot_inference._results.folder import (
    draws_file,
    page_and_summary,
    read_draws,
    read_summary,
    write_together,
)
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.provenance import digest
from jaxprot_inference._results.records import MomentFindings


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
        return {name: each.standard_error for name, each in self._findings.parameters.items()}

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
        return "\n".join([*self._verdict, "", table(rows)])

    @property
    def _verdict(self) -> list[str]:
        return list(self._findings.verdict)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json and posterior.nc, with their checksums."""
        identity = digest(*self.samples.values())
        summary, place = self.summary | {"draws_id": identity}, Path(folder)
        write_together(
            draws_file(
                place,
                {"posterior": self.samples},
                self.estimates,
                identity,
                self._findings.format_version,
            )
            | page_and_summary(place, moments_page(self._findings, self.samples), summary)
        )

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot fit --method moments`."""
        summary = read_summary(folder, MomentFindings, "draws_id", ["posterior.nc"])
        estimates = from_plain(summary["parameters"], dict[str, Estimate])
        return cls(estimates, read_draws(folder, estimates, summary.pop("draws_id")), summary)

    @property
    def _findings(self) -> MomentFindings:
        return from_plain(self.summary, MomentFindings)
