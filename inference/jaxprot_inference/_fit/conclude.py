"""From a posterior and its checks to estimates, a verdict and advice."""

import numpy as np

from jaxprot_inference._checks.check import Checked
from jaxprot_inference._checks.estimates import estimates
from jaxprot_inference._models.model import Model
from jaxprot_inference._results import verdict
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.records import (
    Adequacy,
    Calibration,
    FitFindings,
    SimulationCounts,
    Training,
    Verdict,
)
from jaxprot_inference._results.storage import FORMAT_VERSION


def conclude(
    model: Model,
    training: Training,
    posterior: np.ndarray,
    checked: Checked,
    data: Data,
    n_cells: int,
) -> FitFindings:
    trained, misfit = training.trained, checked.misfit
    found, cautions = estimates(model, training.scales, posterior, misfit.outside)
    adequacy = Adequacy(
        passed=not misfit.failed and not checked.doubtful,
        p_value=misfit.p_value,
        failed=misfit.failed,
        outside=misfit.outside,
        discrepancy=trained.discrepancy,
    )
    calibration = Calibration(
        passed=all(each.passed for each in checked.calibration.values()),
        data_sets=len(trained.ranks),
        parameters={name: checked.calibration[name] for name in found},
    )
    words = Verdict(
        adequacy=verdict.adequacy(misfit, trained.discrepancy, checked.doubtful),
        identifiability=verdict.identifiability(found),
        calibration=verdict.calibration(checked.calibration, calibration.data_sets),
        alternatives=verdict.alternatives(checked.scores),
    )
    n_simulated = len(trained.design.seen)
    return FitFindings(
        format_version=FORMAT_VERSION,
        fit_id=training.identity,
        verdict=words,
        parameters=found,
        warnings=[*verdict.failures(words, adequacy, calibration), *cautions],
        advice=verdict.advice(misfit, model.free, n_simulated, n_cells),
        adequacy=adequacy,
        calibration=calibration,
        held_out_scores=checked.scores,
        simulations=SimulationCounts(
            trained.n_rounds, trained.n_simulations, n_simulated, trained.n_overflowed
        ),
        provenance=training.provenance,
        data=data,
    )
