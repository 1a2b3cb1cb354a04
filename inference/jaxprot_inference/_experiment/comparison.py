"""The result of a comparison, and its folder of files."""

import dataclasses
import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxprot._plumbing import as_html, give_fonts, table
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._report.pages import comparison_page
from jaxprot_inference._report.superplots import comparison_drawers, comparison_figures
from jaxprot_inference._results import storage
from jaxprot_inference._results.cause_records import Cause
from jaxprot_inference._results.changes import finding
from jaxprot_inference._results.checksums import CHECKSUMS, verify
from jaxprot_inference._results.folder import (
    COMPARISON_FILES,
    FIGURES,
    SOURCES_FILE,
    Writers,
    check_one_fit,
    page_and_summary,
    read_summary,
    write_together,
)
from jaxprot_inference._results.outdated import known_faults, warn_of_faults
from jaxprot_inference._results.ownership import FIGURE_START, is_ours
from jaxprot_inference._results.plain import from_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.records import Change, ComparisonFindings, Sources
from jaxprot_inference._results.tables import HEADINGS, table_files


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Printing it shows the verdict and the changes.

    Attributes:
        results: for each condition, the reference first: its whole fit, a `Result`; or, where there
            are replicates, the `Posterior` of its typical dish.
        changes: for each other condition, the change in each derived quantity and free parameter.
        summary: the contents of summary.json.
    """

    results: dict[str, Any]
    changes: dict[str, dict[str, Change]]
    summary: dict[str, Any]
    _sources: Sources | None = None

    def __repr__(self) -> str:
        rows = [("condition", "quantity", "change", "median", "90% interval", "")]
        findings = self._findings
        for condition, changes in self.changes.items():
            for name, c in changes.items():
                numbers = f"{c.median:.3g}", f"{c.low:.3g} to {c.high:.3g}"
                rows.append((condition, name, c.kind, *numbers, finding(findings, condition, name)))
        return "\n".join([*self._verdict, "", table(rows)])

    def _repr_html_(self) -> str:
        rows = self.to_dataframe().set_index(["condition", "quantity"])
        return as_html(self._verdict, rows[~rows.index.isin(ADDED, level="quantity")])

    @property
    def causes(self) -> dict[str, dict[str, Cause]]:
        """For each compared condition, every cause's `probability`, `ruled_out` and size."""
        return self._findings.causes or {}

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each change from the reference, with its 90% interval from low to high."""
        findings, columns = self._findings, HEADINGS["effects.csv"].split(",")
        return pd.DataFrame(
            [
                (
                    *(
                        of,
                        name,
                        c.kind,
                        c.median,
                        c.low,
                        c.high,
                        name in findings.beyond_chance[of],
                    ),
                    *(c.identified, finding(findings, of, name)),
                )
                for of, changes in self.changes.items()
                for name, c in changes.items()
            ],
            columns=[*(one for one in columns if one != "reference"), "finding"],
        )

    def plot(self, name: str = "effects") -> Figure:
        """Draw one of the report's figures.

        Args:
            name: "effects", "causes", "time_course", "derived", "rose", or for a SuperPlot a
                measure such as "track_speed".
        """
        from matplotlib import pyplot

        drawers = comparison_drawers(self._findings, self._sources and self._sources.dishes)
        if name not in list(drawers):
            raise ValueError(f"There is no figure {name!r}; choose from {', '.join(drawers)}.")
        drawers[name](figure := pyplot.figure(layout="constrained"))
        give_fonts(figure.findobj(Text))
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, the tables and figures, and any condition's fit."""
        findings, sources, root = self._findings, self._sources, Path(folder)
        writers: Writers = {}
        for name, result in self.results.items():
            if (own := findings.conditions[name].folder) is not None:
                writers |= result._writers(root / own)
        figures = {} if sources is None else comparison_figures(findings, sources.dishes)
        if sources is not None:
            writers[root / SOURCES_FILE] = lambda path: storage.write(path, "sources", sources)
            files = table_files(findings, sources) | {
                f"{FIGURES}/{name}.svg": (FIGURE_START + drawing).encode("utf-8", "replace")
                for name, drawing in figures.items()
            }
            for name, content in files.items():
                writers[root / name] = functools.partial(Path.write_bytes, data=content)
        page = comparison_page(findings, {n: r.samples for n, r in self.results.items()}, figures)
        writers |= page_and_summary(root, page, self.summary)
        # An earlier comparison may have had more figures, which would pass for this one's.
        others = {root / name for name in COMPARISON_FILES if name != CHECKSUMS} - writers.keys()
        write_together(writers, filter(is_ours, others))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot compare`."""
        summary = read_summary(folder, ComparisonFindings, "changes")
        findings, sources = from_plain(summary, ComparisonFindings), None
        if findings.comparison_id is not None:
            if Path(folder, CHECKSUMS).exists():
                verify(folder, [SOURCES_FILE], findings.format_version)
            sources = storage.read(Path(folder, SOURCES_FILE), "sources", Sources)
            check_one_fit(folder, findings.comparison_id, sources.identity)
        results: dict[str, Posterior] = {}
        for place, (name, condition) in enumerate(findings.conditions.items()):
            if condition.folder is not None:
                results[name] = Result._read(Path(folder, condition.folder))
            elif sources is not None:
                derived, draws = condition.derived or {}, sources.draws[place]
                results[name] = Posterior(
                    condition.parameters,
                    {one: draws[one] for one in condition.parameters},
                    derived=derived,
                    derived_samples={one: draws[one] for one in derived},
                )
        warn_of_faults(folder, findings)
        return cls(results, findings.changes, summary, sources)

    @property
    def _verdict(self) -> list[str]:
        return [*known_faults(self._findings), *self._findings.verdict]

    @property
    def _findings(self) -> ComparisonFindings:
        return from_plain(self.summary, ComparisonFindings)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A safe folder for each condition; the number keeps them apart on any file system."""
    return {
        name: f"{number}-" + re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
        for number, name in enumerate(names, 1)
    }
