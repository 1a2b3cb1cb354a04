"""All the checks of a trained fit."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.calibration import Coverage, assess
from jaxprot_inference._checks.held_out import HeldOut, score_held_out
from jaxprot_inference._checks.misfit import Misfit, in_doubt, misfit_of, with_null
from jaxprot_inference._checks.predictive import best_draw, example_tracks, predictions
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.trained import Trained
from jaxprot_inference._summaries.observed import Observed


class Evidence(NamedTuple):
    """What the report draws, in frames and mean steps."""

    identity: str  # of the fit
    observed: np.ndarray  # (summaries,)
    predicted: np.ndarray  # (posterior draws, summaries)
    observed_tracks: np.ndarray  # (cells, frames, 2), NaN where not seen
    simulated_tracks: np.ndarray
    contest: HeldOut | None


class Checked(NamedTuple):
    misfit: Misfit
    doubtful: bool  # the misfit test passed, but the model predicts the tracks poorly
    calibration: dict[str, Coverage]
    scores: dict[str, dict[str, float]] | None  # on held-out cells, by model and check
    evidence: Evidence


def check(
    rng: np.random.Generator,
    model: Model,
    observed: Observed,
    summaries: np.ndarray,
    trained: Trained,
    posterior: np.ndarray,
    identity: str,
) -> Checked:
    """Set the `posterior` latents against the data, known truths and the rival models."""
    predicted = predictions(rng, model, trained, observed.design, posterior)
    # Predictions make a truer null than the whole region does, unless widening has scattered them.
    local = not trained.discrepancy and len(predicted) >= 200
    tester = with_null(trained, predicted) if local else trained
    misfit = misfit_of(tester, summaries, len(observed.positions))
    real, simulated = example_tracks(rng, model, observed, best_draw(trained, summaries, posterior))
    held_out = score_held_out(rng, observed, model, trained)
    scores = held_out.scores() if held_out else None
    return Checked(
        misfit=misfit,
        doubtful=in_doubt(misfit, scores),
        calibration=assess(model.free, trained.ranks),
        scores=scores,
        evidence=Evidence(identity, summaries, predicted, real, simulated, held_out),
    )
