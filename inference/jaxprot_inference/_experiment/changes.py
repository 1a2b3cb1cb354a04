"""With one dish a condition: what changed between their fits, and whether chance explains it."""

from collections.abc import Collection, Sequence

import numpy as np
import scipy.stats

from jaxprot_inference._experiment import wording
from jaxprot_inference._experiment.comparison import Comparison, folder_names
from jaxprot_inference._experiment.dishes import Dish, with_design
from jaxprot_inference._experiment.durations import NEED_LONG_TRACKS
from jaxprot_inference._experiment.effects import LEVEL, N_DRAWS, change_from
from jaxprot_inference._experiment.replicated import NO_WEIGHT, measured_readings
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


def between(
    results: dict[str, Result],
    cells: list[Cells] | None = None,
    short: Collection[str] = (),
    duration: float | None = None,
    design: Sequence[Dish] = (),
) -> Comparison:
    """The comparison of finished fits, which have the same free parameters and units.

    Their derived quantities are over one `duration`, but for the conditions of `short` tracks.
    """
    reference, *others = results
    sits_out = {name: list(NEED_LONG_TRACKS) * (name in short) for name in results}
    unseen = {name: {*sits_out[reference], *sits_out[name]} for name in others}
    changes = {name: _changes(results[reference], results[name], unseen[name]) for name in others}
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
                replicates=_only_replicate(results[name], dishes[name], sits_out[name])
                if dishes
                else None,
            )
            for name, fit in fits.items()
        },
        model=fits[reference].model,
        comparison_id=sources and sources.identity,
        measured_changes={
            n: _measured(dishes[reference], dishes[n], unseen[n]) for n in others if dishes
        }
        or None,
        derived_over=duration,
    )
    findings = findings._replace(
        conditions=with_design(findings.conditions, design),
        verdict=wording.of_single_dishes(findings, fits),
        methods=wording.methods(findings),
    )
    return Comparison(dict(results), changes, to_plain(findings), sources)


def _only_replicate(result: Result, cells: Cells, sits_out: list[str]) -> dict[str, Replicate]:
    fit, measured = result._findings, measured_estimates(cells, result.estimator._record.scales)
    values = measured | result.derived | result.estimates
    return {
        cells.replicate: Replicate(fit.data, values, fit.adequacy.p_value, [], sits_out or None)
    }


def _measured(reference: Cells, other: Cells, unseen: set[str]) -> dict[str, Change]:
    before, changes = measured_readings(reference), {}
    for name, after in measured_readings(other).items():
        draws = after.value - before[name].value + _normal(after.chance + before[name].chance)
        changes[name] = _unknown(name) if name in unseen else change_from(name, draws, True)
    return changes


def _changes(reference: Result, other: Result, unseen: set[str]) -> dict[str, Change]:
    usable = not any(result._findings.adequacy.outside for result in (reference, other))
    return {
        name: _unknown(name)
        if name in unseen
        else change_from(
            name,
            _draws(reference, other, name),
            all((fit.derived | fit.estimates)[name].identified for fit in (reference, other)),
            usable,
        )
        for name in reference.derived_samples | reference.samples
    }


def _unknown(name: str) -> Change:
    """Values over different times say nothing of a change."""
    return change_from(name, _normal(NO_WEIGHT), identified=False)


def _normal(variance: float) -> np.ndarray:
    return variance**0.5 * scipy.stats.norm.ppf((np.arange(N_DRAWS) + 0.5) / N_DRAWS)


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
