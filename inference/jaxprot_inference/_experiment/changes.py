"""With one dish a condition: what changed between their fits, and whether chance explains it."""

import numpy as np
import scipy.stats

from jaxprot_inference._experiment import wording
from jaxprot_inference._experiment.comparison import Comparison, folder_names
from jaxprot_inference._experiment.effects import LEVEL, N_DRAWS, change_from
from jaxprot_inference._experiment.replicated import measured_readings
from jaxprot_inference._fit.result import Result
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._results.provenance import digest
from jaxprot_inference._results.quantities import QUANTITIES, measured_estimates
from jaxprot_inference._results.records import (
    Change,
    ComparisonFindings,
    Condition,
    Replicate,
    Sources,
)
from jaxprot_inference._summaries.measures import Cells


def between(results: dict[str, Result], cells: list[Cells] | None = None) -> Comparison:
    """The comparison of finished fits, which have the same free parameters and units."""
    reference, *others = results
    changes = {name: _changes(results[reference], results[name]) for name in others}
    folders, sure = folder_names(results), _beyond_chance(results, changes)
    fits = {name: result._findings for name, result in results.items()}
    dishes = {dish.condition: dish for dish in cells or ()}
    sources = Sources(digest([fit.fit_id for fit in fits.values()]), cells, []) if cells else None
    findings = ComparisonFindings(
        format_version=fits[reference].format_version,
        reference=reference,
        verdict=[],
        beyond_chance=sure,
        changes=changes,
        conditions={
            name: Condition(
                *(folders[name], fit.parameters, fit.verdict, fit.warnings, fit.data),
                derived=fit.derived,
                cue=fit.cue,
                replicates=_only_replicate(results[name], dishes[name]) if dishes else None,
            )
            for name, fit in fits.items()
        },
        model=fits[reference].model,
        comparison_id=sources and sources.identity,
        measured_changes={n: _measured(dishes[reference], dishes[n]) for n in others if dishes}
        or None,
    )
    findings = findings._replace(
        verdict=wording.of_single_dishes(findings, fits), methods=wording.methods(findings)
    )
    return Comparison(dict(results), changes, to_plain(findings), sources)


def _only_replicate(result: Result, cells: Cells) -> dict[str, Replicate]:
    fit, measured = result._findings, measured_estimates(cells, result.estimator._record.scales)
    values = measured | result.derived | result.estimates
    return {cells.replicate: Replicate(fit.data, values, fit.adequacy.p_value, [])}


def _measured(reference: Cells, other: Cells) -> dict[str, Change]:
    before, after = measured_readings(reference), measured_readings(other)
    normal = scipy.stats.norm.ppf((np.arange(N_DRAWS) + 0.5) / N_DRAWS)
    return {
        name: change_from(
            name,
            one.value - before[name].value + normal * (one.chance + before[name].chance) ** 0.5,
            True,
        )
        for name, one in after.items()
    }


def _changes(reference: Result, other: Result) -> dict[str, Change]:
    usable = not any(result._findings.adequacy.outside for result in (reference, other))
    return {
        name: change_from(
            name,
            _draws(reference, other, name),
            all((fit.derived | fit.estimates)[name].identified for fit in (reference, other)),
            usable,
        )
        for name in reference.derived_samples | reference.samples
    }


def _draws(reference: Result, other: Result, name: str) -> np.ndarray:
    """Of the difference, or of the logarithm of the ratio."""
    # The fits are independent, so any pairing of their draws is a draw of the pair.
    before, after = ((fit.derived_samples | fit.samples)[name] for fit in (reference, other))
    after = np.roll(after, 1)
    return np.log(after / before) if QUANTITIES[name].compared_by_ratio else after - before


def _beyond_chance(
    results: dict[str, Result], changes: dict[str, dict[str, Change]]
) -> dict[str, list[str]]:
    """The changes that stand when all intervals are widened until they hold together."""
    reference = next(iter(results.values()))
    pairs = [(condition, name) for condition, each in changes.items() for name in each]
    draws = np.stack([_draws(reference, results[condition], name) for condition, name in pairs])
    shares = (scipy.stats.rankdata(draws, axis=1) - 0.5) / draws.shape[1]
    tail = np.quantile(np.minimum(shares, 1 - shares).min(axis=0), LEVEL)
    found: dict[str, list[str]] = {condition: [] for condition in changes}
    for (condition, name), row in zip(pairs, draws, strict=True):
        low, high = np.quantile(row, [tail, 1 - tail])
        if changes[condition][name].changed and not low <= 0 <= high:
            found[condition].append(name)
    return found
