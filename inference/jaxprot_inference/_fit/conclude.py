"""From a posterior and its checks to estimates, a verdict and advice."""

import numpy as np

from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.check import Checked
from jaxprot_inference._checks.derived import BIAS, DERIVED
from jaxprot_inference._checks.estimates import derived_estimates, estimates
from jaxprot_inference._fit.choose import NEEDED
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results import verdict
from jaxprot_inference._results.cue import cue_in_words, cue_of_one_dish, stage_or_cells
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.records import (
    Adequacy,
    Calibration,
    FitFindings,
    Need,
    SimulationCounts,
    Tracking,
    Training,
    Verdict,
)
from jaxprot_inference._results.storage import FORMAT_VERSION
from jaxprot_inference._summaries.observed import Observed


def conclude(
    model: Filopodia,
    training: Training,
    posterior: np.ndarray,
    derived_draws: dict[str, np.ndarray],
    gains: dict[str, float],
    checked: Checked,
    coverage: dict[str, Coverage],
    observed: Observed,
) -> FitFindings:
    trained, misfit, scales = training.trained, checked.misfit, training.scales
    design, settings = observed.design, training.provenance.settings
    found, cautions = estimates(model, scales, posterior, misfit.outside)
    horizon = trained.derivation.horizon
    derived = derived_estimates(scales, derived_draws, horizon, found, misfit.outside)
    adequacy = Adequacy(
        passed=not misfit.failed,
        p_value=misfit.p_value,
        failed=misfit.failed,
        outside=misfit.outside,
        discrepancy=trained.discrepancy,
        sizes=checked.sizes,
    )
    calibration, needs = calibration_of(model, coverage, misfit.outside), needs_of(gains)
    chosen, contest, cue = settings.model == "auto", checked.evidence.contest, None
    if settings.cue is not None:
        cue = cue_of_one_dish(observed, settings.cue == "fit", derived_draws[BIAS.name])
    words = Verdict(
        adequacy=verdict.adequacy(misfit, checked.sizes, trained.discrepancy),
        identifiability=verdict.identifiability(found, derived),
        calibration=verdict.calibration(coverage, misfit.outside),
        alternatives=verdict.alternatives(contest),
        model=verdict.model(model.additions, needs, chosen),
        cue=cue and f"{cue_in_words(cue)} {stage_or_cells(cue, []) * cue.detected}".strip(),
    )
    n_simulated, n_cells = len(trained.design.seen), len(design.seen)
    tracking = _tracking(design, scales)
    return FitFindings(
        format_version=FORMAT_VERSION,
        fit_id=training.identity,
        verdict=words,
        parameters=found,
        warnings=[*verdict.failures(words, adequacy, calibration), *cautions],
        advice=[
            *verdict.tracking(tracking, scales, cue is not None),
            *verdict.advice(misfit, chosen, n_simulated, n_cells),
            *(
                verdict.would_settle(n, each, n_simulated, scales)
                for n, each in checked.would_settle.items()
            ),
        ],
        adequacy=adequacy,
        calibration=calibration,
        held_out_scores=contest and contest.scores(),
        simulations=SimulationCounts(
            trained.n_rounds, trained.n_simulations, n_simulated, trained.n_overflowed
        ),
        provenance=training.provenance,
        data=describe_data(observed)[0],
        model=model.additions,
        additions=needs,
        tracking=tracking,
        derived=derived,
        derived_over=horizon * scales.time,
        held_out_margins=contest and contest.margins(),
        would_settle=checked.would_settle,
        cue=cue,
    )


def needs_of(gains: dict[str, float]) -> dict[str, Need]:
    return {name: Need(gain > NEEDED, gain) for name, gain in gains.items()}


def calibration_of(model: Filopodia, coverage: dict[str, Coverage], outside: bool) -> Calibration:
    return Calibration(
        passed=not outside and all(each.safe for each in coverage.values()),
        data_sets=coverage["speed"].n_sets,
        parameters={name: coverage[name] for name in model.parameters if name in model.free},
        derived={name: coverage[name] for name in DERIVED if name in coverage},
    )


def _tracking(design: Design, scales: Scales) -> Tracking:
    radius = design.search_radius and design.search_radius * scales.length
    if design.stage is None:
        return Tracking(None, None, radius, design.flows)
    cell, frame = np.nonzero(design.seen[:, 1:] & design.seen[:, :-1])
    steps = scales.length * np.diff(design.stage.path, axis=0)[design.stage.starts[cell] + frame]
    drift, shaking = steps.mean(axis=0), float(np.sqrt(steps.var(axis=0).sum()))
    return Tracking(
        (drift / (scales.time * design.interval)).tolist(), shaking, radius, design.flows
    )
