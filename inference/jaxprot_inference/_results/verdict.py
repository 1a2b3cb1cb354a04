"""Findings in plain words."""

from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.held_out import MODELS
from jaxprot_inference._checks.misfit import Misfit
from jaxprot_inference._results.records import Adequacy, Calibration, Change, Verdict


def adequacy(misfit: Misfit, discrepancy: float, doubtful: bool) -> str:
    if doubtful:
        return (
            f"The model may not describe these tracks: the misfit test did not reject it (p = "
            f"{misfit.p_value:.2g}), but it predicts them poorly, so the intervals may be too "
            "narrow. Fit again with a higher effort."
        )
    if not misfit.failed:
        return f"The model describes these tracks: no misfit was found (p = {misfit.p_value:.2g})."
    aspects = ", ".join(misfit.failed)
    if misfit.outside:
        return (
            f"These tracks lie outside all that was simulated ({aspects}). The model does not "
            "describe them, and none of the estimates should be used."
        )
    widened = ", and the intervals have been widened for the misfit" if discrepancy else ""
    return (
        f"The model does not fully describe these tracks (p = {misfit.p_value:.2g}); it misses: "
        f"{aspects}. The estimates are those of the nearest model{widened}."
    )


def identifiability(estimates: dict[str, Estimate]) -> str:
    known = [name for name, estimate in estimates.items() if estimate.identified]
    unknown = [name for name in estimates if name not in known]
    if not unknown:
        return "The data determine every fitted parameter."
    sentence = f"The data determine {', '.join(known) or 'no parameter'}."
    sentence += f" They do not determine {', '.join(unknown)}: do not quote the medians."
    if known and {"alpha", "mu"} & set(unknown):
        sentence += " (alpha and mu show only in cells that switch in and out of polarised runs.)"
    return sentence


def calibration(report: dict[str, Coverage], n_sets: int) -> str:
    failed = {name: each.coverage for name, each in report.items() if not each.passed}
    if failed:
        fault = "wider than they need be" if min(failed.values()) > 0.95 else "not reliable"
        listed = ", ".join(
            f"{name} ({share:.0%} covered{', but off centre' if 0.85 <= share <= 0.95 else ''})"
            for name, share in failed.items()
        )
        return (
            f"Calibration failed on {n_sets} held-out simulations for {listed}, so those intervals "
            f"are {fault}. Fit again with a higher effort."
        )
    coverages = [each.coverage for each in report.values()]
    return (
        f"The intervals are calibrated: on {n_sets} held-out simulations, the 90% intervals held "
        f"the truth {min(coverages):.0%} to {max(coverages):.0%} of the time."
    )


def alternatives(scores: dict[str, dict[str, float]] | None) -> str:
    if scores is None:
        return "There are too few cells to compare the model with a random walk on held-out ones."
    ours, plain, varied = (scores[model]["all"] for model in MODELS)
    return (
        f"On held-out cells the model misses by {ours:.1f} standard errors, against {plain:.1f} "
        f"for a persistent random walk and {varied:.1f} for one whose cells differ in speed. "
        "A true model scores about 1.4."
    )


def failures(verdict: Verdict, adequate: Adequacy, calibrated: Calibration) -> list[str]:
    """The lines of a verdict that tell of a failed check."""
    lines = {verdict.adequacy: adequate.passed, verdict.calibration: calibrated.passed}
    return [line for line, passed in lines.items() if not passed]


def advice(misfit: Misfit, free: list[str], n_simulated: int, n_cells: int) -> list[str]:
    """Changes that could improve the fit."""
    lines = []
    if "common drift" in misfit.failed:
        lines.append("If the drift comes from the stage, remove it with --correct-drift.")
    if "differences between cells" in misfit.failed and "speed_variation" not in free:
        lines.append("To let cells differ in speed, fit with --free speed_variation.")
    if n_simulated < 0.8 * n_cells and not misfit.failed:
        lines.append(
            f"To save time each simulation had {n_simulated} cells rather than {n_cells}, so the "
            "intervals are wider than the data allow. A higher --effort narrows them."
        )
    return lines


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
    widened = ", and the errors have been widened for the misfit" if discrepancy else ""
    return (
        f"{size}, so it does not fully describe them. The estimates are those of the nearest "
        f"model{widened}."
    )


def convergence(settled: bool) -> str:
    if settled:
        return "The search settled. Its intervals are a normal approximation, and are not checked."
    return "The search did not settle. Fit again with a higher effort, or by the default method."
