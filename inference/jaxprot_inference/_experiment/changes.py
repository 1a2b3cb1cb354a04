"""What changed between the fits of several conditions, and whether chance could explain it."""

from collections import ChainMap

import numpy as np
import scipy.stats

from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._experiment.comparison import Comparison, folder_names
from jaxprot_inference._fit.result import Result
from jaxprot_inference._models.filopodia.parameters import PARAMETERS
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.records import Change, ComparisonFindings, Condition, FitFindings
from jaxprot_inference._results.verdict import change_in_words, failures

# How often identical conditions may show any change at all as beyond chance.
_LEVEL = 0.05
_QUANTITIES = ChainMap(PARAMETERS, DERIVED)


def between(results: dict[str, Result]) -> Comparison:
    """The comparison of finished fits, which have the same free parameters and units."""
    reference, *others = results
    changes = {name: _changes(results[reference], results[name]) for name in others}
    folders, sure = folder_names(results), _beyond_chance(results, changes)
    fits = {name: result._findings for name, result in results.items()}
    findings = ComparisonFindings(
        format_version=fits[reference].format_version,
        reference=reference,
        verdict=_verdict(fits, changes, sure),
        beyond_chance=sure,
        changes=changes,
        conditions={
            name: Condition(
                folders[name], fit.parameters, fit.verdict, fit.warnings, fit.data, fit.derived
            )
            for name, fit in fits.items()
        },
        model=fits[reference].model,
    )
    return Comparison(results, changes, to_plain(findings))


def _changes(reference: Result, other: Result) -> dict[str, Change]:
    usable = not any(result._findings.adequacy.outside for result in (reference, other))
    changes = {}
    for name in reference.derived_samples | reference.samples:
        by_ratio, draws = _QUANTITIES[name].compared_by_ratio, _draws(reference, other, name)
        low, median, high = map(float, np.quantile(draws, [0.05, 0.5, 0.95]))
        changes[name] = Change(
            "ratio" if by_ratio else "difference",
            median,
            low,
            high,
            changed=usable and not low <= float(by_ratio) <= high,
            identified=all(
                (fit.derived | fit.estimates)[name].identified for fit in (reference, other)
            ),
        )
    return changes


def _draws(reference: Result, other: Result, name: str) -> np.ndarray:
    # The fits are independent, so any pairing of their draws is a draw of the pair.
    before, after = ((fit.derived_samples | fit.samples)[name] for fit in (reference, other))
    after = np.roll(after, 1)
    return after / before if _QUANTITIES[name].compared_by_ratio else after - before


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


def _chance(n_changed: int, sure: list[str]) -> str:
    if not n_changed:
        return ""
    if len(sure) == n_changed:
        return " That is beyond chance, allowing for all the comparisons made."
    doubtful = f"all but {', '.join(sure)}" if sure else "that"
    return f" Among so many comparisons, {doubtful} could be chance."


def _verdict(
    fits: dict[str, FitFindings], changes: dict[str, dict[str, Change]], sure: dict[str, list[str]]
) -> list[str]:
    reference, lines = next(iter(fits)), []
    for condition, each in changes.items():
        found = [
            f"{name} is {change_in_words(change)}"
            for name, change in each.items()
            if change.changed
        ]
        what = "; ".join(found) or "no parameter clearly differs"
        chance = _chance(len(found), sure[condition])
        lines.append(f"In {condition}, against {reference}: {what}.{chance}")
    for name, fit in fits.items():
        lines += [
            f"{name}: {line}" for line in failures(fit.verdict, fit.adequacy, fit.calibration)
        ]
    intervals = [fit.data.frame_interval for fit in fits.values()]
    if max(intervals) > 1.01 * min(intervals):
        lines.append("The frame intervals differ, and with them the default priors of the rates.")
    return lines
