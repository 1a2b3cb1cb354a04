"""From a posterior and its checks to estimates, a verdict and advice."""

import numpy as np

from jaxprot_inference._checks.check import Checked
from jaxprot_inference._checks.estimates import derived_estimates, estimates
from jaxprot_inference._fit.choose import NEEDED
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results import verdict
from jaxprot_inference._results.data import Data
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


def conclude(
    model: Filopodia,
    training: Training,
    posterior: np.ndarray,
    derived_draws: dict[str, np.ndarray],
    gains: dict[str, float],
    checked: Checked,
    data: Data,
    design: Design,
) -> FitFindings:
    trained, misfit, scales = training.trained, checked.misfit, training.scales
    found, cautions = estimates(model, scales, posterior, misfit.outside)
    derived = derived_estimates(scales, derived_draws, found, misfit.outside)
    adequacy = Adequacy(
        passed=not misfit.failed,
        p_value=misfit.p_value,
        failed=misfit.failed,
        outside=misfit.outside,
        discrepancy=trained.discrepancy,
        sizes=checked.sizes,
    )
    calibration = Calibration(
        passed=not misfit.outside and all(each.passed for each in checked.calibration.values()),
        data_sets=checked.n_calibrated,
        parameters={name: checked.calibration[name] for name in found},
        derived={name: checked.calibration[name] for name in derived},
    )
    needs = {name: Need(gain > NEEDED, gain) for name, gain in gains.items()}
    chosen, contest = training.provenance.settings.model == "auto", checked.evidence.contest
    words = Verdict(
        adequacy=verdict.adequacy(misfit, checked.sizes, trained.discrepancy),
        identifiability=verdict.identifiability(found, derived),
        calibration=verdict.calibration(checked.calibration, calibration.data_sets, misfit.outside),
        alternatives=verdict.alternatives(contest),
        model=verdict.model(model.additions, needs, chosen),
    )
    n_simulated, n_cells, tracking = (
        len(trained.design.seen),
        len(design.seen),
        _tracking(design, scales),
    )
    return FitFindings(
        format_version=FORMAT_VERSION,
        fit_id=training.identity,
        verdict=words,
        parameters=found,
        warnings=[*verdict.failures(words, adequacy, calibration), *cautions],
        advice=[
            *verdict.tracking(tracking, scales),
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
        data=data,
        model=model.additions,
        additions=needs,
        tracking=tracking,
        derived=derived,
        derived_over=trained.derivation.horizon * scales.time,
        held_out_margins=contest and contest.margins(),
        would_settle=checked.would_settle,
    )


def _tracking(design: Design, scales: Scales) -> Tracking:
    radius = design.search_radius and design.search_radius * scales.length
    if design.stage is None:
        return Tracking(None, None, radius)
    cell, frame = np.nonzero(design.seen[:, 1:] & design.seen[:, :-1])
    steps = scales.length * np.diff(design.stage.path, axis=0)[design.stage.starts[cell] + frame]
    return Tracking(
        (steps.mean(axis=0) / scales.time).tolist(), float(np.sqrt(steps.var(axis=0).sum())), radius
    )
