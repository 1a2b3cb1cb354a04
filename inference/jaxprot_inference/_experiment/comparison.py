"""The result of a comparison, and its folder of files."""

import dataclasses
import functools
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from jaxprot._plumbing import as_html, give_fonts, table
from jaxprot_inference._experiment.questions.answers import ask
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.additions import ADDED
from jaxprot_inference._report.comparison_figures import comparison_drawers, comparison_figures
from jaxprot_inference._report.movie import write_movie
from jaxprot_inference._report.pages import comparison_page
from jaxprot_inference._report.viewer import scenes_of_comparison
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
from jaxprot_inference._results.names import key_to
from jaxprot_inference._results.outdated import known_faults, warn_of_faults
from jaxprot_inference._results.ownership import FIGURE_START, is_ours
from jaxprot_inference._results.phrases import p_in_a_table
from jaxprot_inference._results.plain import from_plain, to_plain
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.records import Change, ComparisonFindings, Sources
from jaxprot_inference._results.tables import HEADINGS, TESTS, judged_in, table_files
from jaxprot_inference._results.words.cautions import cautions
from jaxprot_inference._results.words.details import verdict_of, worth_a_line
from jaxprot_inference._results.words.paragraphs import methods


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Printing it shows the verdict and the changes.

    Attributes:
        results: for each condition, the reference first: its whole fit, a `Result`; or, where there
            are replicates, the `Posterior` of its typical dish. With no model it is empty.
        changes: for each other condition, the change in each derived quantity and free parameter.
        summary: the contents of summary.json.
    """

    results: dict[str, Any]
    changes: dict[str, dict[str, Change]]
    summary: dict[str, Any]
    _sources: Sources | None = None

    def __repr__(self) -> str:
        findings = self._findings
        rows: list[tuple[str, ...]] = [
            ("condition", "quantity", "change", "median", "90% interval", "p", "adjusted p", "")
        ]
        shown = worth_a_line(findings)
        for one in self.to_dataframe().itertuples():
            numbers = f"{one.median:.3g}", f"{one.low:.3g} to {one.high:.3g}"
            tests = map(p_in_a_table, (one.p_value, one.p_adjusted))
            if one.condition in shown:
                rows.append((one.condition, one.quantity, one.kind, *numbers, *tests, one.finding))
        warned = [each.text for each in cautions(findings)] if findings.measured_over else []
        rest = [line for line in self._verdict if line not in warned]
        rest += key_to(row[1] for row in rows)
        parts = rest[0], "\n".join(f"- {line}" for line in warned), "\n".join(rest[1:])
        return "\n\n".join(filter(None, [*parts, table(rows) * bool(shown)]))

    def _repr_html_(self) -> str:
        rows = self.to_dataframe().set_index(["condition", "quantity"])
        rows = rows[~rows.index.isin(ADDED, level="quantity")]
        return as_html(self._verdict, rows.drop(columns=["low_95", "high_95"]))

    @property
    def measured_changes(self) -> dict[str, dict[str, Change]]:
        """Like `changes`, for what is measured on the tracks with no model."""
        return self._findings.measured_changes or {}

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
                    *(of, name, c.kind, c.median, c.low, c.high),
                    *(name in sure, c.identified, finding(findings, of, name)),
                    *(getattr(c, one) for one in TESTS),
                )
                for of, sure in findings.beyond_chance.items()
                for name in judged_in(findings, of)
                for c in [findings.changes_of(of)[name]]
            ],
            columns=[*(one for one in columns if one != "reference"), "finding", *TESTS],
        ).astype(dict.fromkeys(TESTS, float))

    def ask(
        self,
        pairs: Iterable[Sequence[str]] | str = (),
        *,
        interaction: bool = False,
        trend: bool = False,
        quantities: Iterable[str] | str | None = None,
        level: float = 0.9,
    ) -> pd.DataFrame:
        """Answer other questions of the design, with no new fit; by default, the comparison's own.

        There is a row for each question and quantity. `p_adjusted` allows for all that this call
        asks, and `finding` names a direction only if that is below 0.05.

        Args:
            pairs: pairs of conditions, such as `[("drug", "control")]`, or "all".
            interaction: whether the effect of one factor differs with another.
            trend: whether there is a trend with dose.
            quantities: by default, the measures and the model's main quantities.
            level: of the intervals, from `low` to `high`, such as 0.95.
        """
        found = ask(self._findings, self._sources, pairs, interaction, trend, quantities, level)
        return pd.DataFrame(found).astype(dict.fromkeys(TESTS[:2], float))

    def plot(self, name: str = "effects") -> Figure:
        """Draw one of the report's figures.

        Args:
            name: "answer", "effects", "tracks", "msd", "rose", "time_course", or for a SuperPlot a
                measure such as "track_speed"; with a model, also "derived", "model" or "causes".
        """
        from matplotlib import pyplot

        drawers = comparison_drawers(self._findings, self._sources)
        if name not in list(drawers):
            raise ValueError(f"There is no figure {name!r}; choose from {', '.join(drawers)}.")
        drawers[name](figure := pyplot.figure(layout="constrained"))
        give_fonts(figure.findobj(Text))
        return figure

    def save_movie(
        self,
        path: str | os.PathLike[str],
        dish: str | None = None,
        *,
        colour: str | None = None,
        cell: str | None = None,
    ) -> None:
        """Write what the report's viewer shows as .gif, as .mp4 (with ffmpeg), or as .html.

        Args:
            path: the file to write.
            dish: "condition/replicate", as the viewer names it.
            colour: "kind", "state", "speed" or "condition".
            cell: the id of a track to pick out.
        """
        write_movie(scenes_of_comparison(self._findings, self._sources), path, dish, colour, cell)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, the tables and figures, and any condition's fit."""
        findings, sources, root = self._findings, self._sources, Path(folder)
        writers: Writers = {}
        for name, result in self.results.items():
            if (own := findings.conditions[name].folder) is not None:
                writers |= result._writers(root / own)
        figures = {} if sources is None else comparison_figures(findings, sources)
        if sources is not None:
            writers[root / SOURCES_FILE] = lambda path: storage.write(path, "sources", sources)
            files = table_files(findings, sources) | {
                f"{FIGURES}/{name}.svg": (FIGURE_START + drawing).encode("utf-8", "replace")
                for name, drawing in figures.items()
            }
            for name, content in files.items():
                writers[root / name] = functools.partial(Path.write_bytes, data=content)
        page = comparison_page(
            findings, sources, {n: r.samples for n, r in self.results.items()}, figures
        )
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
                derived = condition.derived or {}
                draws = sources.draws[place] if sources.draws else {}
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


def worded(results: dict[str, Any], findings: ComparisonFindings, sources: Sources) -> Comparison:
    findings = findings._replace(verdict=verdict_of(findings), methods=methods(findings))
    return Comparison(results, findings.changes, to_plain(findings), sources)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A safe folder for each condition; the number keeps them apart on any file system."""
    return {
        name: f"{number}-" + re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
        for number, name in enumerate(names, 1)
    }
