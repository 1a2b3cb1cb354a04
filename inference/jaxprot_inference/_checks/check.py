"""All the checks of a trained fit."""

from typing import NamedTuple

import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._checks.estimates import is_determined
from jaxprot_inference._checks.fresh_sets import Tested
from jaxprot_inference._checks.held_out import HeldOut, score_held_out
from jaxprot_inference._checks.misfit import Misfit, MisfitSizes, misfit_sizes
from jaxprot_inference._checks.predictive import example_tracks, net_directions, predictions
from jaxprot_inference._checks.settle import what_would_settle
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
    directions: list[np.ndarray] | None = None  # with a cue: of real and simulated tracks
    unlisted: dict[str, np.ndarray] | None = None  # the improbable additions' draws, as `samples`
    diverging: np.ndarray | None = None  # for each draw


class Checked(NamedTuple):
    misfit: Misfit
    sizes: MisfitSizes | None
    would_settle: dict[str, dict[str, float]]
    evidence: Evidence


def check(
    rng: np.random.Generator,
    model: Filopodia,
    observed: Observed,
    tested: Tested,
    trained: Trained,
    posterior: np.ndarray,
    additions: list[str],
    identity: str,
    effort: float,
    label: str | None,
) -> Checked:
    """Set the `posterior` latents against the data and the rival models."""
    search, quiet = tested.search, Simulator(rng.integers(2**32, size=2).tolist(), effort)
    with stage(f"{label}checks", label is not None):
        predicted = predictions(rng, model, posterior, observed.design, len(trained.design.seen))
        real, simulated = example_tracks(rng, model, observed, posterior)
        directions = (
            None if observed.design.cue is None else net_directions(rng, model, observed, posterior)
        )
        open_ones: list[str] = [
            name
            for name in ("alpha", "mu")
            if name in model.free
            and not (tested.misfit.outside or is_determined(model, posterior, name))
        ]
        would_settle = what_would_settle(rng, quiet, model, search, trained, posterior, open_ones)
    with stage(f"{label}comparing with random walks", label is not None):
        contest = score_held_out(rng, quiet, observed, search, additions)
    first_times = observed.tracks.times[observed.first_points]
    return Checked(
        misfit=tested.misfit,
        sizes=misfit_sizes(search.goal, predicted) if len(predicted) else None,
        would_settle=would_settle,
        evidence=Evidence(
            identity,
            search.goal,
            predicted,
            real,
            simulated,
            contest,
            observed.design,
            first_times,
            directions,
        ),
    )
