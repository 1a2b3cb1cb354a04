"""Findings in plain words."""

import math

from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.held_out import HeldOut
from jaxprot_inference._checks.misfit import Misfit, MisfitSizes
from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.records import (
    Adequacy,
    Calibration,
    Change,
    Need,
    Tracking,
    Verdict,
)

DRIFT_OR_CUE = (
    "Tracks alone cannot tell a drifting stage from taxis: remove a drift with --correct-drift, or "
    "fit the bias of cells that follow a cue with --cue."
)


def adequacy(misfit: Misfit, sizes: MisfitSizes | None, discrepancy: float) -> str:
    aspects = ", ".join(misfit.failed)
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
    widened = ", and the intervals allow for the misfit" if discrepancy else ""
    return (
        f"{close}It does not fully describe these tracks (p = {misfit.p_value:.2g}); it misses: "
        f"{aspects}. The estimates are those of the nearest model{widened}."
    )


def model(additions: list[str], needs: dict[str, Need], chosen: bool) -> str:
    """`chosen` is whether the data, rather than the user, picked the additions."""
    if not additions:
        return (
            "The paper's model was enough: no addition was needed."
            if chosen
            else "The model is the paper's."
        )
    needed = [f"{ADDITIONS[name].title} ({name})" for name, need in needs.items() if need.needed]
    rest = [name for name in additions if name not in needs or not needs[name].needed]
    sentences = (
        [f"Beyond the paper's model, the data show that {'; '.join(needed)}."] if needed else []
    )
    if rest:
        also = "also allows" if needed else "is the paper's, and allows"
        sentences.append(
            f"The model {also} for {', '.join(rest)}, of which no one is clearly needed."
        )
    return " ".join(sentences)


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
    estimates: dict[str, Estimate], derived: dict[str, Estimate] | None = None
) -> str:
    """Of the paper's parameters and the derived quantities; the table tells of the additions'."""
    estimates = (derived or {}) | {
        n: e for n, e in estimates.items() if n not in ADDED or n == "speed_variation"
    }
    known = [name for name, estimate in estimates.items() if estimate.identified]
    unknown = [name for name in estimates if name not in known]
    if not unknown:
        return "The data determine every fitted parameter."
    sentence = f"The data determine {', '.join(known) or 'no parameter'}."
    sentence += f" They do not determine {', '.join(unknown)}: do not quote the medians."
    if known and {"alpha", "mu"} & set(unknown):
        sentence += " (alpha and mu show only in cells that switch in and out of polarised runs.)"
    return sentence


def calibration(report: dict[str, Coverage], outside: bool) -> str:
    n_sets = report["speed"].n_sets
    if outside:
        return "The intervals cannot be checked, since nothing like these tracks was simulated."
    failed = {name: each.coverage for name, each in report.items() if not each.safe}
    if failed:
        listed = ", ".join(
            f"{name} ({share:.0%} covered{', but off centre' if share >= 0.85 else ''})"
            for name, share in failed.items()
        )
        return (
            f"Calibration failed on {n_sets} test simulations for {listed}, so those intervals "
            "are not reliable. Fit again with a higher effort."
        )
    coverages = [each.coverage for each in report.values()]
    wide = ", ".join(name for name, each in report.items() if not each.passed)
    return (
        f"The intervals are calibrated: on {n_sets} test simulations, the 90% intervals held "
        f"the truth {min(coverages):.0%} to {max(coverages):.0%} of the time."
        + f" Those of {wide} are wider than they need be."
        * bool(wide)
    )


def alternatives(contest: HeldOut | None) -> str:
    if contest is None:
        return "There are too few cells to compare the model with a random walk."
    scores = {name: each["all"] for name, each in contest.scores().items()}
    best = min(contest.keys[1:], key=scores.__getitem__)
    margin = contest.margins()[best]
    outcome = (
        "level with it"
        if abs(margin.mean) <= margin.spread
        else "worse"
        if margin.mean > 0
        else "better"
    )
    return (
        f"On cells that it was not tuned to, the model misses by {scores['filopodia']:.1f} "
        "standard errors, where a true model scores about 1.4. A plain persistent random walk "
        f"misses by {scores['random_walk']:.1f}, and the best of the walks by {scores[best]:.1f}, "
        f"which is {outcome}."
    )


def failures(verdict: Verdict, adequate: Adequacy, calibrated: Calibration) -> list[str]:
    """The lines of a verdict that tell of a failed check."""
    lines = {verdict.adequacy: adequate.passed, verdict.calibration: calibrated.passed}
    return [line for line, passed in lines.items() if not passed]


def advice(misfit: Misfit, chosen: bool, n_simulated: int, n_cells: int) -> list[str]:
    """Changes that could improve the fit."""
    lines = []
    if "common drift" in misfit.failed:
        lines.append(f"The cells share a direction. {DRIFT_OR_CUE}")
    if misfit.failed and not chosen:
        lines.append("To let the fit add what these cells need, use --model auto.")
    if n_simulated < 0.8 * n_cells and not misfit.failed:
        lines.append(
            f"To save time each simulation had {n_simulated} cells rather than {n_cells}, so the "
            "intervals are wider than the data allow. A higher --effort narrows them."
        )
    return lines


def would_settle(name: str, changes: dict[str, float], n_cells: int, scales: Scales) -> str:
    ways = []
    if "cells" in changes:
        ways.append(f"about {int(changes['cells'] * n_cells):,} cells")
    if "frame_interval" in changes:
        interval = changes["frame_interval"] * scales.time
        ways.append(f"as many frames at an interval of {interval:.3g} {scales.time_label}")
    if "lifetime" in changes:
        ways.append(
            "a filopodium's lifetime measured to 10% (give its inverse with --fix death_rate)"
        )
    if ways:
        listed = ", or by ".join(ways)
        return f"In simulations of such cells, {name} was usually determined by {listed}."
    return (
        f"Nothing within reach would settle {name}: in simulations of such cells neither 16 "
        "times as many, nor a frame interval 4 times shorter or longer, nor a measured lifetime "
        "usually did."
    )


def change_in_words(change: Change) -> str:
    if change.changed:
        word = "higher" if change.median > float(change.kind == "ratio") else "lower"
        return word if change.identified else f"{word}, by an undetermined amount"
    return "no clear change" if change.identified else "not determined"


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
