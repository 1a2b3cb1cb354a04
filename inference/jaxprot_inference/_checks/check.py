"""All the checks of a trained fit."""

from typing import NamedTuple

import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._checks.calibration import Coverage, assess
from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._checks.held_out import HeldOut, score_held_out
from jaxprot_inference._checks.misfit import Misfit, MisfitSizes, misfit_sizes
from jaxprot_inference._checks.predictive import example_tracks, predictions
from jaxprot_inference._checks.settle import what_would_settle
from jaxprot_inference._checks.tested import Tested
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._summaries.observed import Observed


class Evidence(NamedTuple):
    """What the report draws and predictions copy, in frames and mean steps."""

    identity: str  # of the fit
    observed: np.ndarray  # (summaries,)
    predicted: np.ndarray  # (posterior draws, summaries)
    observed_tracks: np.ndarray  # (cells, frames, 2), NaN where not seen
    simulated_tracks: np.ndarray
    contest: HeldOut | None
    design: Design | None = None  # of all the cells; format 1 has only the estimator's
    first_times: np.ndarray | None = None  # of each of those, in the user's units


class Checked(NamedTuple):
    misfit: Misfit
    sizes: MisfitSizes | None
    calibration: dict[str, Coverage]
    n_calibrated: int
    would_settle: dict[str, dict[str, float]]
    evidence: Evidence


def check(
    rng: np.random.Generator,
    model: Filopodia,
    observed: Observed,
    tested: Tested,
    trained: Trained,
    ranks: dict[str, np.ndarray],
    posterior: np.ndarray,
    identity: str,
    effort: float,
    label: str | None,
) -> Checked:
    """Set the `posterior` latents against the data, known truths and the rival models."""
    search, quiet = tested.search, Simulator(rng.integers(2**32, size=2).tolist(), effort)
    with stage(f"{label}checks", label is not None):
        predicted = predictions(rng, model, posterior, observed.design, len(trained.design.seen))
        real, simulated = example_tracks(rng, model, observed, posterior)
        open_ones: list[str] = [
            name
            for name in ("alpha", "mu")
            if name in model.free
            and not (tested.misfit.outside or is_determined(model, posterior, name))
        ]
        would_settle = what_would_settle(rng, quiet, model, search, trained, posterior, open_ones)
    with stage(f"{label}random walks, on held-out cells", label is not None):
        contest = score_held_out(rng, quiet, observed, search, model.additions)
    first_times = observed.tracks.times[observed.first_points]
    return Checked(
        misfit=tested.misfit,
        sizes=misfit_sizes(search.goal, predicted) if len(predicted) else None,
        calibration=assess(list(ranks), np.column_stack(list(ranks.values()))),
        n_calibrated=len(tested.truths),
        would_settle=would_settle,
        evidence=Evidence(
            identity, search.goal, predicted, real, simulated, contest, observed.design, first_times
        ),
    )
