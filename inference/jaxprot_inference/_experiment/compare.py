"""What changed between conditions."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import jax
import numpy as np
import scipy.stats
from numpyro import distributions as dist

from jaxprot import Tracks
from jaxprot.tracks._data.convert import in_units
from jaxprot.tracks._data.tracks import checked
from jaxprot_inference._fit import fit as _fit
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.filopodia.prior import make_prior
from jaxprot_inference._models.parameter import QUANTITIES
from jaxprot_inference._report.pages import comparison_page
from jaxprot_inference._results import provenance as _provenance
from jaxprot_inference._results import storage as _storage
from jaxprot_inference._results.estimator import table
from jaxprot_inference._results.folder import (
    Writers,
    page_and_summary,
    read_summary,
    write_together,
)
from jaxprot_inference._summaries.observed import prepare

# How often identical conditions may show any change at all as beyond chance.
_LEVEL = 0.05


@dataclasses.dataclass(frozen=True)
class Change:
    """How one parameter differs from its value in the reference condition.

    Attributes:
        kind: "ratio" (condition / reference) or "difference" (condition − reference).
        median: the posterior median of the change.
        low, high: the ends of its central 90% interval.
        changed: whether the interval excludes no change.
        identified: whether the data determine the parameter in both conditions.
    """

    kind: str
    median: float
    low: float
    high: float
    changed: bool
    identified: bool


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
        rows = [("condition", "parameter", "change", "median", "90% interval", "")] + [
            (condition, name, c.kind, f"{c.median:.3g}", f"{c.low:.3g} to {c.high:.3g}", _word(c))
            for condition, changes in self.changes.items()
            for name, c in changes.items()
        ]
        return "\n".join([*self.summary["verdict"], "", table(rows)])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json, and a folder with each condition's fit."""
        writers: Writers = {}
        for name, result in self.results.items():
            writers |= result._writers(Path(folder, self.summary["conditions"][name]["folder"]))
        words = {c: {n: _word(x) for n, x in each.items()} for c, each in self.changes.items()}
        page = comparison_page(self.summary, words, {n: r.samples for n, r in self.results.items()})
        write_together(writers | page_and_summary(Path(folder), page, self.summary))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder written by `save` or by `jaxprot compare`."""
        summary = read_summary(folder, "changes")
        results = {
            name: Result.load(Path(folder, condition["folder"]))
            for name, condition in summary["conditions"].items()
        }
        changes = {
            condition: {name: Change(**change) for name, change in each.items()}
            for condition, each in summary["changes"].items()
        }
        return cls(results, changes, summary)


def compare(
    key: jax.Array,
    conditions: Mapping[str, Tracks],
    *,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    priors: Mapping[str, dist.Distribution] | None = None,
    effort: float = 1.0,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit each condition under the same priors, and compare each with the first.

    The options are those of `fit`, in the units of the first condition; `checkpoints` is a folder.
    """
    if len(conditions) < 2 or not all(isinstance(name, str) and name for name in conditions):
        raise ValueError("A comparison needs at least two conditions, each with its own name.")
    _provenance.seed_words(key)
    first = checked(next(iter(conditions.values())))
    tracks, lengths = {}, []
    for name, each in conditions.items():
        try:
            tracks[name] = in_units(checked(each), first.time_unit, first.space_unit)
            lengths.append(prepare(tracks[name]).scales.length)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    # One length scale gives all conditions the same default priors.
    length = float(np.exp(np.mean(np.log(lengths))))
    free = [free] if isinstance(free, str) else [*free]
    results, folders = {}, _folder_names(list(tracks))
    for index, (name, each) in enumerate(tracks.items()):
        observed = prepare(each, length)
        results[name] = _fit.run(
            jax.random.fold_in(key, index),
            each,
            observed,
            make_prior(observed.scales, fixed or {}, free, priors or {}),
            effort,
            None if checkpoints is None else Path(checkpoints, folders[name], _fit.CHECKPOINT),
            progress,
            label=f"{name}: ",
        )
    return between(results)


def between(results: dict[str, Result]) -> Comparison:
    """The comparison of finished fits, which have the same free parameters and units."""
    reference, *others = results
    changes = {name: _changes(results[reference], results[name]) for name in others}
    folders, sure = _folder_names(list(results)), _beyond_chance(results, changes)
    summary = {
        "format_version": _storage.FORMAT_VERSION,
        "reference": reference,
        "verdict": _verdict(results, changes, sure),
        "beyond_chance": sure,
        "changes": {
            condition: {name: dataclasses.asdict(change) for name, change in each.items()}
            for condition, each in changes.items()
        },
        "conditions": {
            name: {"folder": folders[name]}
            | {part: result.summary[part] for part in ("parameters", "verdict", "warnings", "data")}
            for name, result in results.items()
        },
    }
    return Comparison(results, changes, summary)


def _changes(reference: Result, other: Result) -> dict[str, Change]:
    usable = not any(result.summary["adequacy"]["outside"] for result in (reference, other))
    changes = {}
    for name in reference.samples:
        by_ratio, draws = QUANTITIES[name].compared_by_ratio, _draws(reference, other, name)
        low, median, high = map(float, np.quantile(draws, [0.05, 0.5, 0.95]))
        changes[name] = Change(
            "ratio" if by_ratio else "difference",
            median,
            low,
            high,
            changed=usable and not low <= float(by_ratio) <= high,
            identified=reference.estimates[name].identified and other.estimates[name].identified,
        )
    return changes


def _draws(reference: Result, other: Result, name: str) -> np.ndarray:
    # The fits are independent, so any pairing of their draws is a draw of the pair.
    before, after = reference.samples[name], np.roll(other.samples[name], 1)
    return after / before if QUANTITIES[name].compared_by_ratio else after - before


def _beyond_chance(
    results: dict[str, Result], changes: dict[str, dict[str, Change]]
) -> dict[str, list[str]]:
    """The changes that stand when all intervals are widened until they hold together."""
    reference = next(iter(results.values()))
    pairs = [(condition, name) for condition, each in changes.items() for name in each]
    draws = np.stack([_draws(reference, results[condition], name) for condition, name in pairs])
    shares = (scipy.stats.rankdata(draws, axis=1) - 0.5) / draws.shape[1]
    tail = np.quantile(np.minimum(shares, 1 - shares).min(axis=0), _LEVEL)
    found: dict[str, list[str]] = {condition: [] for condition in changes}
    for (condition, name), row in zip(pairs, draws, strict=True):
        change, (low, high) = changes[condition][name], np.quantile(row, [tail, 1 - tail])
        if change.changed and not low <= float(change.kind == "ratio") <= high:
            found[condition].append(name)
    return found


def _word(change: Change) -> str:
    if change.changed:
        word = "higher" if change.median > float(change.kind == "ratio") else "lower"
        return word if change.identified else f"{word}, by an undetermined amount"
    return "no clear change" if change.identified else "not determined"


def _chance(n_changed: int, sure: list[str]) -> str:
    if not n_changed:
        return ""
    if len(sure) == n_changed:
        return " That is beyond chance, allowing for all the comparisons made."
    doubtful = f"all but {', '.join(sure)}" if sure else "that"
    return f" Among so many comparisons, {doubtful} could be chance."


def _verdict(
    results: dict[str, Result], changes: dict[str, dict[str, Change]], sure: dict[str, list[str]]
) -> list[str]:
    reference, lines = next(iter(results)), []
    for condition, each in changes.items():
        found = [f"{name} is {_word(change)}" for name, change in each.items() if change.changed]
        what = "; ".join(found) or "no parameter clearly differs"
        chance = _chance(len(found), sure[condition])
        lines.append(f"In {condition}, against {reference}: {what}.{chance}")
    lines += [
        f"{name}: {result.summary['verdict'][check]}"
        for name, result in results.items()
        for check in ("adequacy", "calibration")
        if not result.summary[check]["passed"]
    ]
    intervals = [result.summary["data"]["frame_interval"] for result in results.values()]
    if max(intervals) > 1.01 * min(intervals):
        lines.append("The frame intervals differ, and with them the default priors of the rates.")
    return lines


def _folder_names(names: list[str]) -> dict[str, str]:
    """A safe folder for each condition; the number keeps them apart on any file system."""
    return {
        name: f"{number}-" + re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:40]
        for number, name in enumerate(names, 1)
    }
