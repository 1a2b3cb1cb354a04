"""Findings in plain words."""

import math
from collections.abc import Mapping

from jaxprot_inference._checks.convergence import Convergence
from jaxprot_inference._checks.estimates import IF_IT_HOLDS, RESTS_ON_PRIOR, Estimate, bound_of
from jaxprot_inference._checks.held_out import HeldOut
from jaxprot_inference._checks.misfit import ASPECTS
from jaxprot_inference._filopodia.records import Needed
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE, Parameter
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.filopodia import followed_in_words, measurement_in_words
from jaxprot_inference._results.phrases import capital, in_a_row
from jaxprot_inference._results.provenance import Settings
from jaxprot_inference._results.records import (
    Adequacy,
    Adjustments,
    Calibration,
    Checks,
    OwnSummary,
    Tracking,
    Verdict,
)
from jaxprot_inference._tuning import TUNING

DRIFT_OR_CUE = (
    "Tracks alone cannot tell a drifting stage from taxis: remove a drift with --correct-drift, or "
    "fit the bias of cells that follow a cue with --cue."
)
_KNOWN = "The data determine {}."
_UNKNOWN = "They do not determine {}: do not quote the medians."


def of_checks(
    checks: Checks, estimates: dict[str, Estimate], chosen: bool, own: Own | None = None
) -> Verdict:
    """`chosen` is whether the data, rather than the user, pick the additions."""
    return Verdict(
        adequacy=_adequacy(checks.adequacy),
        identifiability=identifiability(estimates, filopodial=not own or own.model is None),
        calibration=calibration(checks.calibration, checks.adequacy.outside),
        alternatives="",
        model=_model(checks.inclusion, chosen, own),
        sampler=sampler(checks.sampler),
        adjustments=_adjustments(checks.adjustments),
    )


def failures(words: Verdict, checks: Checks) -> list[str]:
    """The lines of a verdict that tell of a failed check."""
    names = ("adequacy", "calibration", "sampler")
    return [getattr(words, name) for name in names if not getattr(checks, name).passed]


def _adequacy(misfit: Adequacy) -> str:
    aspects, sizes = ", ".join(misfit.failed), misfit.sizes
    if misfit.outside:
        return (
            f"These tracks lie outside all that was simulated ({aspects}). The model does not "
            "describe them, and none of the estimates should be used."
        )
    close = ""
    if sizes is not None:
        msd, speeds, turns = (f"{math.ceil(100 * size)}%" for size in sizes[:3])
        correlations = math.ceil(100 * sizes.autocorrelation) / 100
        close = (
            f"The model matches the MSD within {msd}, speeds within {speeds}, turning angles "
            f"within {turns} and autocorrelations within {correlations:.2f}. "
        )
    if not misfit.failed:
        found = (
            "no misfit was found"
            if misfit.p_value > 0.05
            else "the test of misfit is only just passed"
        )
        return f"{close}The model describes these tracks: {found} (p = {misfit.p_value:.2g})."
    return (
        f"{close}It does not fully describe these tracks (p = {misfit.p_value:.2g}): "
        f"{where_it_misfits(misfit)}. The estimates are those of the nearest model, and the "
        "intervals allow for the misfit."
    )


def where_it_misfits(misfit: Adequacy) -> str:
    # Format 6 and earlier have another name for a misfit that lies in no one aspect.
    if aspects := [name for name in misfit.failed if name in ASPECTS]:
        words = [
            name.replace("differences between cells", "cell-to-cell variation") for name in aspects
        ]
        return f"real and simulated cells differ in their {in_a_row(words, len(words))}"
    return "real and simulated cells differ a little in many ways, though in none by much"


def _model(inclusion: dict[str, float], chosen: bool, own: Own | None) -> str:
    whose = "your own" if own and (own.laws or own.model is not None) else "the paper's"
    if not chosen:
        return f"The model is {whose}{', with ' * bool(inclusion)}{', '.join(inclusion)}."

    def between(least: float, most: float) -> str:
        return "; ".join(
            f"{ADDITIONS[name].title} ({name}, {min(share, 0.99):.0%})"
            for name, share in inclusion.items()
            if least <= share < most
        )

    needed, likely = between(TUNING.needed, 2), between(TUNING.listed, TUNING.needed)
    sentences = {
        f"Of what the model can add to {whose}, it is very probable that {needed}.": needed,
        f"It is more likely than not, but not shown, that {likely}.": likely,
    }
    found = " ".join(sentence for sentence, names in sentences.items() if names)
    return found or f"{capital(whose)} model was enough: no addition is more likely than not."


def sampler(found: Convergence) -> str:
    figures = (
        f"R-hat is at most {found.r_hat:.2f}, the effective sample size at least {found.ess:.0f} "
        f"({found.slowest}), and {found.divergences} of {found.moves:,} moves diverged"
    )
    if found.passed:
        return f"The sampler's {found.chains} chains agree: {figures}."
    return (
        f"The sampler has not converged: {figures}. The intervals may be wrong; fit again with a "
        "higher effort, or fix a parameter that the data do not determine."
    )


def _adjustments(made: Adjustments) -> str:
    left_out = f" (the tracks are too short for {len(made.summaries_left_out)} more)"
    return (
        f"The likelihood rests on {made.summaries_used} summaries"
        f"{left_out * bool(made.summaries_left_out)}. It allows for a model error of "
        f"{made.discrepancy:.2f} standard errors (the discrepancy), and for the emulator's error "
        f"by widening intervals about {made.temperature**0.5:.2f} times (a temperature of "
        f"{made.temperature:.2f})."
    )


def tracking(found: Tracking, scales: Scales, cued: bool) -> list[str]:
    """What the simulations copied of the stage and the tracker."""
    lines, length = [], scales.space_label
    if found.drift is not None:
        lines.append(
            "The cells share a drift of ({:.3g}, {:.3g}) ".format(*found.drift)
            + f"{length}/{scales.time_label}, and move together by another {found.shaking:.2g} "
            f"{length} a frame. That was taken for the stage's motion, and is left out of the "
            "estimates." + ("" if cued or found.flows else f" {DRIFT_OR_CUE}")
        )
    if found.flows:
        lines.append(
            "The moving cells share a motion that the stillest objects do not, as in a flow of the "
            "medium or in taxis. The estimates count it as the cells' own."
            + ("" if cued else f" {DRIFT_OR_CUE}")
        )
    if found.search_radius is not None:
        lines.append(
            f"No step is longer than {found.search_radius:.3g} {length}, which looks like the "
            "tracker's search radius. The fit allows for the longer steps that were lost."
        )
    return lines


def identifiability(
    estimates: dict[str, Estimate], of_tracks: bool = True, filopodial: bool = True
) -> str:
    """Of the paper's parameters and the derived quantities; the table tells of the additions'."""

    def group(estimate: Estimate) -> str:
        if estimate.note == RESTS_ON_PRIOR:
            return "What is said of {} rests on the prior that was given."
        if bound_of(estimate):
            return "The data give only a bound for {}."
        if IF_IT_HOLDS not in estimate.note:
            return _KNOWN if estimate.identified else _UNKNOWN
        if estimate.identified:
            unshown = "filopodia move these cells" if filopodial else "it beats a random walk"
            return f"They determine {{}} {IF_IT_HOLDS}; that {unshown} is not shown."
        return f"The values of {{}} mean something only {IF_IT_HOLDS}, and it misfits."

    groups: dict[str, list[str]] = {_KNOWN: []}
    for name, estimate in estimates.items():
        if name not in ADDED | OF_THE_MICROSCOPE or name == "speed_variation":
            groups.setdefault(group(estimate), []).append(name)
    if len(groups) == 1 and all(estimate.identified for estimate in estimates.values()):
        return "The data determine every fitted parameter."
    if unknown := groups.pop(_UNKNOWN, []):
        groups[_UNKNOWN] = unknown
    sentences = [
        form.format(", ".join(names) or "nothing outright") for form, names in groups.items()
    ]
    if of_tracks and groups[_KNOWN] and {"alpha", "mu"} & set(unknown):
        sentences.append(
            "(alpha and mu show only in cells that switch in and out of polarised runs.)"
        )
    return " ".join(sentences)


def calibration(found: Calibration, outside: bool) -> str:
    report, n_sets = found.parameters | (found.derived or {}), found.data_sets
    if outside:
        return "The intervals cannot be checked, since nothing like these tracks was simulated."
    failed = [
        f"{name} (the chains hardly moved)"
        if each.stuck
        else f"{name} ({each.coverage:.0%} covered{', but off centre' * (each.coverage >= 0.85)})"
        for name, each in report.items()
        if not each.safe
    ]
    if failed:
        return (
            f"Calibration failed on {n_sets} fresh simulations for {', '.join(failed)}, so those "
            "intervals are not reliable. Fit again with a higher effort."
        )
    coverages = [each.coverage for each in report.values()]
    wide = ", ".join(name for name, each in report.items() if not each.passed)
    return (
        f"The intervals are calibrated: on {n_sets} fresh simulations, the 90% intervals held "
        f"the truth {min(coverages):.0%} to {max(coverages):.0%} of the time."
        + f" Those of {wide} are off centre, or wider than they need be."
        * bool(wide)
    )


def alternatives(contest: HeldOut | None) -> str:
    if contest is None:
        return "There are too few cells to compare the model with a random walk."
    scores = {name: each["all"] for name, each in contest.scores().items()}
    best = min(contest.keys[1:], key=scores.__getitem__)
    margin = contest.margins()[best]
    outcome = ("worse" if margin.mean > 0 else "better") if margin.clear else "level with it"
    return (
        f"On cells that it was not tuned to, the model misses by {scores[contest.keys[0]]:.1f} "
        "standard errors, where a true model scores about 1.4. A plain persistent random walk "
        f"misses by {scores['random_walk']:.1f}, and the best of the walks by {scores[best]:.1f}, "
        f"which is {outcome}."
    )


def advice(misfit: Adequacy, asked: Settings, n_simulated: int, n_cells: int) -> list[str]:
    """Changes that could improve the fit."""
    lines = []
    if "common drift" in misfit.failed:
        lines.append(f"The cells share a direction. {DRIFT_OR_CUE}")
    if misfit.failed and asked.model != "auto" and not (asked.own and asked.own.model):
        lines.append("To let the fit add what these cells need, use --model auto.")
    if n_simulated < 0.8 * n_cells and not misfit.failed:
        lines.append(
            f"To save time each simulation had {n_simulated} cells rather than {n_cells}, so the "
            "intervals are wider than the data allow. A higher --effort narrows them."
        )
    return lines


def left_out(summaries: Mapping[str, OwnSummary]) -> list[str]:
    return [
        f"The summary {name} was left out of the fit, since some simulated data sets had no track "
        "that gave it a finite value."
        for name, each in summaries.items()
        if not each.used
    ]


def would_settle(
    parameter: Parameter,
    changes: dict[str, float] | None,
    measurements: Mapping[str, Needed | None],
    n_cells: int,
    scales: Scales,
) -> str:
    """By other tracks, if their `changes` were tried, or by measuring filopodia, if that was."""
    name, needed = parameter.name, measurements.get(parameter.name)
    ways = [measurement_in_words(needed, parameter.compared_by_ratio)] if needed else []
    if changes and "cells" in changes:
        ways.append(f"the tracks of about {int(changes['cells'] * n_cells):,} cells")
    if changes and "frame_interval" in changes:
        interval = changes["frame_interval"] * scales.time
        ways.append(f"as many frames at an interval of {interval:.3g} {scales.time_label}")
    if ways:
        return (
            f"In simulations of such cells, {name} was usually settled by {', or by '.join(ways)}."
        )
    tried = ["16 times as many tracks", "a frame interval 4 times shorter or longer"]
    tried = tried * (changes is not None) + [followed_in_words()] * (name in measurements)
    return (
        f"Nothing within reach would settle {name}: in simulations of such cells it was not "
        f"usually settled by {', nor by '.join(tried)}."
    )


def moment_misses(miss: float, adequate: bool, outside: bool, discrepancy: float) -> str:
    size = f"The fitted model misses the tracks' moments by {miss:.1f} standard errors"
    if outside:
        return f"{size}. It does not describe them, and none of the estimates should be used."
    if adequate:
        return f"{size}; a true model misses by about 1. The default method tests the fit properly."
    widened = ", and the errors allow for the misfit" if discrepancy else ""
    return (
        f"{size}, so it does not fully describe them. The estimates are those of the nearest "
        f"model{widened}."
    )


def convergence(settled: bool) -> str:
    if settled:
        return "The search settled. Its intervals are a normal approximation, and are not checked."
    return "The search did not settle. Fit again with a higher effort, or by the default method."
