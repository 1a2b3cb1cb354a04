"""The result of a comparison, and its folder of files."""

import dataclasses
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from jaxprot_inference._fit.result import Result
from jaxprot_inference._report.pages import comparison_page
from jaxprot_inference._results.folder import (
    Writers,
    page_and_summary,
    read_summary,
    write_together,
)
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.posterior import table
from jaxprot_inference._results.records import Change, ComparisonFindings
from jaxprot_inference._results.verdict import change_in_words


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Printing it shows the changes.

    Attributes:
        results: each condition's fit, the reference first.
        changes: for each other condition, the change in each free parameter.
        summary: the contents of summary.json.
    """

    results: dict[str, Result]
    changes: dict[str, dict[str, Change]]
    summary: dict[str, Any]

    def __repr__(self) -> str:
        rows = [("condition", "parameter", "change", "median", "90% interval", "")]
        for condition, changes in self.changes.items():
            for name, c in changes.items():
                numbers = f"{c.median:.3g}", f"{c.low:.3g} to {c.high:.3g}"
                rows.append((condition, name, c.kind, *numbers, change_in_words(c)))
        return "\n".join([*self._findings.verdict, "", table(rows)])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, and a folder with each condition's fit."""
        findings = self._findings
        writers: Writers = {}
        for name, result in self.results.items():
            writers |= result._writers(Path(folder, findings.conditions[name].folder))
        page = comparison_page(findings, {n: r.samples for n, r in self.results.items()})
        write_together(writers | page_and_summary(Path(folder), page, self.summary))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot compare`."""
        summary = read_summary(folder, ComparisonFindings, "changes")
        findings = from_plain(summary, ComparisonFindings)
        results = {
            name: Result.load(Path(folder, condition.folder))
            for name, condition in findings.conditions.items()
        }
        return cls(results, findings.changes, summary)

    @property
    def _findings(self) -> ComparisonFindings:
        return from_plain(self.summary, ComparisonFindings)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A safe folder for each condition; the number keeps them apart on any file system."""
    return {
        name: f"{number}-" + re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
        for number, name in enumerate(names, 1)
    }
