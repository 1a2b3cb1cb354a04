"""The checks of a posterior that need simulations of their own, side by side."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxprot_inference._checks.held_out import HeldOut, score_held_out
from jaxprot_inference._checks.predictive import example_tracks, net_directions, predictions
from jaxprot_inference._checks.settle import what_would_settle
from jaxprot_inference._filopodia.records import Needed
from jaxprot_inference._filopodia.settle import what_to_measure
from jaxprot_inference._fit.dishes import Fitted, FittedDish
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with

Rng = np.random.Generator


class Simulated(NamedTuple):
    contest: HeldOut | None  # with the random walks
    needed: dict[str, Needed | None]  # measurements of filopodia that would settle a parameter,
    advice: dict[str, dict[str, float]]  # and ways of filming that would
    predicted: np.ndarray  # summaries
    examples: tuple[np.ndarray, np.ndarray]  # real tracks and simulated ones
    directions: list[np.ndarray] | None  # likewise, if there is a cue


def checks_by_simulation(fitted: Fitted, dish: FittedDish) -> Simulated:
    """Each has stretches of work for one core, which the others fill."""
    model, effort, observed, trained = (
        fitted.model,
        fitted.options.effort,
        dish.observed,
        dish.trained,
    )
    latents, design = dish.drawn.states[:, : len(model.free)], observed.design
    # More data of either kind cannot mend a clash.
    advises = not dish.tested.misfit.outside and (dish.is_joint or not dish.filopodia)

    def quiet(rng: Rng) -> Simulator:
        return Simulator([int(rng.integers(2**32))], effort)

    def contest(rng: Rng) -> HeldOut | None:
        search = dish.of_tracks.tested.search
        return score_held_out(rng, quiet(rng), observed, search, fitted.additions)

    def needed(rng: Rng) -> dict[str, Needed | None]:
        if not (advises and isinstance(model, Filopodia)):
            return {}
        return what_to_measure(rng, model, latents, design.cue, effort)

    def advice(rng: Rng) -> dict[str, dict[str, float]]:
        if not advises:
            return {}
        return what_would_settle(rng, quiet(rng), dish.tested.search, trained, latents)

    tasks: list[Callable[[Rng], Any]] = [
        contest,
        needed,
        advice,
        lambda rng: predictions(rng, model, latents, design, len(trained.design.seen)),
        lambda rng: example_tracks(rng, model, observed, latents),
        lambda rng: None if design.cue is None else net_directions(rng, model, observed, latents),
    ]
    return Simulated(
        *in_parallel_with(fitted.rng, lambda rng, task: task(rng), tasks, LARGE_AT_ONCE)
    )
